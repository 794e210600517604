"""What programs use. Its routes are public; its modules are internal."""

"""Opening an account, starting or calling off a pending one, and vacant premises."""

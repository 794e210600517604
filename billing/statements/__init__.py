"""A bill as a PDF."""

"""Puts what is stored into a reader's words."""

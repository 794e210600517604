"""Completing service orders, and the office's work that follows."""

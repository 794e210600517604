"""Booking and withdrawing service orders."""

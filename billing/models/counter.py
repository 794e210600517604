"""Receipts, and the cashiers' drawers."""

"""Periods → drafts → issued bills, and canceling them."""

"""Deposits: what is owed, paid and held, their interest, and refunds."""

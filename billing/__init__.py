"""Runs, bills, the ledger, payments, statements and mail. Internal."""

"""Entries, the open items that they make, and what each payment paid."""

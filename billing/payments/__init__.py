"""Money that comes in: typed, from a file, by bank debit or by card."""

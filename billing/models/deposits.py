"""The utility's rules for deposits, and refunds."""

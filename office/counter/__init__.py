"""The counter: taking payments, receipts, and the cashiers' drawers."""

"""The counter: receipts, sales and drawers."""

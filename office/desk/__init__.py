"""The pages for the month's work that are more than a form for one record."""

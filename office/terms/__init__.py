"""The pages for payment terms, and their form."""

"""What bills' terms come to in the books: late fees, interest and discounts."""

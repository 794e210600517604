"""A bill in a customer's terms: why it is that much, and what the next will be."""

"""The pages of an account, a customer and a premises."""

"""The proof that a utility's accounts and bills are the same here as in its old system."""

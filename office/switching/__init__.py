"""The pages that lead a utility from its old system to Curbstop."""

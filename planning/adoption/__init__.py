"""The last look at a resolution before it is adopted."""

"""The pages on which staff make a layout from a sample file."""

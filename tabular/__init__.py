"""Reads and writes the files that people keep in spreadsheets. Internal."""

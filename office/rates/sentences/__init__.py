"""Entering a charge from a sentence of the ordinance."""

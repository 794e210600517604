"""Rates: the pricing engine, its file formats, and the tables that staff edit. Internal."""

"""Layouts: how another program's file maps to Curbstop's columns, and Curbstop's to it."""

from tabular.layouts.model import Layout, Rule, Source, Trailer
from tabular.layouts.text import dump_layout, read_layout
from tabular.layouts.writing import write_records

__all__ = ["Layout", "Rule", "Source", "Trailer", "dump_layout", "read_layout", "write_records"]

"""Curbstop's own rate file, as docs/rate-file.md describes it."""

VERSION = 1

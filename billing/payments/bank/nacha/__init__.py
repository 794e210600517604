"""NACHA files: records of 94 characters, in blocks of ten. No Django."""

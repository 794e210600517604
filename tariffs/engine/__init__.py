"""Turns rates and a period of service into explained lines. Pure: no Django, files or clock."""

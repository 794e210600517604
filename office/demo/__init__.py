"""A fictional utility, built through the same functions as a real one."""

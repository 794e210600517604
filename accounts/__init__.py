"""The utility, its users, customers, premises, meters and reads. Internal."""

"""What customers use. Internal."""

"""What staff use: the admin, the commands and the demo. Internal."""

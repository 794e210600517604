"""Work for the crew."""

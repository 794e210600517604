"""What the old system says, to set beside Curbstop's own figures."""

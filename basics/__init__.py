"""What every app needs: exact figures, their fields, and words for them. Internal."""

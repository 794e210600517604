"""What adopting a resolution would do to the rates, in plain words for staff. No Django."""

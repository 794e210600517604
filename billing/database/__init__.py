"""What Django's ORM does not do for us: triggers, and fast inserts."""

"""Late fees, notices, payment plans and the shut-off list."""

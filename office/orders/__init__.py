"""The pages for service orders: the office's, and the crew's."""

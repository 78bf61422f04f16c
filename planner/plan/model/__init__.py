"""A plan's tables and summary."""

"""What a snapshot holds: its tables, the types of their cells, and the limits on both."""

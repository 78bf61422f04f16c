"""What changes take and free, and so which need which."""

"""Which stage runs when, and for how long."""

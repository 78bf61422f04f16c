"""A shop that runs for weeks, with and without planning."""

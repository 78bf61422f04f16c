"""Statistics of a snapshot, and reports on a plan."""

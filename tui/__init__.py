"""The terminal UI in which planners review a plan."""

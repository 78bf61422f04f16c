"""Problem arrays in; an assignment, its changes and a lower bound out. No I/O."""

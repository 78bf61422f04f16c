"""The CP-SAT models, each hinted with the whole of the current plan."""

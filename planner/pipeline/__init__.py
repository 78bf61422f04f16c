"""From a snapshot, through the solver, to a verified plan."""

"""From the best assignment to small changes that a planner can approve."""

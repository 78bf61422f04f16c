"""From the moves of a search to the order system: changes, verification, the plan folder, decisions, apply."""

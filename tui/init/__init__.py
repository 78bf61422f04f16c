"""The screen of `planner init`."""

"""The plan folder; docs/plan-format.md describes it."""

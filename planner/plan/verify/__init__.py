"""Checks a plan against docs/rules.md, sharing no logic with the code that made it."""

"""The problem, and an assignment of its lines to lots."""

"""The ways to a cheaper assignment."""

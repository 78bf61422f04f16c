"""The plan's folder and its files."""

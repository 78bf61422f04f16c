"""What `planner init` knows, apart from its screen: from a folder of exports to a planner.toml. See `setup.py`."""

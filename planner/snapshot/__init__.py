"""Files and tables in, a validated `Snapshot` out. `load.py` shows the steps."""

"""Valid tables, joined into one `Snapshot`."""

"""A carrier's own files and the `[shipping]` settings, as the snapshot's `rates`, `zones` and `shipping`."""

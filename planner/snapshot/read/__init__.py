"""Each format, read into a `RawTable` of text."""

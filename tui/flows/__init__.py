"""What the keys that decide or write do, each from its question to its message."""

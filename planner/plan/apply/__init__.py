"""From approved changes to files for the order system."""

"""From approved changes to the queue as it is now: matching, steps, and files for the order system."""

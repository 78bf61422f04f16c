"""Text cells, understood as ids, numbers, dates and flags."""

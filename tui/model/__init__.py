"""What the review solves, lists, searches and sums, as tables and arrays. Nothing here draws."""

"""Which header is which column, in our layout and in those of other systems."""

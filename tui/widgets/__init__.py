"""Building blocks that know nothing about plans."""

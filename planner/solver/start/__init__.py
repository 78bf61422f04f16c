"""The first assignment: placing new lines, repairs, and the two heuristics of Xu, Allgor and Graves (2008)."""

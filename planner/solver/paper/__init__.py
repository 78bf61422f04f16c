"""The two heuristics of Xu, Allgor and Graves (2008), section 4."""

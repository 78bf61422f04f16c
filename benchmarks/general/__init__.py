"""General solvers on the whole model, for comparison."""

"""`python -m benchmarks` measures the planner and rewrites the tables of docs/benchmarks.md."""

"""What every stage runs on: the compiler, the count of work, and the solvers for flows and integer programmes."""

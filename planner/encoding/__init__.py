"""A snapshot and its rules as the solver's arrays, and the solver's answer as moves."""

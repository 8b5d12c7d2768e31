"""A problem as the solvers see it: scaled, in one arithmetic, with its bounds and sizes."""

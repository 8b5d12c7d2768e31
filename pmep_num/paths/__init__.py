"""The paths of a homotopy, from a start system to the problem."""

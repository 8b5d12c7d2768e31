"""The checks that no solution is missing, and the attempts to find those that are."""

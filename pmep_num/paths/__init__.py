"""Following solutions as the problem changes: a further source of candidates, and the branches of a sweep."""

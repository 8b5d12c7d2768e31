"""From a large problem to small ones with the same solutions in a region: a further source of candidates."""

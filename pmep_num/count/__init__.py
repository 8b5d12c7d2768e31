"""How many solutions there must be."""

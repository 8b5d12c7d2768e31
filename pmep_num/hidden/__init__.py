"""The algorithm of Graf and Townsend (arXiv 2503.22887), which hides one of the variables."""

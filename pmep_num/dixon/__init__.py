"""From a problem to its tensor Dixon resultant (Graf and Townsend, arXiv 2503.22887)."""

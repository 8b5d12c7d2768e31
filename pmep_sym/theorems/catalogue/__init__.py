"""One module for each theorem, whose `statements` checks it piece by piece."""

"""One file for each method, which calls the other rooms in order, and the checks that they share."""

"""From a resultant to candidate points."""

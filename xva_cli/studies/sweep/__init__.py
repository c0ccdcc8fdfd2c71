"""`xva sweep`: a config valued at each value of a key."""

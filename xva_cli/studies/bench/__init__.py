"""`xva bench`: accuracy against time."""

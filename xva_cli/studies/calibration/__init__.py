"""`xva calibrate`: a fit by itself, with its errors and its model file."""

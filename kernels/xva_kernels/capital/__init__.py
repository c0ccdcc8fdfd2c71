"""Regulatory capital along paths, for KVA. Only a run with a cost of capital compiles it."""

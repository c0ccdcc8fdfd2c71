"""Arithmetic on packs, which hold one number for each of a few paths in a vector register."""

"""Guarding and checking files. Nothing here knows any finance."""

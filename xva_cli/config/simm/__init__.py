"""SIMM parameter files and CRIF files."""

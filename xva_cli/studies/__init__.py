"""Studies: commands that value a config in several ways and compare the figures."""

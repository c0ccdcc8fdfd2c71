"""The `market` section: its keys, its tables, and the checks on them."""

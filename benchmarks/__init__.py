"""Timings of xva beside its peers. Run them with `make bench`."""

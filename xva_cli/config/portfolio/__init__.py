"""Netting sets, their CSAs and their trades, from the config or a trade file."""

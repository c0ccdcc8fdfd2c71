"""Trades, resolved once into dated flows and options on flows."""

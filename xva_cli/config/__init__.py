"""Turns a config into validated objects. It reads data and builds curves, but fits no model."""

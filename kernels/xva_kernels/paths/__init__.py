"""Exact paths of the G2++ state, from a Brownian bridge over days."""

"""Slow, obvious twins of the kernels, written from the equations. They share no code with them."""

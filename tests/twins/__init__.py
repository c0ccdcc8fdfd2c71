"""Slow, obvious versions of the kernels, written from the equations and sharing no code with them."""

"""Numba kernels of xva: arrays in, arrays out. Internal; not a public interface."""

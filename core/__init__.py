"""Geometry, seismology, users and their assessment, in NumPy and Numba alone."""

"""Compiled loops, and the threads that run them. The only package that imports numba."""

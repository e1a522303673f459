"""Compiled vector kernels. Nothing outside this package imports numba."""

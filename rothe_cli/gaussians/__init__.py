"""Gaussian bases, wave functions and their matrix elements."""

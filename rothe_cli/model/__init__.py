"""Polynomials and the physical problem, free of any discretisation."""

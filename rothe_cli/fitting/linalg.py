"""Cholesky solves straight through LAPACK: SciPy's checks cost more than a small solve."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack


class NotPositiveDefinite(ArithmeticError):
    pass


def cholesky(matrix: np.ndarray) -> np.ndarray:
    """The lower factor, overwriting `matrix`, of which the lower triangle is read."""
    # To Fortran a C array is its transpose: here the conjugate matrix, held in the upper triangle.
    factor, failed = lapack.zpotrf(matrix.T, lower=False, clean=False, overwrite_a=True)
    if failed:
        raise NotPositiveDefinite("the Gaussians are linearly dependent")
    return factor.T


def solve(factor: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """x with factor factor^dagger x = vector."""
    half = blas.ztrsv(factor.T, vector.conj(), trans=2, overwrite_x=True)
    return blas.ztrsv(factor.T, half, overwrite_x=True).conj()


def inverse_diagonal(factor: np.ndarray) -> np.ndarray:
    """The diagonal of (factor factor^dagger)^-1."""
    inverse = lapack.ztrtri(factor.T, lower=False)[0]
    return (np.abs(np.triu(inverse)) ** 2).sum(axis=1)


def outside_parts(factor: np.ndarray, overlaps: np.ndarray) -> np.ndarray:
    """About 1 - v K^-1 v^dagger for each row v of `overlaps`: how much of a function is new.

    The floor keeps a function that is nearly in the basis already from looking attractive.
    """
    inside = blas.ztrsm(1.0, factor.T, overlaps.conj().T, trans_a=1)
    return np.maximum(1 - (np.abs(inside) ** 2).sum(axis=0), 0.0) + 1e-2


def real_dot(x: np.ndarray, y: np.ndarray) -> float:
    return np.vdot(x, y).real

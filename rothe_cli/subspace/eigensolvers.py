"""Eigenvectors of large symmetric matrices, for less than LAPACK's drivers would spend."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

_WORKSPACE = 64  # columns
_REFLECTORS_AT_ONCE = 128
_KRYLOV_BLOCK = 32
_STEPS_TO_COUNT, _STEPS_BETWEEN_TESTS = 4, 3
_VECTORS_PER_PAIR = 3.0  # with fewer, a Krylov space has never been enough
_MOST_WANTED = 0.1  # of the size; past it, finding all eigenvectors is cheaper
_CONVERGED, _SAME = 2e-5, 1e-3


class Tridiagonal:
    """A symmetric matrix, given by its lower triangle, as Q Z diag(values) Z^T Q^T.

    vectors: Z. The matrix is overwritten.
    """

    def __init__(self, lower: np.ndarray) -> None:
        size = len(lower)
        reduce, self._reflect = lapack.get_lapack_funcs(("sytrd", "gemqrt"), (lower,))
        lower, diagonal, beside, scales, _ = reduce(lower, 1, _WORKSPACE * size, overwrite_a=1)
        self._reflectors = np.asfortranarray(lower[1:, :-1])
        del lower
        self._couplings = _couplings(self._reflectors, scales[: size - 1])
        self.values, self.vectors = linalg.eigh_tridiagonal(diagonal, beside[: size - 1])

    def rotated(self, columns: np.ndarray, transposed: bool = False) -> np.ndarray:
        """Q or Q^T times the columns, which may be overwritten. Q leaves the first row alone."""
        columns = np.ascontiguousarray(columns, self._reflectors.dtype)
        if columns[1:].size:
            factors, side = (self._reflectors, self._couplings), "N" if transposed else "T"
            columns[1:] = self._reflect(*factors, columns[1:].T, "R", side, overwrite_c=1)[0].T
        return columns


def _couplings(reflectors: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """T of each block of reflectors, side by side: their product is 1 - V T V^T.

    LAPACK's ormqr would find them anew in every call, and for narrower blocks.
    """
    width = min(_REFLECTORS_AT_ONCE, len(scales))
    found = np.zeros((width, len(scales)), scales.dtype, "F")
    for first in range(0, len(scales), width or 1):
        own = scales[first : first + width]
        block = np.tril(reflectors[first:, first : first + width], -1)
        np.fill_diagonal(block, 1)
        found[: len(own), first : first + width] = linalg.solve_triangular(
            own[:, None] * (block.T @ block), np.diag(own), unit_diagonal=True, check_finite=False
        )
    return found


def eigenpairs_above_one(
    times: Callable[[np.ndarray], np.ndarray], size: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """By block Lanczos, to single precision. None if they are too many for that to pay.

    times: the matrix times (size, n) columns.
    An eigenvalue x counts as (x - 1)^2, so those that are barely above one may be rough.
    """
    block, most = _KRYLOV_BLOCK, size // _KRYLOV_BLOCK * 2 // 3
    basis = np.empty((most * block, size), np.float32)  # one vector a row
    projected = np.zeros((most * block,) * 2, np.float32)
    rest = np.random.default_rng(0).standard_normal((block, size), np.float32)
    next_test = _STEPS_TO_COUNT
    for step in range(1, most + 1):
        known, end = basis[: (step - 1) * block], step * block
        for _ in range(2):  # what is left may be mere rounding, once the space is invariant
            rest = linalg.qr((rest - rest @ known.T @ known).T, mode="economic")[0].T
        basis[end - block : end] = rest
        rest = times(rest.T).T.astype(np.float32)
        projected[end - block : end, :end] = parts = rest @ basis[:end].T
        rest -= parts @ basis[:end]
        if step < next_test:
            continue
        values, vectors = linalg.eigh(projected[:end, :end], driver="evd")
        values, vectors = values[values > 1], vectors[:, values > 1]
        # Random vectors hold the same share of every eigenvector.
        expected = size * (vectors[:block] ** 2).sum() / block
        # Of a level with more states than a block has vectors, the rest would never be seen.
        is_degenerate = (values[block - 1 :] - values[: 1 - block] < _SAME).any()
        if expected > _MOST_WANTED * size or is_degenerate:
            return None
        residuals = np.linalg.norm(vectors[-block:].T @ rest, axis=1)
        next_test = max(step + _STEPS_BETWEEN_TESTS, round(_VECTORS_PER_PAIR * expected / block))
        if step > _STEPS_TO_COUNT and (residuals * (1 - 1 / values) ** 2 < _CONVERGED).all():
            return values, basis[:end].T @ vectors
    return None

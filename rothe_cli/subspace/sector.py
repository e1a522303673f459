"""H diagonalised among the functions of one symmetry."""

from __future__ import annotations

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from rothe_cli.subspace.eigensolvers import Tridiagonal, eigenpairs_above_one

REDUNDANT = 1e-9  # the squared norm of what a function adds to the others, below which it goes
_SINGLE_PAYS = 900  # functions
_TYPICAL = 0.1  # of the bound on the rounding of an eigenvalue
_MENDED = 160  # of the energies that were found in single precision
_ROWS_AT_ONCE = 32  # that are copied, so that they stay in the cache


class Sector:
    """The eigenfunctions of H in the span of the first `size` functions.

    With S = L L^T and L^-1 H L^-T = Q Z diag(energies) Z^T Q^T, their coefficients are L^-T Q Z.
    The three factors are kept apart, as multiplying them out would take as long as finding them.

    energies: (n,), rising.
    amplitudes: (n,), of the initial state.
    sinks, rates: the absorber, W = sinks diag(rates) sinks^T. Its columns are orthonormal, or
        projections of such.
    dipoles, dipole_vectors: the dipole's eigenvalues and eigenvectors, if there is a field.
    """

    def __init__(
        self,
        overlap: np.ndarray,
        hamiltonian: np.ndarray,
        projections: np.ndarray | None,
        size: int,
        resolution: float = 0.0,
        redundant: float = REDUNDANT,
    ) -> None:
        """resolution: an error in the energies that does no harm. It may allow single precision."""
        self._functions = len(overlap)
        self.kept, self._factor = independent(overlap[:size, :size], redundant)
        rank, lower = len(self.kept), orthonormal(hamiltonian, self.kept, self._factor)
        zero = lower.diagonal().min()
        rounding = _TYPICAL * np.finfo(np.float32).eps * np.ptp(lower.diagonal())
        is_rough = rank >= _SINGLE_PAYS and rounding < resolution
        if is_rough:
            lower[np.diag_indices(rank)] -= zero
        self._reduced = Tridiagonal(lower.astype(np.float32) if is_rough else lower)
        self.energies, self.amplitudes = self._reduced.values.astype(float), np.zeros(rank, complex)
        if projections is not None:
            self.amplitudes = self.from_projections(projections[:, None])[:, 0]
        if is_rough:
            self._mend(lower)
            self.energies += zero
        self.sinks, self.rates = np.empty((rank, 0), np.float32), np.empty(0)
        self.dipoles, self.dipole_vectors = np.empty(0), np.empty((rank, 0))

    def _mend(self, lower: np.ndarray) -> None:
        """A Rayleigh quotient has only the square of its vector's error."""
        chosen = np.argsort(-np.abs(self.amplitudes), kind="stable")[:_MENDED]
        vectors = self._reduced.rotated(self._reduced.vectors[:, chosen]).astype(float)
        acted = blas.dsymm(1.0, lower, vectors, lower=1)
        self.energies[chosen] = (vectors * acted).sum(axis=0) / (vectors**2).sum(axis=0)

    def eigenfunctions_of(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Another operator's eigenvalues, and its eigenvectors as columns of amplitudes."""
        lower = orthonormal(matrix, self.kept, self._factor)
        values, vectors = linalg.eigh(lower, driver="evd", overwrite_a=True)
        return values, self._amplitudes(vectors)

    def eigenfunctions_above_one(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Likewise, but only those with such eigenvalues, and only to single precision."""

        def times(parts: np.ndarray) -> np.ndarray:
            coefficients = np.zeros((len(matrix), parts.shape[1]))
            coefficients[self.kept] = self._solved(parts, "T")
            return self._solved((matrix @ coefficients)[self.kept], "N")

        rank = len(self.kept)
        if rank < _SINGLE_PAYS or not (found := eigenpairs_above_one(times, rank)):
            reduced = Tridiagonal(orthonormal(matrix, self.kept, self._factor).astype(np.float32))
            is_wanted = reduced.values > 1
            found = reduced.values[is_wanted], reduced.rotated(reduced.vectors[:, is_wanted])
        return found[0].astype(float), self._amplitudes(found[1])

    def from_projections(self, projections: np.ndarray) -> np.ndarray:
        """The amplitudes of states, from their overlaps with the functions. One state a column."""
        parts = self._solved(_as_real(projections[self.kept]), "N")
        return self._amplitudes(parts).view(projections.dtype)

    def coefficients(self, amplitudes: np.ndarray) -> np.ndarray:
        """The coefficients of the functions in states with these amplitudes. One a column."""
        found = np.zeros((self._functions, amplitudes.shape[1]), amplitudes.dtype)
        found.view(float)[self.kept] = self._solved(self._parts(amplitudes), "T")
        return found

    def weights(self, amplitudes: np.ndarray) -> np.ndarray:
        """|c|^2 of the `kept` functions, made orthonormal in their order. One state a column.

        Functions that do not overlap are not mixed by that, so each keeps its electronic state.
        """
        return np.abs(self._parts(amplitudes).view(amplitudes.dtype)) ** 2

    def _parts(self, amplitudes: np.ndarray) -> np.ndarray:
        """Q Z amplitudes, as real columns."""
        vectors = self._reduced.vectors
        columns = _as_real(amplitudes).astype(vectors.dtype, copy=False)
        if 2 * len(used := np.flatnonzero(columns.any(axis=1))) < len(columns):
            vectors, columns = vectors[:, used], columns[used]
        return self._reduced.rotated(vectors @ columns).astype(float, copy=False)

    def _amplitudes(self, parts: np.ndarray) -> np.ndarray:
        columns = self._reduced.rotated(parts, transposed=True)
        return (self._reduced.vectors.T @ columns).astype(float, copy=False)

    def _solved(self, columns: np.ndarray, transposed: str) -> np.ndarray:
        return linalg.solve_triangular(self._factor, columns, transposed, True, check_finite=False)


def independent(overlap: np.ndarray, redundant: float = REDUNDANT) -> tuple[np.ndarray, np.ndarray]:
    """The functions that are not redundant, and L of their S = L L^T."""
    factor, pivots, rank, _ = lapack.dpstrf(overlap.T, tol=redundant, lower=1)
    return pivots[:rank] - 1, np.asfortranarray(factor[:rank, :rank])


def orthonormal(matrix: np.ndarray, kept: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The lower triangle of L^-1 matrix L^-T."""
    chosen = np.zeros((len(kept), len(kept)))
    for first in range(0, len(kept), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        chosen[rows, first:] = matrix[kept[rows]].take(kept[first:], axis=1)
    return lapack.dsygst(chosen.T, factor, lower=1, overwrite_a=1)[0]


def _as_real(columns: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(columns).view(float)


def real_product(matrix: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """matrix @ columns, without making a complex copy of the real matrix."""
    return (matrix @ _as_real(columns)).view(columns.dtype)

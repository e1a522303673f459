"""A Cholesky factorisation, A = L L^dagger, whose columns of tiles are dealt to the ranks in turn.

The tiles are the same for any number of ranks, and each takes its updates in the same order. So
the bits do not depend on who did the work.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from rothe_cli.fitting.linalg import NotPositiveDefinite
from rothe_cli.parallel import Team


class TiledCholesky:
    """`fill(i, j, tile)` writes tile (i, j) of A, for i >= j, into a Fortran array.

    Of a tile on the diagonal only the lower triangle is read. Every rank ends with all of L.
    """

    def __init__(
        self,
        widths: Sequence[int],
        dtype: type,
        fill: Callable[[int, int, np.ndarray], None],
        team: Team,
    ) -> None:
        self._widths, self._dtype, self._fill = widths, dtype, fill
        self._potrf = get_lapack_funcs("potrf", dtype=dtype)
        self._gemm, self._herk, self._trsm, self._gemv, self._trsv = get_blas_funcs(
            ("gemm", "herk", "trsm", "gemv", "trsv"), dtype=dtype
        )
        self._columns: list[np.ndarray] = []  # each column's tiles in one piece, to be sent
        self._tiles: list[list[np.ndarray]] = []  # [j][i - j]
        for j, width in enumerate(widths):
            ends = [width * rows for rows in accumulate(widths[j:], initial=0)]
            column: np.ndarray = np.empty(ends[-1], dtype)
            self._columns.append(column)
            self._tiles.append([column[a:b].reshape(width, -1).T for a, b in pairwise(ends)])
        if not self._factorise(team if len(widths) > 1 else Team()):
            raise NotPositiveDefinite("the matrix is not positive definite")

    def _factorise(self, team: Team) -> bool:
        """The next column is finished and sent first, so it travels during the other updates."""
        count = len(self._widths)
        own = range(team.rank, count, team.size)
        with team.broadcasts() as post:
            if 0 in own:
                self._build(0)
                self._finish(0)
            post.start(self._columns[0], 0)
            for j in own:
                if j:
                    self._build(j)
            for k in range(count):
                if k not in own:
                    post.wait(k)
                if np.isnan(self._columns[k][0]):
                    return False
                if k + 1 in own:
                    self._update(k + 1, k)
                    self._finish(k + 1)
                if k + 1 < count:
                    post.start(self._columns[k + 1], (k + 1) % team.size)
                for j in own:
                    if j > k + 1:
                        self._update(j, k)
                        post.nudge()
        return True

    def _build(self, j: int) -> None:
        for i, tile in enumerate(self._tiles[j], j):
            self._fill(i, j, tile)

    def _update(self, j: int, k: int) -> None:
        """A_ij -= L_ik L_jk^dagger."""
        (diagonal, *below), (top, *rest) = self._tiles[j], self._tiles[k][j - k :]
        self._herk(-1.0, top, 1.0, diagonal, lower=True, overwrite_c=True)
        for tile, left in zip(below, rest, strict=True):
            self._gemm(-1.0, left, top, 1.0, tile, trans_b=2, overwrite_c=True)

    def _finish(self, j: int) -> None:
        """L_ij = A_ij L_jj^-dagger. A NaN in the corner tells the other ranks of a failure."""
        diagonal, *below = self._tiles[j]
        if self._potrf(diagonal, lower=True, clean=False, overwrite_a=True)[1]:
            diagonal[0, 0] = np.nan
            return
        for tile in below:
            self._trsm(1.0, diagonal, tile, side=1, lower=True, trans_a=2, overwrite_b=True)

    def solve(self, right: np.ndarray) -> np.ndarray:
        """x with A x = right."""
        x: np.ndarray = right.astype(self._dtype)
        parts = [x[a:b] for a, b in pairwise(accumulate(self._widths, initial=0))]
        for j, (diagonal, *below) in enumerate(self._tiles):
            self._trsv(diagonal, parts[j], lower=True, overwrite_x=True)
            for tile, part in zip(below, parts[j + 1 :], strict=True):
                self._gemv(-1.0, tile, parts[j], 1.0, part, overwrite_y=True)
        for j, (diagonal, *below) in reversed(list(enumerate(self._tiles))):
            for tile, part in zip(below, parts[j + 1 :], strict=True):
                self._gemv(-1.0, tile, part, 1.0, parts[j], trans=2, overwrite_y=True)
            self._trsv(diagonal, parts[j], lower=True, trans=2, overwrite_x=True)
        return x

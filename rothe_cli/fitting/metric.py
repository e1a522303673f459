"""Solve the damped Gauss-Newton equations (G + damping) x = b, G as in `kernels.gram`."""

from __future__ import annotations

import os
import numpy as np

from rothe_cli.fitting.linalg import NotPositiveDefinite, cholesky, real_dot, solve
from rothe_cli.gaussians.integrals import matrices
from rothe_cli.gaussians.operator import zero_operator
from rothe_cli.gaussians.packed import PackedBasis, tangent_size
from rothe_cli.kernels.elements import pack_weights
from rothe_cli.kernels.gram import apply_gram, dense_gram, store_pairs
from rothe_cli.kernels.lanes import empty_lanes
from rothe_cli.kernels.tangent import unwhiten, whiten_rows
from rothe_cli.parallel import Team


def gram_matrix(basis: PackedBasis) -> np.ndarray:
    size, d = basis.size, basis.dimensions
    gram = np.empty((tangent_size(d), size, tangent_size(d), size), dtype=complex)
    dense_gram(basis.lanes, d, zero_operator(d).workspace, gram)
    return gram.reshape(tangent_size(d) * size, -1)


class DirectMetric:
    def __init__(self, basis: PackedBasis, damping: np.ndarray) -> None:
        self._factor = cholesky(gram_matrix(basis), damping.T.ravel())

    def solve(self, right: np.ndarray) -> np.ndarray:
        return solve(self._factor, right.T.ravel()).reshape(right.shape[::-1]).T

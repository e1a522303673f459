"""Solve the damped Gauss-Newton equations (G + damping) x = b, with G as in `kernels.gram`."""

from __future__ import annotations

import numpy as np

from rothe_cli.fitting.linalg import NotPositiveDefinite, cholesky, real_dot, solve
from rothe_cli.gaussians.operator import zero_operator
from rothe_cli.gaussians.packed import PackedBasis, tangent_size
from rothe_cli.kernels.gram import dense_gram
from rothe_cli.kernels.gram_products import (
    apply_gram,
    conjugate_gradient_step,
    pack_direction,
    statistics_fields,
    store_statistics,
)
from rothe_cli.kernels.lanes import empty_lanes
from rothe_cli.parallel import Team

# The choice of solver may not depend on the ranks or the machine, or the bits would.
SINGLE_FLOOR, SINGLE_ABOVE = 2e-6, 2e-5
LARGEST_DIRECT = 1000  # N M
MOST_PRODUCTS = 150
STALL = 0.01


class DirectMetric:
    """A Cholesky factor: exact, but it costs (N M)^3, and every rank makes all of it."""

    exact = True

    def __init__(self, basis: PackedBasis, damping: np.ndarray) -> None:
        size, d = basis.size, basis.dimensions
        shape = (tangent_size(d), size) * 2
        attempts = [(np.complex64, SINGLE_FLOOR), (complex, 0.0), (complex, 1e-8), (complex, 1e-4)]
        for dtype, extra in attempts[int(damping[:, 1].min() < SINGLE_ABOVE) :]:
            gram = np.empty(shape, dtype)
            dense_gram(basis.lanes, d, zero_operator(d).workspace, gram)
            try:
                self._factor = cholesky(gram.reshape(damping.size, -1), damping.T.ravel() + extra)
                return
            except NotPositiveDefinite:
                continue
        raise NotPositiveDefinite("the Gauss-Newton matrix is singular")

    def solve(self, right: np.ndarray) -> np.ndarray:
        scale = np.sqrt(real_dot(right, right)) or 1.0  # into the range of single precision
        solution = solve(self._factor, right.T.ravel() / scale)
        return (solution.astype(complex) * scale).reshape(right.shape[::-1]).T


class IterativeMetric:
    """A bounded number of conjugate-gradient steps, each of cost N^2 and shared by the ranks."""

    exact = False

    def __init__(self, basis: PackedBasis, damping: np.ndarray, team: Team) -> None:
        self._d = d = basis.dimensions
        self._team, self._bounds = team, team.bounds(basis.size)
        self._share = slice(*self._bounds[team.rank : team.rank + 2])
        rows, blocks = self._share.stop - self._share.start, len(basis.lanes)
        self._statistics = empty_lanes(rows, blocks, statistics_fields(d), dtype=np.float32)
        workspace = zero_operator(d).workspace
        store_statistics(basis.lanes, d, self._share.start, workspace, self._statistics)
        self._damping = np.repeat(damping.ravel(), 2)
        self._weights = 1 / (1 + self._damping)
        self._kets = empty_lanes(blocks, tangent_size(d) + d * d, dtype=np.float32)
        self._kets[:] = 0
        self._scratch = empty_lanes(tangent_size(d) + 3 * d, dtype=np.float32)

    def solve(self, right: np.ndarray) -> np.ndarray:
        scale = np.sqrt(real_dot(right, right))
        if not scale:
            return np.zeros_like(right)
        vectors = np.zeros((3, 2 * right.size))
        x, residual, direction = vectors.view(complex).reshape(3, *right.shape)
        residual[:] = right / scale
        vectors[2] = vectors[1] * self._weights
        product = np.empty(right.shape, dtype=np.complex64)
        own, flat = product[self._share], product.view(np.float32).ravel()
        size, gained = real_dot(residual, direction), 0.0
        for count in range(1, MOST_PRODUCTS + 1):
            pack_direction(direction, self._d, self._kets)
            apply_gram(self._statistics, self._d, self._kets, self._scratch, own)
            self._team.gather_rows(product, self._bounds)
            size, gain = conjugate_gradient_step(vectors, flat, self._damping, self._weights, size)
            gained += gain
            if count * gain <= STALL * gained or not size:
                break
        return x * scale


Metric = DirectMetric | IterativeMetric


def damped_metric(basis: PackedBasis, damping: np.ndarray, team: Team) -> Metric:
    """damping: (N, M)."""
    if damping.size <= LARGEST_DIRECT:
        return DirectMetric(basis, damping)
    return IterativeMetric(basis, damping, team)

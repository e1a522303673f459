"""Solve the damped Gauss-Newton equations (G + damping) x = b, with G as in `kernels.gram`.

x, b and the damping are (N, M) arrays.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from rothe_cli.fitting.linalg import NotPositiveDefinite, real_dot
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
from rothe_cli.settings.numerics import LARGEST_DIRECT

_ALWAYS_CHEAP = 300  # N M up to which a factorisation in double precision costs little
# Single precision needs this much damping to stay positive definite, and so must want far more.
_SINGLE_FLOOR, _SINGLE_FROM = 2e-6, 2e-5
_PRODUCTS, _ROUGH_PRODUCTS = 150, 30
STALL = 0.01  # conjugate gradients end once as many steps again would gain less than this share


class DirectMetric:
    """A Cholesky factor: exact, but it costs (N M)^3, and every rank makes all of it."""

    exact = True

    def __init__(self, basis: PackedBasis, damping: np.ndarray, single: bool = False) -> None:
        d = basis.dimensions
        attempts = [(np.complex64, _SINGLE_FLOOR)] if single else []
        for dtype, extra in [*attempts, *((np.complex128, extra) for extra in (0.0, 1e-8, 1e-4))]:
            gram: np.ndarray = np.empty((tangent_size(d), basis.size) * 2, dtype)
            dense_gram(basis.lanes, d, zero_operator(d).workspace, gram)
            gram.reshape(-1)[:: damping.size + 1] += damping.T[::-1].ravel() + extra
            # To Fortran this is the lower triangle of the conjugate matrix.
            conjugate = gram.reshape(damping.size, -1).T
            factorise = get_lapack_funcs("potrf", dtype=dtype)
            self._factor, failed = factorise(conjugate, lower=True, clean=False, overwrite_a=True)
            if not failed:
                self._substitute = get_blas_funcs("trsv", dtype=dtype)
                return
        raise NotPositiveDefinite("the Gauss-Newton matrix is singular")

    def solve(self, right: np.ndarray) -> np.ndarray:
        scale = np.sqrt(real_dot(right, right)) or 1.0  # into the range of single precision
        half = self._substitute(self._factor, right.T[::-1].ravel().conj() / scale, lower=True)
        solution = self._substitute(self._factor, half, lower=True, trans=2).astype(complex)
        return (solution.conj() * scale).reshape(right.shape[::-1])[::-1].T


class IterativeMetric:
    """At most `products` conjugate-gradient steps, each of cost N^2 and shared by the ranks."""

    exact = False

    def __init__(self, basis: PackedBasis, damping: np.ndarray, team: Team, products: int) -> None:
        self._d = d = basis.dimensions
        self._team, self._bounds, self._products = team, team.bounds(basis.size), products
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
        vectors = np.zeros((3, 2 * right.size))
        x, residual, direction = vectors.view(complex).reshape(3, *right.shape)
        residual[:] = right
        vectors[2] = vectors[1] * self._weights
        scale = np.sqrt(real_dot(direction, direction))  # into the range of single precision
        if not scale:
            return x
        vectors /= scale
        product = np.empty(right.shape, dtype=np.complex64)
        own, flat = product[self._share], product.view(np.float32).ravel()
        gather = self._team.gatherer(product, self._bounds)
        size, gained = real_dot(residual, direction), 0.0
        for count in range(1, self._products + 1):
            pack_direction(direction, self._d, self._kets)
            apply_gram(self._statistics, self._d, self._kets, self._scratch, own)
            gather()
            size, gain = conjugate_gradient_step(vectors, flat, self._damping, self._weights, size)
            gained += gain
            if count * gain <= STALL * gained or not size:
                break
        return x * scale


@dataclass(frozen=True)
class Solver:
    """Picks a metric. The choice may not depend on the ranks or the machine, or the bits would."""

    team: Team
    kind: str = "auto"  # or "direct" or "iterative"
    rough: bool = False  # for a fit whose remaining error the next time steps mend

    def is_dear(self, basis: PackedBasis) -> bool:
        """Whether it factorises, at several times the cost of a rough solution."""
        unknowns = basis.size * tangent_size(basis.dimensions)
        return self.kind == "auto" and _ALWAYS_CHEAP < unknowns <= LARGEST_DIRECT

    def metric(self, basis: PackedBasis, damping: np.ndarray) -> DirectMetric | IterativeMetric:
        is_cheap = damping.size <= _ALWAYS_CHEAP
        limit = _ALWAYS_CHEAP if self.rough else LARGEST_DIRECT
        if self.kind == "iterative" or (self.kind == "auto" and damping.size > limit):
            products = _ROUGH_PRODUCTS if self.rough else _PRODUCTS
            return IterativeMetric(basis, damping, self.team, products)
        return DirectMetric(basis, damping, not is_cheap and damping[:, 1].min() > _SINGLE_FROM)

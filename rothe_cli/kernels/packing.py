"""Lay Gaussians out in blocks of eight, one per lane.

A packed basis has shape (blocks, 1 + D + 2 D^2, 2, WIDTH). Its fields are, in order,
  log det(L) / 2;   q + i p (D);   A (D, D);   L (D, D), lower triangular, L L^T = 4 Re A.
u = L^T (r - q) are the Gaussian's whitened coordinates: |g|^2 has unit variance in them.
Spare lanes of the last block repeat the last Gaussian, so that they stay finite.
"""

from __future__ import annotations

import math

import numpy as np

from rothe_cli.kernels.cache import inline, kernel
from rothe_cli.kernels.lanes import (
    WIDTH,
    Pointer,
    add_product,
    advance,
    as_lanes,
    from_parts,
    lane,
)


def basis_fields(dimensions: int) -> int:
    return 1 + dimensions + 2 * dimensions**2


def action_fields(dimensions: int) -> int:
    return 1 + dimensions + dimensions**2


@inline
def fields_of(gaussians: Pointer, d: int) -> tuple[Pointer, Pointer, Pointer]:
    """q + i p, A and L of a packed block."""
    return advance(gaussians, 1), advance(gaussians, 1 + d), advance(gaussians, 1 + d + d * d)


@inline
def basis_block(packed: Pointer, block: int, d: int) -> Pointer:
    return advance(packed, block * (1 + d + 2 * d * d))


@inline
def action_block(actions: Pointer, block: int, d: int) -> Pointer:
    return advance(actions, block * (1 + d + d * d))


@inline
def spread_conjugate(block: Pointer, index: int, fields: int, out: Pointer) -> None:
    """Make one lane of a block into a bra: its complex conjugate, in every lane."""
    for field in range(fields):
        value = lane(block[field], index)
        out[field] = from_parts(value.real, -value.imag)


@inline
def cholesky_lower(matrix: np.ndarray, factor: np.ndarray) -> bool:
    """factor factor^T = 4 Re(matrix), for (D, D) arrays. False if that is not positive definite."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = 4 * matrix[i, j].real
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = rest / factor[j, j]
                factor[j, i] = 0.0
            elif 0 < rest < np.inf:
                factor[i, i] = math.sqrt(rest)
            else:
                return False
    return True


@kernel
def pack_basis(
    exponents: np.ndarray,
    positions: np.ndarray,
    momenta: np.ndarray,
    whitening: np.ndarray,
    packed: np.ndarray,
) -> bool:
    """Fill `packed` and `whitening`, L as (N, D, D). False if an Re A is not positive definite."""
    size, d = positions.shape
    for slot in range(len(packed) * WIDTH):
        n = min(slot, size - 1)
        block, index = slot // WIDTH, slot % WIDTH
        if not cholesky_lower(exponents[n], whitening[n]):
            return False
        determinant = 1.0
        for i in range(d):
            determinant *= whitening[n, i, i]
            packed[block, 1 + i, 0, index] = positions[n, i]
            packed[block, 1 + i, 1, index] = momenta[n, i]
            for j in range(d):
                field = 1 + d + i * d + j
                packed[block, field, 0, index] = exponents[n, i, j].real
                packed[block, field, 1, index] = exponents[n, i, j].imag
                packed[block, field + d * d, 0, index] = whitening[n, i, j]
                packed[block, field + d * d, 1, index] = 0.0
        packed[block, 0, 0, index] = 0.5 * math.log(determinant)
        packed[block, 0, 1, index] = 0.0
    return True


@kernel
def pack_actions(packed: np.ndarray, quadratic: np.ndarray, actions: np.ndarray) -> None:
    """The quadratic Q with (T + V2) g = Q g, for each Gaussian: Q0, Q1 (D) and Q2 (D, D) in

        Q = Q0 + Q1.y + y^T Q2 y / 2,   y = r - q,
        T g / g = sum_i [A_ii - (i p_i - 2 (A y)_i)^2 / 2] / m_i.

    quadratic: (D + 4, D), with rows 1/m; the origin o; V2(o) first; grad V2(o); the Hessian of V2.
    actions: (blocks, 1 + D + D^2, 2, WIDTH).
    """
    d = quadratic.shape[1]
    for block in range(len(packed)):
        centre, exponent, _ = fields_of(basis_block(as_lanes(packed), block, d), d)
        out = action_block(as_lanes(actions), block, d)
        constant = from_parts(quadratic[2, 0], 0.0)
        for i in range(d):
            slope = from_parts(0.0, 0.0)
            for j in range(d):
                slope = slope + (centre[j].real - quadratic[1, j]) * quadratic[4 + i, j]
            momentum = centre[i].imag
            constant = (
                constant + (exponent[i * d + i] + momentum * momentum * 0.5) * quadratic[0, i]
            )
            constant = constant + (slope * 0.5 + quadratic[3, i]) * (
                centre[i].real - quadratic[1, i]
            )
            slope = slope + quadratic[3, i]
            for j in range(d):
                slope = slope + exponent[i * d + j] * centre[j].imag * (2j * quadratic[0, j])
                curvature = from_parts(quadratic[4 + i, j], 0.0)
                for k in range(d):
                    scaled = exponent[i * d + k] * (-4 * quadratic[0, k])
                    curvature = add_product(curvature, scaled, exponent[k * d + j])
                out[1 + d + i * d + j] = curvature
            out[1 + i] = slope
        out[0] = constant

"""Overlaps of the Gaussians' tangent functions: nearly the Hessian of every fit.

    G[(k, m), (l, n)] = <t_k g_m | t_l g_n>,   with t_k as in `tangent`.

Small sets get the dense matrix. For large ones G is applied to a vector straight from each pair's
overlap, mean and covariance, which takes far less memory than its M^2 numbers a pair.
"""

from __future__ import annotations

import numpy as np

from rothe_cli.kernels.cache import inline, kernel
from rothe_cli.kernels.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    add_product,
    advance,
    as_lanes,
    lane,
    zero_like,
)
from rothe_cli.kernels.packing import action_block, basis_block, fields_of, spread_conjugate
from rothe_cli.kernels.pair import Pair, add_bra_moments, lay_out, multiply_gaussians, quadratic_jet
from rothe_cli.kernels.tangent import HALF_ROOT


@inline
def _whiten(whitening: Pointer, i: int, vector: Pointer, stride: int, d: int) -> Lanes:
    """Component i of L^T vector."""
    total = zero_like(vector)
    for a in range(i, d):
        total = add_product(total, whitening[a * d + i].real, vector[a * stride])
    return total


@inline
def _tangent_means(
    whitening: Pointer, mean: Pointer, covariance: Pointer, d: int, half: Pointer, out: Pointer
) -> None:
    """half = L^T C, and out = E[u] then E[u u^T - 1] (lower triangle) from out[1] on."""
    for i in range(d):
        out[1 + i] = _whiten(whitening, i, mean, 1, d)
        for b in range(d):
            half[i * d + b] = _whiten(whitening, i, advance(covariance, b), d, d)
        for j in range(i + 1):
            second = _whiten(whitening, j, advance(half, i * d), 1, d) - (1.0 if i == j else 0.0)
            out[1 + d + i * d + j] = add_product(second, out[1 + i], out[1 + j])


@inline
def _put(value: Lanes, out: Pointer, count: int) -> None:
    for index in range(count):
        out[index] = lane(value, index)


@inline
def _gram_block(overlap: Lanes, d: int, pair: Pair, out: np.ndarray, m: int, block: int) -> None:
    """The entries with l <= k, by Wick's theorem in a = E[u], b = E[v] and X = Cov(u, v)."""
    size = out.shape[1]
    start, count = block * WIDTH, min(WIDTH, size - block * WIDTH)
    a, b, cross = advance(pair.bra_jet, 1), advance(pair.ket_jet, 1), pair.matrix
    aa, bb, linear = advance(a, d), advance(b, d), pair.vector
    _put(overlap, out[0, m, 0, start:], count)
    k = 1 + d
    for i in range(d):
        _put(overlap * a[i], out[1 + i, m, 0, start:], count)
        for s in range(i + 1):
            value = add_product(cross[i * d + s], a[i], b[s])
            _put(overlap * value, out[1 + i, m, 1 + s, start:], count)
        for j in range(i + 1):
            scale = overlap * (HALF_ROOT if i == j else 1.0)
            _put(scale * aa[i * d + j], out[k, m, 0, start:], count)
            column = 1 + d
            for s in range(d):
                linear[s] = add_product(a[i] * cross[j * d + s], a[j], cross[i * d + s])
                value = add_product(linear[s], aa[i * d + j], b[s])
                _put(scale * value, out[k, m, 1 + s, start:], count)
                for t in range(min(s + 1, k + 1 - column)):
                    value = add_product(aa[i * d + j] * bb[s * d + t], linear[s], b[t])
                    value = add_product(value, linear[t], b[s])
                    value = add_product(value, cross[i * d + s], cross[j * d + t])
                    value = add_product(value, cross[i * d + t], cross[j * d + s])
                    value = scale * value * (HALF_ROOT if s == t else 1.0)
                    _put(value, out[k, m, column + t, start:], count)
                column += s + 1
            k += 1


@kernel
def dense_gram(packed: np.ndarray, d: int, workspace: np.ndarray, out: np.ndarray) -> None:
    """out[k, m, l, n] = <t_k g_m|t_l g_n> for l <= k: the lower triangle of G.   out: (M, N, M, N)."""
    pair = lay_out(as_lanes(workspace), d)
    half = advance(pair.matrix, d * d)
    bra_whitening = fields_of(pair.bra, d)[2]
    for m in range(out.shape[1]):
        bras = basis_block(as_lanes(packed), m // WIDTH, d)
        spread_conjugate(bras, m % WIDTH, 1 + d + 2 * d * d, pair.bra)
        for block in range(len(packed)):
            kets = basis_block(as_lanes(packed), block, d)
            overlap = multiply_gaussians(kets, d, pair)
            ket_whitening = fields_of(kets, d)[2]
            _tangent_means(ket_whitening, pair.ket_mean, pair.covariance, d, half, pair.ket_jet)
            _tangent_means(bra_whitening, pair.bra_mean, pair.covariance, d, half, pair.bra_jet)
            for i in range(d):
                for j in range(d):
                    pair.matrix[i * d + j] = _whiten(ket_whitening, j, advance(half, i * d), 1, d)
            _gram_block(overlap, d, pair, out, m, block)


@kernel
def store_pairs(packed: np.ndarray, d: int, first: int, workspace: np.ndarray, out: np.ndarray) -> None:
    """S, E[r - q_n], E[r - q_m] and C for the bras from `first` on.

    out: (rows, blocks, 1 + 2 D + D^2, 2, WIDTH).
    """
    pair = lay_out(as_lanes(workspace), d)
    stored = as_lanes(out)
    for m in range(first, first + len(out)):
        bras = basis_block(as_lanes(packed), m // WIDTH, d)
        spread_conjugate(bras, m % WIDTH, 1 + d + d * d, pair.bra)
        for block in range(len(packed)):
            stored[0] = multiply_gaussians(basis_block(as_lanes(packed), block, d), d, pair)
            for i in range(d):
                stored[1 + i] = pair.ket_mean[i]
                stored[1 + d + i] = pair.bra_mean[i]
            for i in range(d * d):
                stored[1 + 2 * d + i] = pair.covariance[i]
            stored = advance(stored, 1 + 2 * d + d * d)


@kernel
def apply_gram(
    pairs: np.ndarray, d: int, quadratics: np.ndarray, workspace: np.ndarray, out: np.ndarray
) -> None:
    """out[m] = <(1, z, z z^T) g_m| sum_n f_n g_n>, for the rows that `store_pairs` kept.

    quadratics: the f_n, packed like actions.   out: (rows, 1 + D + D^2).
    """
    base = lay_out(as_lanes(workspace), d)
    jet, stored = base.ket_jet, as_lanes(pairs)
    for m in range(len(pairs)):
        for k in range(1 + d + d * d):
            base.total[k] = zero_like(stored)
        for block in range(pairs.shape[1]):
            pair = Pair(
                base.bra,
                base.bra_action,
                advance(stored, 1),
                advance(stored, 1 + d),
                base.vector,
                base.matrix,
                jet,
                base.bra_jet,
                base.anharmonic_jet,
                base.total,
                base.moments,
                advance(stored, 1 + 2 * d),
            )
            quadratic = action_block(as_lanes(quadratics), block, d)
            quadratic_jet(quadratic, pair.ket_mean, pair.covariance, d, jet)
            for k in range(1 + d + d * d):
                jet[k] = jet[k] * stored[0]
            add_bra_moments(jet, False, d, pair)
            stored = advance(stored, 1 + 2 * d + d * d)
        for k in range(1 + d + d * d):
            total = 0j
            for index in range(WIDTH):
                total += lane(base.total[k], index)
            out[m, k] = total

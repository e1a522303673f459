"""Overlaps of the Gaussians' tangent functions: nearly the Hessian of every fit.

    G[(k, m), (l, n)] = <t_k g_m | t_l g_n>,   with t_k as in `tangent`.

Let u and v be the whitened coordinates of the bra and the ket. By Wick's theorem a pair's M^2
entries follow from its *statistics*: S, a = E[u], b = E[v], aa = E[u u^T - 1], bb = E[v v^T - 1]
and X = Cov(u, v). Small bases get the dense matrix; see `gram_products` for large ones.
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
    as_pointer,
    lane,
    store_interleaved,
    zero_like,
)
from rothe_cli.kernels.packing import basis_block, fields_of, spread_conjugate
from rothe_cli.kernels.pair import Pair, lay_out, multiply_gaussians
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
def load_whitened_bra(packed: np.ndarray, m: int, d: int, pair: Pair) -> None:
    bras = basis_block(as_lanes(packed), m // WIDTH, d)
    spread_conjugate(bras, m % WIDTH, 1 + d + 2 * d * d, pair.bra)


@inline
def pair_statistics(kets: Pointer, d: int, pair: Pair) -> Lanes:
    """Return S. Leave a and aa in pair.bra_jet, b and bb in pair.ket_jet, and X in pair.matrix."""
    overlap = multiply_gaussians(kets, d, pair)
    half = advance(pair.matrix, d * d)
    bra_whitening, ket_whitening = fields_of(pair.bra, d)[2], fields_of(kets, d)[2]
    _tangent_means(ket_whitening, pair.ket_mean, pair.covariance, d, half, pair.ket_jet)
    _tangent_means(bra_whitening, pair.bra_mean, pair.covariance, d, half, pair.bra_jet)
    for i in range(d):
        for j in range(d):
            pair.matrix[i * d + j] = _whiten(ket_whitening, j, advance(half, i * d), 1, d)
    return overlap


@inline
def _put(value: Lanes, out: Pointer, count: int) -> None:
    if count == WIDTH:
        store_interleaved(out, value)
    else:
        for index in range(count):
            out[index] = lane(value, index)


@inline
def _gram_block(overlap: Lanes, d: int, pair: Pair, out: Pointer, size: int, count: int) -> None:
    """The entries with l <= k. `out` points at that of k = l = 0, and the others lie before it."""
    stride, step = -size * size * (d + 1) * (d + 2) // 2, -size
    a, b, cross = advance(pair.bra_jet, 1), advance(pair.ket_jet, 1), pair.matrix
    aa, bb, linear = advance(a, d), advance(b, d), pair.vector
    _put(overlap, out, count)
    k = 1 + d
    for i in range(d):
        row = advance(out, (1 + i) * stride)
        _put(overlap * a[i], row, count)
        for s in range(i + 1):
            value = add_product(cross[i * d + s], a[i], b[s])
            _put(overlap * value, advance(row, (1 + s) * step), count)
        for j in range(i + 1):
            row = advance(out, k * stride)
            scale = overlap * (HALF_ROOT if i == j else 1.0)
            _put(scale * aa[i * d + j], row, count)
            column = 1 + d
            for s in range(d):
                linear[s] = add_product(a[i] * cross[j * d + s], a[j], cross[i * d + s])
                value = add_product(linear[s], aa[i * d + j], b[s])
                _put(scale * value, advance(row, (1 + s) * step), count)
                for t in range(min(s + 1, k + 1 - column)):
                    value = add_product(aa[i * d + j] * bb[s * d + t], linear[s], b[t])
                    value = add_product(value, linear[t], b[s])
                    value = add_product(value, cross[i * d + s], cross[j * d + t])
                    value = add_product(value, cross[i * d + t], cross[j * d + s])
                    value = scale * value * (HALF_ROOT if s == t else 1.0)
                    _put(value, advance(row, (column + t) * step), count)
                column += s + 1
            k += 1


@inline
def rounded(value: Lanes) -> Lanes:
    """To a multiple of 2^-42. In single precision, smaller numbers have slow subnormal products."""
    return (value + (1 + 1j) * 2.0**10) - (1 + 1j) * 2.0**10


@kernel
def dense_gram(packed: np.ndarray, d: int, workspace: np.ndarray, out: np.ndarray) -> None:
    """out[-1 - k, m, -1 - l, n] = <t_k g_m|t_l g_n> for l <= k.   out: (M, N, M, N).

    Counting k and l from the end fills the triangle that OpenBLAS factors faster.
    """
    pair = lay_out(as_lanes(workspace), d)
    tangents, size = out.shape[:2]
    for m in range(size):
        load_whitened_bra(packed, m, d, pair)
        for block in range(len(packed)):
            overlap = pair_statistics(basis_block(as_lanes(packed), block, d), d, pair)
            if out.itemsize == 8:
                overlap = rounded(overlap)
            row = (tangents - 1) * size + m
            corner = advance(as_pointer(out), ((row + 1) * tangents - 1) * size + block * WIDTH)
            _gram_block(overlap, d, pair, corner, size, min(WIDTH, size - block * WIDTH))

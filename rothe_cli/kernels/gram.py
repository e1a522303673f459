"""Overlaps of the Gaussians' tangent functions: nearly the Hessian of every fit.

    G[(k, m), (l, n)] = <t_k g_m | t_l g_n>,   with t_k as in `tangent`.

Let u and v be the whitened coordinates of the bra and the ket. By Wick's theorem a pair's M^2
entries follow from its *statistics*: S, a = E[u], b = E[v], aa = E[u u^T - 1], bb = E[v v^T - 1]
and X = Cov(u, v). This makes the matrix; `gram_products` applies it without that.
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

Span = tuple[int, int]  # the first Gaussian, and the one after the last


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
def _second(i: int, j: int, d: int) -> int:
    """k of the tangent function in u_i u_j, for j <= i."""
    return 1 + d + i * (i + 1) // 2 + j


@inline
def _gram_block(overlap: Lanes, d: int, pair: Pair, out: Pointer, stride: int, count: int) -> None:
    """out[k * stride + l * count + n] = <t_k g_m|t_l g_n> for the first `count` kets of a block."""
    a, b, cross = advance(pair.bra_jet, 1), advance(pair.ket_jet, 1), pair.matrix
    aa, bb, linear = advance(a, d), advance(b, d), pair.vector
    _put(overlap, out, count)
    for s in range(d):
        _put(overlap * b[s], advance(out, (1 + s) * count), count)
        for t in range(s + 1):
            value = overlap * bb[s * d + t] * (HALF_ROOT if s == t else 1.0)
            _put(value, advance(out, _second(s, t, d) * count), count)
    for i in range(d):
        row = advance(out, (1 + i) * stride)
        _put(overlap * a[i], row, count)
        for s in range(d):
            value = add_product(cross[i * d + s], a[i], b[s])
            _put(overlap * value, advance(row, (1 + s) * count), count)
            for t in range(s + 1):
                value = add_product(a[i] * bb[s * d + t], cross[i * d + s], b[t])
                value = overlap * add_product(value, cross[i * d + t], b[s])
                value = value * (HALF_ROOT if s == t else 1.0)
                _put(value, advance(row, _second(s, t, d) * count), count)
        for j in range(i + 1):
            row = advance(out, _second(i, j, d) * stride)
            scale = overlap * (HALF_ROOT if i == j else 1.0)
            _put(scale * aa[i * d + j], row, count)
            for s in range(d):
                linear[s] = add_product(a[i] * cross[j * d + s], a[j], cross[i * d + s])
                value = add_product(linear[s], aa[i * d + j], b[s])
                _put(scale * value, advance(row, (1 + s) * count), count)
                for t in range(s + 1):
                    value = add_product(aa[i * d + j] * bb[s * d + t], linear[s], b[t])
                    value = add_product(value, linear[t], b[s])
                    value = add_product(value, cross[i * d + s], cross[j * d + t])
                    value = add_product(value, cross[i * d + t], cross[j * d + s])
                    value = scale * value * (HALF_ROOT if s == t else 1.0)
                    _put(value, advance(row, _second(s, t, d) * count), count)


@inline
def rounded(value: Lanes) -> Lanes:
    """To a multiple of 2^-42. In single precision, smaller numbers have slow subnormal products."""
    return (value + (1 + 1j) * 2.0**10) - (1 + 1j) * 2.0**10


@kernel
def gram_tile(
    packed: np.ndarray, d: int, bras: Span, kets: Span, workspace: np.ndarray, out: np.ndarray
) -> None:
    """The part of G between two runs of Gaussians that start on a block: (bras M, kets M).

    Rows and columns go by block of WIDTH Gaussians, then by k, then by Gaussian. Blocks below the
    diagonal of G are left as they are.
    """
    pair = lay_out(as_lanes(workspace), d)
    tangents, width = (d + 1) * (d + 2) // 2, out.shape[1]
    for m in range(bras[0], bras[1]):
        load_whitened_bra(packed, m, d, pair)
        first = m - m % WIDTH
        row = advance(as_pointer(out), ((first - bras[0]) * tangents + m - first) * width)
        stride = min(WIDTH, bras[1] - first) * width
        for n in range(max(first, kets[0]), kets[1], WIDTH):
            overlap = pair_statistics(basis_block(as_lanes(packed), n // WIDTH, d), d, pair)
            if out.itemsize == 8:
                overlap = rounded(overlap)
            corner = advance(row, (n - kets[0]) * tangents)
            _gram_block(overlap, d, pair, corner, stride, min(WIDTH, kets[1] - n))

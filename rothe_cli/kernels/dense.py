"""Single passes over the N by N matrices. Every rank repeats most of them."""

from __future__ import annotations

import numpy as np

from rothe_cli.kernels.cache import inline, kernel
from rothe_cli.kernels.lanes import WIDTH, Pointer, add_in_any_order, advance, as_pointer


@inline
def row_of(rows: np.ndarray, m: int, size: int, lower: bool) -> tuple[Pointer, int]:
    """Where row m starts, and how far apart its powers are. `size` is the number of kets.

    rows: (blocks, powers WIDTH), a row's powers one after another and each padded to whole blocks.
    If `lower`, a row ends with the block that holds the diagonal, which halves what ranks send.
    """
    blocks = m // WIDTH + 1 if lower else -(-size // WIDTH)
    before = blocks * m - (WIDTH * blocks * (blocks - 1) // 2 if lower else 0)
    return advance(as_pointer(rows), before * rows.shape[1]), blocks * WIDTH


@inline
def bilinear(x: Pointer, y: Pointer, count: int) -> complex:
    """sum_n x[n] y[n]."""
    real = imaginary = 0.0
    for n in range(count):
        product = x[n] * y[n]
        real = add_in_any_order(real, product.real)
        imaginary = add_in_any_order(imaginary, product.imag)
    return complex(real, imaginary)


@kernel
def contract_rows(
    rows: np.ndarray, vector: np.ndarray, first: int, last: int, lower: bool, out: np.ndarray
) -> None:
    """out[m, k] = sum_n <m|H^k|n> vector[n]. BLAS would order the sum by the number of rows.

    If `lower`, the sum ends with half of the term n = m.
    """
    for m in range(first, last):
        start, width = row_of(rows, m, len(vector), lower)
        for k in range(out.shape[1]):
            row = advance(start, k * width)
            out[m, k] = bilinear(row, as_pointer(vector), m if lower else len(vector))
            if lower:
                out[m, k] += 0.5 * row[m] * vector[m]


@kernel
def hermitian_from_lower(rows: np.ndarray, out: np.ndarray) -> None:
    """out, (powers, N, N), from the lower triangles that `matrix_rows` made."""
    powers, size, _ = out.shape
    for k in range(powers):
        matrix = advance(as_pointer(out), k * size * size)
        for m in range(size):
            start, width = row_of(rows, m, size, True)
            row = advance(start, k * width)
            for n in range(m):
                matrix[m * size + n] = row[n]
            for n in range(m):
                matrix[n * size + m] = row[n].conjugate()
            matrix[m * size + m] = row[m].real


@kernel
def normal_matrix(stack: np.ndarray, weight: float, diagonal: float, out: np.ndarray) -> None:
    """out[0] = out[1] = stack[0] + weight stack[-1] + diagonal.   out: (2, N, N)."""
    size = stack.shape[1]
    first, result = as_pointer(stack), as_pointer(out)
    last, copy = advance(first, (len(stack) - 1) * size * size), advance(result, size * size)
    for i in range(size * size):
        result[i] = copy[i] = first[i] + complex(weight * last[i].real, weight * last[i].imag)
    for i in range(0, size * size, size + 1):
        result[i] = copy[i] = result[i] + diagonal

"""Where the Gaussians are expected to go in a time step. Moves are as in `tangent`."""

from __future__ import annotations

import math

import numpy as np

from rothe_cli.kernels.cache import inline, kernel


@inline
def _shorten(move: np.ndarray, longest: float, factor: float) -> None:
    """Cut one Gaussian's move down to a length of at most `longest`, then scale it."""
    square = 0.0
    for k in range(len(move)):
        square += move[k].real ** 2 + move[k].imag ** 2
    factor *= longest / max(math.sqrt(square), longest)
    for k in range(len(move)):
        move[k] *= factor


@kernel
def predict_moves(
    actions: np.ndarray, dt: float, memory: np.ndarray, longest: float, out: np.ndarray
) -> None:
    """out[0] = -i dt actions, and out[1] = out[0] + memory, each cut down to `longest`.

    actions: (N, M).   memory: (N, M - 1), without the coefficient's column.   out: (2, N, M).
    """
    size, tangents = actions.shape
    for n in range(size):
        out[0, n, 0] = out[1, n, 0] = 0.0
        for k in range(1, tangents):
            out[0, n, k] = -1j * dt * actions[n, k]
        _shorten(out[0, n], longest, 1.0)
        for k in range(1, tangents):
            out[1, n, k] = out[0, n, k] + memory[n, k - 1]
        _shorten(out[1, n], longest, 1.0)


@kernel
def remember_moves(
    moves: np.ndarray,
    alone: np.ndarray,
    coefficients: np.ndarray,
    residual: float,
    longest: float,
    memory: np.ndarray,
) -> None:
    """memory = (moves - alone) |c|^2 / (|c|^2 + r), with the difference cut down to `longest`.

    Nothing would ever correct the drift of a Gaussian with no weight, so it forgets.
    moves, alone: (N, M).   memory: (N, M - 1).
    """
    for n in range(len(moves)):
        for k in range(memory.shape[1]):
            memory[n, k] = moves[n, k + 1] - alone[n, k + 1]
        weight = coefficients[n].real ** 2 + coefficients[n].imag ** 2
        _shorten(memory[n], longest, weight / (weight + residual))

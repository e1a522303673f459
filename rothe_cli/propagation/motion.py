"""How the Gaussians have been moving, which tells where to start the next fit."""

from __future__ import annotations

import numpy as np

from rothe_cli.gaussians.packed import PackedBasis, tangent_size
from rothe_cli.knobs import X

_LONGEST_MOVE = X("LONG", 0.5)  # in whitened units; under 0.7 a Gaussian stays normalisable
BETA, GAIN, KEEP = X("BETA", 0.0), X("GAIN", 1.0), X("KEEP", 1.0)


class Motion:
    """Each Gaussian's last move, and a running mean of how its moves change.   Both (N, M)."""

    def __init__(self, history: np.ndarray) -> None:
        self.history = history  # (2, N, M)

    @classmethod
    def at_rest(cls, size: int, dimensions: int) -> Motion:
        return cls(np.zeros((2, size, tangent_size(dimensions)), dtype=complex))

    def predict(self) -> np.ndarray:
        return capped(KEEP * self.history[0] + self.history[1], _LONGEST_MOVE)

    def observe(self, before: PackedBasis, after: PackedBasis) -> None:
        move = capped(before.moves_to(after.basis), _LONGEST_MOVE)
        last, trend = self.history
        self.history = np.array([move, trend + BETA * (GAIN * (move - last) - trend)])

    def inherit(self, parents: np.ndarray) -> None:
        """Follow an edit of the basis: Gaussian n now moves as parents[n] did."""
        self.history = self.history[:, parents]


def capped(moves: np.ndarray, longest: float) -> np.ndarray:
    lengths = np.sqrt((moves.real**2 + moves.imag**2).sum(axis=1, keepdims=True))
    return moves * (longest / np.maximum(lengths, longest))

"""A wave function on a grid, as plain data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


def periodic_axis(extent: float, count: int) -> np.ndarray:
    """Evenly spaced points from -extent up to, but without, +extent."""
    return 2 * extent / count * np.arange(count) - extent


@dataclass(frozen=True)
class GridState:
    """values[i, j, ...] = psi(axes[0][i], axes[1][j], ...) in the periodic box +-extent."""

    extent: Sequence[float]
    values: np.ndarray

    @property
    def axes(self) -> list[np.ndarray]:
        return list(map(periodic_axis, self.extent, self.values.shape))

    @property
    def cell_volume(self) -> float:
        return math.prod(2 * float(extent) for extent in self.extent) / self.values.size

"""The processes that share one run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


class Team:
    """A team of one process. The MPI team overrides what needs communication."""

    rank = 0
    size = 1

    def bounds(self, count: int) -> list[int]:
        """Split `count` items in order: rank r takes bounds[r] up to bounds[r + 1]."""
        return [count * rank // self.size for rank in range(self.size + 1)]

    def gather_rows(self, rows: np.ndarray, bounds: Sequence[int]) -> None:
        """Complete a C-contiguous array in place: rank r has rows[bounds[r]:bounds[r + 1]]."""

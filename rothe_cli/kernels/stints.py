"""Which rows of a matrix a rank computes.

Cores seldom run at quite one speed. So two ranks that share a tally pool their rows, and work
towards each other from the two ends until the tally says that all are taken.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rothe_cli.kernels.atomics import count_up
from rothe_cli.kernels.cache import inline
from rothe_cli.kernels.lanes import as_pointer

_NO_TALLY = np.empty(0, np.int64)


class Stint(NamedTuple):
    first: int
    last: int  # exclusive
    backwards: bool = False
    tally: np.ndarray = _NO_TALLY

    def done(self, taken: int) -> tuple[int, int]:
        """The first and last of the rows, once a kernel has taken so many."""
        first = self.last - taken if self.backwards else self.first
        return first, first + taken


def stint_of(rank: int, bounds: Sequence[int], tally: np.ndarray | None = None) -> Stint:
    even = rank - rank % 2
    if tally is None or even + 2 == len(bounds):
        return Stint(bounds[rank], bounds[rank + 1])
    return Stint(bounds[even], bounds[even + 2], rank != even, tally)


@inline
def row_at(stint: Stint, place: int) -> int:
    return stint.last - 1 - place if stint.backwards else stint.first + place


@inline
def next_row(stint: Stint, taken: int) -> int:
    """The row for a rank that has taken so many, or -1 if none is left."""
    gone = count_up(as_pointer(stint.tally)) if len(stint.tally) else taken
    return row_at(stint, taken) if gone < stint.last - stint.first else -1

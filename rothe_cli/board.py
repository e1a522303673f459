"""Memory that the ranks of one machine share. A gather through it is far quicker than messages.

Gathers write to two pages in turn. A rank can be at most one gather ahead of another, so nobody
writes to a page that is still being read. The pages' tallies are reused in the same way.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from rothe_cli.kernels.atomics import exchange

_PAGE_WORDS = 2**17  # of four bytes; longer arrays go a page at a time
_LINE = 128  # bytes between counters, so that each has its own cache line


class Board:
    def __init__(self, world: Any, window: Any) -> None:
        self._world, self._window, self._rank, self._size = world, window, world.rank, world.size
        memory = np.frombuffer(window.Shared_query(0)[0], np.uint8, self.bytes_for(world.size))
        self._pages = list(memory[: 8 * _PAGE_WORDS].view(np.uint32).reshape(2, -1))
        counters = memory[8 * _PAGE_WORDS :].view(np.int64).reshape(-1, _LINE // 8)
        self._arrivals, pair = counters[0], world.rank // 2
        self._tallies = list(counters[1 + 2 * pair : 3 + 2 * pair])
        self._gathers, self._numbers = 0, np.zeros(world.size, np.uint32)
        if world.rank == 0:
            counters[:] = 0
        world.Barrier()

    @staticmethod
    def bytes_for(ranks: int) -> int:
        return 8 * _PAGE_WORDS + _LINE * (ranks + 2)

    @classmethod
    def open(cls, mpi: Any) -> Board | None:
        """Every rank calls this. None unless all are on one machine and can share its memory."""
        world, window = mpi.COMM_WORLD, None
        machine = world.Split_type(mpi.COMM_TYPE_SHARED, key=world.rank)
        if machine.size == world.size:
            size = 0 if world.rank else cls.bytes_for(world.size)
            try:
                window = mpi.Win.Allocate_shared(size, comm=machine)
            except (mpi.Exception, NotImplementedError):
                window = None
        return cls(world, window) if all(world.allgather(window is not None)) else None

    def tally(self) -> np.ndarray:
        """A counter that ranks 2k and 2k + 1 share. It starts at 0 and lasts to the next gather."""
        return self._tallies[self._gathers % 2]

    def gatherer(self, rows: np.ndarray) -> Callable[[int, int], None]:
        """What completes a C-contiguous array in place, given which rows this rank has."""
        words = rows.reshape(-1).view(np.uint32)
        width = len(words) // len(rows)
        return lambda first, last: self._gather(words, first * width, last * width)

    def highest(self, number: int) -> int:
        self._numbers[self._rank] = number
        self._gather(self._numbers, self._rank, self._rank + 1)
        return max(self._numbers.tolist())

    def _gather(self, words: np.ndarray, first: int, last: int) -> None:
        if len(words) > _PAGE_WORDS:
            for start in range(0, len(words), _PAGE_WORDS):
                part = words[start : start + _PAGE_WORDS]
                self._gather(part, *(min(max(end - start, 0), len(part)) for end in (first, last)))
            return
        turn = self._gathers % 2
        self._gathers += 1
        page, expected, is_retry = self._pages[turn], self._gathers * self._size, False
        while not exchange(words, first, last, page, self._arrivals, expected, is_retry):
            is_retry = True
            self._world.Iprobe()  # an earlier message may move only while MPI is being called
            os.sched_yield()  # the late rank may need this very core
        self._tallies[turn][0] = 0

"""Counters in memory that several processes share, in LLVM's generic atomic instructions."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from rothe_cli.kernels.cache import inline, kernel
from rothe_cli.kernels.lanes import Lowered, Pointer, advance, as_pointer

_LOOKS = 30_000  # at a counter before the caller gets a turn: about ten microseconds


@intrinsic
def count_up(_: Any, counter: Any) -> Lowered:
    """Add one, and return the old value. Whoever reads the new one sees all earlier writes too."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", values[0], values[0].type.pointee(1), "acq_rel")

    return types.int64(types.CPointer(types.int64)), emit


@intrinsic
def _read(_: Any, counter: Any) -> Lowered:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(values[0], "acquire", 8)

    return types.int64(types.CPointer(types.int64)), emit


@inline
def _copy(source: Pointer, target: Pointer, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@kernel
def exchange(
    words: np.ndarray,
    first: int,
    last: int,
    page: np.ndarray,
    arrivals: np.ndarray,
    expected: int,
    is_retry: bool,
) -> bool:
    """Put words[first:last] on the shared page, and read the rest once arrivals[0] is `expected`.

    False if some rank is late: then call again as a retry.   words: (count,), at most a page.
    """
    own, shared = as_pointer(words), as_pointer(page)
    if not is_retry:
        _copy(advance(own, first), advance(shared, first), last - first)
        count_up(as_pointer(arrivals))
    for _ in range(_LOOKS):
        if _read(as_pointer(arrivals)) >= expected:
            _copy(shared, own, first)
            _copy(advance(shared, last), advance(own, last), len(words) - last)
            return True
    return False

"""Copies of a kernel for the commonest dimensions, in which LLVM unrolls the loops over axes."""

from __future__ import annotations

from typing import Any

from rothe_cli.kernels.cache import inline


def unrolled(body: Any) -> Any:
    """Turn body(d, arguments), an inline function, into one that has D = 2, 3 and 4 built in."""

    @inline
    def dispatch(d: int, arguments: tuple) -> None:
        if d == 2:
            body(2, *arguments)
        elif d == 3:
            body(3, *arguments)
        elif d == 4:
            body(4, *arguments)
        else:
            body(d, *arguments)

    return dispatch

"""Copies of a kernel for the commonest dimensions, in which LLVM unrolls the loops over axes."""

from __future__ import annotations

from typing import Any

from rothe_cli.kernels.cache import inline


def unrolled(body: Any) -> Any:
    """Turn body(d, arguments), an inline function, into one that has D = 2, 3 and 4 built in."""

    @inline
    def dispatch(d: int, arguments: tuple) -> Any:
        if d == 2:
            return body(2, *arguments)
        if d == 3:
            return body(3, *arguments)
        if d == 4:
            return body(4, *arguments)
        return body(d, *arguments)

    return dispatch

"""Numba's flags, set once."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_digest = hashlib.sha256(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))
numba.config.CACHE_DIR = os.path.expanduser(f"~/.cache/rothe/{_digest.hexdigest()[:16]}")


def kernel(function: Callable) -> Any:
    """Compile a function that Python calls."""
    return numba.njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)(function)


def inline(function: Callable) -> Any:
    """Compile a part of a kernel."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(forceinline=True, error_model="numpy", **options)(function)

"""How much memory a Gaussian run needs. Importing this module compiles nothing."""

from __future__ import annotations

_PROGRAM_BYTES = 250_000_000  # Python, numba and the compiled kernels


def carry_capacity(dimensions: int, size: int) -> int:
    """The most numbers that a propagator carries from step to step."""
    return 3 + size * dimensions * (dimensions + 3)


def peak_memory(dimensions: int, size: int) -> int:
    """Bytes for a run on one process."""
    per_pair = 16 * (1 + 2 * dimensions + dimensions**2) + 16 * 60
    return _PROGRAM_BYTES + size**2 * per_pair

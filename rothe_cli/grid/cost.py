"""The memory that a grid run needs, and the memory that there is."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from rothe_cli.errors import InputError
from rothe_cli.grid.mesh import SLAB_POINTS, available_cores
from rothe_cli.grid.schedule import grid_table
from rothe_cli.settings.run import Settings

PROGRAM_BYTES = 150_000_000  # Python and the libraries
SLAB_BYTES = 200  # a point, for the double-precision temporaries of one thread
AXIS_BYTES = 120  # a point of an axis, for its tables and the transform's; counts only in 1D
# psi, its first value, the kick, the drift, the meter's work space, three states on their way to or
# from the file, and the real potential.
COMPLEX_ARRAYS = 8.5
FIELD_ARRAYS = 2  # the field's kick and its exponent


def peak_memory(settings: Settings) -> int:
    """An upper estimate in bytes, which takes every observable to depend on all coordinates."""
    grid = grid_table(settings)
    size = math.prod(grid.points)
    arrays = COMPLEX_ARRAYS + len(settings.observables) / 2
    if settings.field:
        arrays += FIELD_ARRAYS + 1 / 2
    slab = max(SLAB_POINTS, size // grid.points[0])
    return (
        PROGRAM_BYTES
        + math.ceil(arrays * size * (8 if grid.precision == "single" else 16))
        + SLAB_BYTES * min(size, slab * available_cores())
        + AXIS_BYTES * sum(grid.points)
    )


def require_memory(settings: Settings) -> None:
    needed, available = peak_memory(settings), available_memory()
    if needed > available:
        grid = grid_table(settings)
        cheaper = ', set grid.precision = "single"' if grid.precision == "double" else ""
        raise InputError(
            f"A grid of {' x '.join(map(str, grid.points))} points needs about "
            f"{needed / 1e9:,.2f} GB of memory, and {available / 1e9:,.2f} GB is available. "
            f"Lower grid.points{cheaper}, or ask for more memory."
        )


def available_memory(root: Path = Path("/")) -> int:
    """The least of what the machine has free and what this process is allowed, in bytes."""
    return min(_machine_memory(root), *_cgroup_limits(root), *_process_limits(), sys.maxsize)


def _machine_memory(root: Path) -> int:
    with suppress(OSError):
        for line in (root / "proc/meminfo").read_text().splitlines():
            if line.startswith("MemAvailable:"):
                return 1024 * int(line.split()[1])
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return sys.maxsize


def _cgroup_limits(root: Path) -> Iterator[int]:
    """SLURM and containers set these, on the process's own group or on any above it."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers:  # version 2
                mount, name = "sys/fs/cgroup", "memory.max"
            elif "memory" in controllers.split(","):
                mount, name = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
            else:
                continue
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                with suppress(OSError, ValueError):  # no such file, or the word "max"
                    yield int((root / mount / folder / name).read_text())


def _process_limits() -> Iterator[int]:
    """`ulimit -v` and `ulimit -d`."""
    with suppress(ImportError):
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit

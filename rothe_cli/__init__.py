"""Grid-free quantum dynamics with explicitly correlated Gaussians and Rothe's method."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from os import PathLike

    from rothe_cli.storage.reader import Run

__version__ = "0.1.0"


def load(path: str | PathLike[str]) -> Run:
    """Open a Gaussian run, a grid run or a relaxation: finished, killed or still running."""
    from rothe_cli.storage.reader import Run

    return Run(path)

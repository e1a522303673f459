"""Tabulate the errors of one Gaussian in the harmonic oscillator, for several time steps."""

from typing import cast

import numpy as np
from page import publish, table
from study import arguments

from rothe_cli import load
from rothe_cli.gaussians.integrals import inner
from rothe_cli.gaussians.state import Basis, WaveFunction
from rothe_cli.storage.reader import Run


def distance_from_exact(run: Run) -> float:
    """||psi - psi_exact|| at the end, for a displaced ground state of the unit oscillator."""
    time, start = float(run.time[-1]), np.array(run.settings["initial"]["position"])
    q, p = start * np.cos(time), -start * np.sin(time)
    basis = Basis(0.5 * np.eye(len(q), dtype=complex)[None], q[None], p[None])
    exact = WaveFunction(basis, np.exp([0.5j * (q @ p - len(q) * time)]))
    overlap = inner(exact, cast(WaveFunction, run.last_state()))
    return float(np.sqrt(abs(1 + run.norm[-1] - 2 * overlap.real)))


args = arguments(__doc__)
runs = [load(path) for path in args.inputs]
rows = [
    [
        f"{run.settings['propagation']['dt']:g}",
        "true" if run.settings["propagation"]["energy_shift"] else "false (the paper's)",
        f"{run.rothe_error.sum():.2g}",
        f"{distance_from_exact(run):.2g}",
    ]
    for run in runs
]
headings = ["`dt`", "`energy_shift`", "Cumulative Rothe error", "Distance from the exact state"]
publish(args, table(headings, rows), f"Both at t = {runs[0].time[-1]:g}.")

"""F^2 = |<a|b>|^2 / (<a|a> <b|b>) between two stored runs."""

from __future__ import annotations

from collections.abc import Sequence
from logging import getLogger
from typing import TYPE_CHECKING

import numpy as np

from rothe_cli.analysis.sampling import State, norm, sample
from rothe_cli.errors import InputError
from rothe_cli.gaussians.state import WaveFunction
from rothe_cli.grid.state import GridState

if TYPE_CHECKING:
    from rothe_cli.storage.reader import Run


def fidelity(a: State, b: State) -> tuple[float, float]:
    """F^2, and the relative change in a state's norm from putting it on the other's grid."""
    if isinstance(a, WaveFunction) and isinstance(b, WaveFunction):
        from rothe_cli.gaussians.integrals import inner

        return abs(inner(a, b)) ** 2 / (inner(a, a).real * inner(b, b).real), 0.0
    grids = [state.axes for state in (a, b) if isinstance(state, GridState)]
    mesh = [min(choices, key=lambda x: x[1] - x[0]) for choices in zip(*grids, strict=True)]
    cell = float(np.prod([x[1] - x[0] for x in mesh]))
    values = [sample(state, mesh).astype(complex, copy=False) for state in (a, b)]
    norms = norm(a), norm(b)
    missed = max(abs(np.vdot(v, v).real * cell / n - 1) for v, n in zip(values, norms, strict=True))
    return float(abs(np.vdot(*values) * cell) ** 2 / (norms[0] * norms[1])), float(missed)


def fidelities(a: Run, b: Run, times: Sequence[float] | np.ndarray) -> np.ndarray:
    results = np.array([fidelity(state_at(a, t), state_at(b, t)) for t in times])
    if (missed := results[:, 1].max()) > 0.01:
        getLogger("rothe").warning(
            "Comparing %s with %s: the grid misses up to %.1f%% of a state's norm, because its box "
            "is too small or its points too far apart for that state.",
            *(a.path, b.path, 100 * missed),
        )
    return results[:, 0]


def state_at(run: Run, time: float) -> State:
    """A relaxation has one result, which stands for every time."""
    return run.last_state() if run.kind == "relaxation" else run.state(time)


def common_times(*runs: Run) -> np.ndarray:
    """The times at which every run has a stored state."""
    first = runs[0]
    for run in runs:
        if not len(run.state_times):
            raise InputError(f"{run.path} holds no wave function yet.")
        if run.dimensions != first.dimensions:
            raise InputError(
                f"{first.path} has {first.dimensions} dimension(s) and {run.path} has "
                f"{run.dimensions}, so their wave functions cannot be compared."
            )
        ours, theirs = list(first.coordinates), list(run.coordinates)
        if ours != theirs and sorted(ours) == sorted(theirs):
            raise InputError(
                f"{first.path} and {run.path} order their coordinates differently: "
                f"{', '.join(ours)} against {', '.join(theirs)}."
            )
    stored = [np.asarray(run.state_times) for run in runs if run.kind != "relaxation"]
    times = stored[0] if stored else np.zeros(1)
    for other in stored[1:]:
        times = times[np.isclose(times, _nearest(other, times), rtol=1e-9, atol=0)]
    if not len(times):
        raise InputError(f"{first.path} and {runs[-1].path} have no stored time in common.")
    return times


def thinned(times: np.ndarray, most: int) -> np.ndarray:
    """At most `most` of the times, at an even stride, always with the last."""
    if most == 1 or len(times) == 1:
        return times[-1:]
    stride = -(-(len(times) - 1) // (most - 1))
    return np.append(times[:-1:stride], times[-1])


def stored_time(times: np.ndarray, wanted: float) -> float:
    """The stored time nearest to `wanted`, with a warning if it is another."""
    found = float(_nearest(times, np.array([wanted]))[0])
    slack = np.diff(times).max(initial=0) / 2 + 1e-9 * times[-1]
    if not times[0] - slack <= wanted <= times[-1] + slack:
        raise InputError(
            f"No state is stored at t = {wanted:g} au: the times run from {times[0]:g} to "
            f"{times[-1]:g} au."
        )
    if not np.isclose(found, wanted, rtol=1e-6, atol=0):
        getLogger("rothe").warning("No state is stored at t = %g au; using %g au.", wanted, found)
    return found


def _nearest(times: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return times[np.searchsorted((times[1:] + times[:-1]) / 2, wanted)]

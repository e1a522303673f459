"""What is kept of the evolution: a few numbers for each step, and now and then the state."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rothe_cli.model.problem import Field
from rothe_cli.subspace.evolution import ACCURACY, evolve, longest_step
from rothe_cli.subspace.sector import Sector, real_product

_NOTHING_LEFT = 1e-200
_LINES = 32


@dataclass(frozen=True)
class Clock:
    dt: float
    steps: int
    state_steps: np.ndarray
    doubled: bool
    damping: float
    care: int = 1  # multiplies the number of substeps
    accuracy: float = ACCURACY  # of splitting off a field

    @property
    def signal_times(self) -> np.ndarray:
        return self.dt * (1 + self.doubled) * np.arange(self.steps + 1)

    def thinned(self, longest: float) -> Clock:
        """With steps as long as are allowed, that still meet every stored state."""
        whole = int(np.gcd.reduce(self.state_steps))
        most = int(min(max(1.0, longest / self.dt), whole or 1))
        stride = max(n for n in range(1, most + 1) if whole % n == 0)
        steps = {"steps": self.steps // stride, "state_steps": self.state_steps // stride}
        return dataclasses.replace(self, dt=self.dt * stride, **steps)


@dataclass(frozen=True)
class Record:
    clock: Clock
    series: dict[str, np.ndarray]
    observables: dict[str, np.ndarray]
    autocorrelation: np.ndarray
    states: list[np.ndarray]  # for each sector, a column of amplitudes for each of `state_steps`
    # Likewise the damped Fourier transforms of the state, at energies drawn from its spectrum.
    lines: list[np.ndarray]
    line_energies: np.ndarray  # (sectors, lines)
    line_shares: np.ndarray  # likewise, the weight that each stands for


def recorded(
    sectors: Sequence[Sector],
    clock: Clock,
    field: Field | None,
    observables: Mapping[str, np.ndarray],
    report: Callable[[float], None],
    shares: Mapping[str, np.ndarray] | None = None,
) -> Record:
    """`observables` are matrices between the eigenfunctions of all the sectors, in their order.

    shares: for the population of each electronic state, which of the functions lie on it.
    """
    strength = field.strength if field else None
    stride = 1 if field else max(1, int(longest_step(sectors, clock.steps * clock.dt) / clock.dt))
    sums, states = [], []
    means: dict[str, list[np.ndarray]] = {name: [] for name in (*observables, *(shares or ()))}
    drawn, line_shares = np.stack([_drawn_lines(sector) for sector in sectors], axis=1)
    lines = [np.zeros((len(sector.energies), _LINES), complex) for sector in sectors]
    done = 0
    evolutions = [
        evolve(s, clock.dt, clock.steps, strength, clock.care, clock.accuracy) for s in sectors
    ]
    for parts in zip(*evolutions, strict=True):
        steps = done + np.arange(len(parts[0]))
        sums.append(np.sum([_sums(*own, clock) for own in zip(sectors, parts, strict=True)], 0))
        is_stored = np.isin(steps, clock.state_steps)
        states.append(np.hstack([part[is_stored] for part in parts]))
        some = slice(-done % stride, None, stride)
        for total, part, own in zip(lines, parts, drawn, strict=True):
            phases = np.exp(np.outer(clock.dt * steps[some], 1j * own - 1 / clock.damping))
            total += part[some].T @ phases
        if observables:
            columns = np.vstack([part.T for part in parts])
        for name, matrix in observables.items():
            means[name].append((columns.conj() * real_product(matrix, columns)).real.sum(axis=0))
        for name, share in populations(sectors, [part.T for part in parts], shares or {}).items():
            means[name].append(share)
        done += len(steps)
        report(done / (clock.steps + 1))

    whole = np.hstack(sums)
    (norm, energy), signal = whole[:2].real.copy(), whole[2]
    time, divisor = clock.dt * np.arange(done), np.maximum(norm, _NOTHING_LEFT)
    values = {name: np.concatenate(pieces) / divisor for name, pieces in means.items()}
    energy = energy / divisor
    if strength and "dipole" in values:
        energy -= values["dipole"] * np.array([strength(t) for t in time])
    ends = np.cumsum([len(sector.energies) for sector in sectors])[:-1]
    series = {"time": time, "norm": norm, "energy": energy}
    stored = np.split(np.vstack(states).T, ends)
    return Record(clock, series, values, signal, stored, lines, drawn, line_shares)


def _sums(sector: Sector, rows: np.ndarray, clock: Clock) -> np.ndarray:
    """The sector's part of the norm, the energy and the signal, for each row of amplitudes."""
    parts, both = rows.view(float), np.stack([np.ones_like(sector.energies), sector.energies], 1)
    partners = rows[..., None] if clock.doubled else sector.amplitudes.conj()[:, None]
    return np.vstack(
        [((parts * parts) @ both.repeat(2, axis=0)).T, (rows[:, None] @ partners).ravel()]
    )


def populations(
    sectors: Sequence[Sector], states: Sequence[np.ndarray], shares: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """<psi|P|psi> of each electronic state, for each sector's columns of amplitudes."""
    if not shares:
        return {}
    each = [(s.kept, s.weights(own)) for s, own in zip(sectors, states, strict=True)]
    return {
        name: np.sum([is_on[kept] @ own for kept, own in each], axis=0)
        for name, is_on in shares.items()
    }


def _drawn_lines(sector: Sector) -> np.ndarray:
    """Energies and their shares. By amplitude, as the faint top of a spectrum converges last."""
    total = np.cumsum(sizes := np.abs(sector.amplitudes))
    drawn = np.searchsorted(total, (np.arange(_LINES) + 0.5) / _LINES * total[-1])
    return np.array([sector.energies[drawn], sizes[drawn] * total[-1] / _LINES])

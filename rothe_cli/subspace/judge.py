"""How far to trust a solution in a span.

The same problem is solved in the first part of the basis. Their difference is mostly that check's
own error. The residuals of the two say how much of it is left in the whole basis, and see what both
lack. A third solution, with another absorber, shows the absorber's error.
docs/validation/error-estimates.md calibrates the factors.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rothe_cli.subspace.record import Record
from rothe_cli.subspace.residual import Sample
from rothe_cli.subspace.sector import Sector, real_product

# Where the other absorber starts, in units of the mask's inner radius, and its share of the height.
CHECK_ABSORBER, GENTLER = 1.06, 0.4
_MOST_GAIN = 0.7  # the residual of a chaotic motion is noisy, and need not fall with the size
_SATURATION = 0.1  # past this error both signs level off, and so understate it


class Pair(NamedTuple):
    """One symmetry, solved in the whole basis and in its first part."""

    full: Sector
    check: Sector
    overlap: np.ndarray

    def in_check(self, amplitudes: np.ndarray) -> np.ndarray:
        """The amplitudes in `check` of the projections of states of `full`."""
        rows = self.overlap[: self.check.kept.max() + 1]
        projections = real_product(rows, self.full.coefficients(amplitudes))
        return self.check.from_projections(projections)

    def in_full(self, amplitudes: np.ndarray) -> np.ndarray:
        """The amplitudes in `full` of states of `check`."""
        projections = real_product(self.overlap, self.check.coefficients(amplitudes))
        return self.full.from_projections(projections)


class Signs(NamedTuple):
    """Of a solution's error. The first four are relative changes of its spectrum."""

    change: float  # from the check
    residual: float  # if the lines moved as the residual says
    residual_of_check: float
    absorber: float  # from the other absorber
    observables: float  # the largest relative change of an observable or a population
    lost: float  # the share of the initial state that lies outside the span
    is_driven: bool  # then the residuals of the spectrum say nothing of the observables

    @property
    def gain(self) -> float:
        """The share of the check's error that is left."""
        return min(_MOST_GAIN, self.residual / (self.residual_of_check or 1.0))

    @property
    def basis_error(self) -> float:
        # Where the later Gaussians change nothing, they have missed, and only the residual tells.
        unseen = max(0.18 * self.residual, 2.5 * self.residual**3, self.residual - 30 * self.change)
        seen = 1.15 * self.change**0.85 * self.residual**0.15 * self.gain**0.55
        estimate = max(seen, unseen, 1e-9)
        return max(estimate, min(estimate**2 / _SATURATION, 1.0), 2 * self.lost)

    @property
    def absorber_error(self) -> float:
        return 0.85 * self.absorber

    @property
    def spectrum_error(self) -> float:
        return math.hypot(self.basis_error, self.absorber_error)

    @property
    def observable_error(self) -> float:
        """It is no less than the spectrum's, as a tiny span can agree with its check by chance."""
        if not self.observables:
            return 0.0
        gain = _MOST_GAIN if self.is_driven else self.gain
        return max(self.observables * gain**0.45, self.basis_error)


def spectrum_change(record: Record, other: Record) -> float:
    """|S - S'| / |S| for the damped spectra, by Parseval's theorem. `other` may be thinned."""
    damping = np.exp(-other.clock.signal_times / other.clock.damping)
    signal = damping * record.autocorrelation[:: round(other.clock.dt / record.clock.dt)]
    return float(np.linalg.norm(signal - damping * other.autocorrelation) / np.linalg.norm(signal))


def state_changes(states: list[np.ndarray], others: list[np.ndarray]) -> np.ndarray:
    """|psi - psi'|, from each sector's columns of amplitudes."""
    return np.linalg.norm(np.vstack(states) - np.vstack(others), axis=0)


def residual_error(sample: Sample, sectors: Mapping[int, Sector], record: Record) -> float:
    """The relative change of the spectrum if, at each energy, it moved as the residual says."""
    states = zip(sectors.items(), record.lines, strict=True)
    shifts = np.concatenate([sample.shifts(*sector, own) for sector, own in states])
    energies = record.line_energies.ravel()
    time = record.clock.signal_times
    damped = record.autocorrelation * np.exp(-time / record.clock.damping)
    damped[0] /= 2
    here, moved = (
        np.array([damped @ np.exp(1j * energy * time) for energy in each])
        for each in (energies, energies - shifts)
    )
    heights = np.maximum(here.real, 0.1 * np.abs(here))
    weights = record.line_shares.ravel() / heights  # the stretch of energy that each stands for
    return float(np.sqrt(weights @ np.abs(moved - here) ** 2 / (2 * weights @ heights**2)))

"""The physics of a run, in atomic units."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from rothe_cli.model.polynomial import Polynomial


@dataclass(frozen=True)
class Field:
    """Adds -dipole(r) * strength(t) to the Hamiltonian. `strength` is zero after any stop time."""

    dipole: Polynomial
    strength: Callable[[float], float]


@dataclass(frozen=True)
class Problem:
    """H(t) = sum_i p_i^2 / (2 masses_i) + potential(r), plus the field's term.

    `observables` holds every polynomial to record, with "dipole" among them when there is a field.
    `initial_factor` multiplies the initial state.
    """

    coordinates: tuple[str, ...]
    masses: np.ndarray
    potential: Polynomial
    field: Field | None = None
    observables: Mapping[str, Polynomial] = dataclasses.field(default_factory=dict)
    initial_factor: Polynomial | None = None

    @property
    def dimensions(self) -> int:
        return len(self.coordinates)

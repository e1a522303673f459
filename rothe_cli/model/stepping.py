"""What the one stepping loop asks of a Gaussian propagator, a grid propagator or a relaxation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

State = TypeVar("State")


@dataclass(frozen=True)
class StepRecord:
    """One row of results. A stepper gives the same keys on every step."""

    values: Mapping[str, float]  # time, norm, energy, then the stepper's own diagnostics
    autocorrelation: complex  # C(2t) if the stepper is `doubled`, else C(t); NaN never
    observables: Mapping[str, float]  # <O> / <psi|psi>


class Stepper(Protocol[State]):
    """State is a WaveFunction for Gaussians, and a complex array of D axes on a grid.

    Under MPI every rank makes every call, in the same order.
    """

    step: int  # steps taken so far
    doubled: bool  # whether C(2t) = <psi*(t)|psi(t)> holds for this run
    carry_capacity: int  # the longest that `carry()` can ever be in this run

    @property
    def converged(self) -> bool:
        """Whether there is nothing left to do. Only a relaxation ends itself."""

    def start(self) -> None:
        """Set up step 0. A run calls either this or `restore`."""

    def restore(self, step: int, first: State, state: State, carry: np.ndarray) -> None:
        """Go on from a stored step, to the same bits. `first` is the state stored for step 0."""

    def advance(self) -> None:
        """Take one step, or raise ComputationError."""

    def record(self) -> StepRecord:
        """The results of the current step."""

    def state(self) -> State:
        """The current wave function."""

    def carry(self) -> np.ndarray:
        """Everything besides the state that the next step depends on, as a flat float64 array."""

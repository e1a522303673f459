"""Isotropic Gaussians as the search for levels takes them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from rothe_cli.eigenstates.choice import Offer
from rothe_cli.eigenstates.stage import Errors, Stage, States
from rothe_cli.gaussians.basis import Basis
from rothe_cli.particles import drawing, integrals
from rothe_cli.particles.family import (
    ParticleElements,
    angular_momentum,
    parity_of,
    seen_strength,
    span_of,
    unmixed,
)
from rothe_cli.particles.gaussians import Shifts
from rothe_cli.particles.landmarks import Landmarks, warn_of_rotations
from rothe_cli.subspace.family import Elements
from rothe_cli.subspace.span import Span

_RUNG = 2.1  # the ratio of neighbouring exponents
_SHIFT = 0.35  # in widths. With less, an f orbital would be lost in rounding.
_FAR = 0.05  # over the squared Bohr radius: the largest exponent that L > 3 needs
_MORE_CANDIDATES, _MOST_TURNS = 3, 4


def _shell(count: float) -> int:
    """The n of hydrogen's `count`-th state with M = 0."""
    return math.ceil((math.sqrt(8 * count + 1) - 1) / 2)


class ParticleSupply:
    may_bind = True
    limit = "below {}, where the particles come apart, among those that these Gaussians reach."
    lasting_cause = (
        "from the optimised states that they rest on, or from rounding where L is high. Raise "
        "basis.size or --max-time, or ask for fewer states."
    )

    def __init__(self, landmarks: Landmarks) -> None:
        self._landmarks, self._particles = landmarks, landmarks.particles
        self.hamiltonian: Elements = ParticleElements(
            self._particles, integrals.hamiltonian(self._particles)
        )
        self.quantum = landmarks.binding
        self.ceiling = landmarks.threshold.energy - landmarks.threshold.error

    def span(self, basis: Basis) -> Span:
        return span_of(self._particles, basis, self._landmarks.team)

    def first(self, count: int, rng: np.random.Generator) -> Basis:
        landmarks = self._landmarks
        parts = [landmarks.lowest.basis, landmarks.bright.basis]
        if count > 1:
            parts += self._ladders(count)
        if count > 1 and drawing.vibrating(self._particles).any():
            turns = min(1 + count // 3, _MOST_TURNS)
            parts += drawing.rotating(self._particles, landmarks.lowest.basis, turns)
            warn_of_rotations()
        return reduce(Basis.joined, parts)

    def _ladders(self, count: int) -> Iterator[Basis]:
        """With an ion that attracts, they hold each Rydberg series as far as it is needed."""
        channel, pull = self._landmarks.channel, self._landmarks.threshold.split.pull
        if not channel or pull <= 0:
            return
        inner = 2 * channel.mass * self._landmarks.binding
        outer = 0.05 * min(inner, (channel.mass * pull) ** 2) / (_shell(count) + 1) ** 3
        exponents = np.geomspace(outer, inner, math.ceil(math.log(inner / outer, _RUNG)) + 1)
        yield channel.times(exponents, _SHIFT)
        # Each ladder adds four L. The search follows half as many states again as it was asked
        # for, and one whose L had no ladder would be made of rounding. It stays far outside.
        far = exponents[exponents < _FAR * (channel.mass * pull) ** 2]
        for ladder in range(2, math.ceil(_shell(1.5 * count + 2) / 4) + 1):
            yield channel.times(far, _SHIFT * ladder**1.6)

    def candidates(
        self, count: int, stage: Stage, urgencies: np.ndarray, rng: np.random.Generator
    ) -> Basis:
        """Variations of the Gaussians that matter most in the states that need them."""
        basis, states, count = stage.span.basis, stage.states, _MORE_CANDIDATES * count
        sizes = np.abs(states.coefficients).reshape(len(urgencies), -1, 2).max(axis=2) ** 0.5
        odds = urgencies @ (sizes / sizes.sum(axis=1, keepdims=True))
        parents = basis[rng.choice(basis.size, count - count // 8, p=odds / odds.sum())]
        shifts: Shifts = "relative" if self._particles.is_spherical else "free"
        varied = drawing.varied(self._particles, parents, shifts, rng)
        return varied.joined(drawing.excited(self._particles, parents, count // 8, rng))

    def improved(
        self, batch: Basis, stage: Stage, offers_of: Callable[[Basis], list[Offer]]
    ) -> Basis:
        """What needs optimising is in the landmarks already."""
        return batch

    def errors(self, stage: Stage) -> Errors:
        """Random candidates hardly mend an optimised core, so its error stays whatever they do."""
        lasting = np.full(len(stage.states.energies), self._landmarks.excited_error)
        lasting[0] = self._landmarks.lowest.error
        return Errors(np.zeros(len(lasting)), lasting, np.ones(len(lasting), bool))

    def labels(self, stage: Stage, states: States) -> list[dict[str, Any]]:
        particles, span, lowest = self._particles, stage.span, stage.states.take(slice(1))
        dipole = ParticleElements(particles, integrals.dipole_moment(particles))
        reached = (1 - lowest.sectors[0]) * particles.has_parity
        column = span.against(span.basis, dipole)[1, reached] @ lowest.coefficients[0]
        dipoles = states.coefficients @ column * (states.sectors == reached)
        squares = np.full(len(dipoles), np.nan)
        if particles.is_spherical:
            rotation = ParticleElements(particles, integrals.squared_angular_momentum(particles))
            for sector, matrix in enumerate(span.operator(rotation)):
                own = states.take(is_own := states.sectors == sector)
                among = own.coefficients @ matrix @ own.coefficients.T
                turn = unmixed(particles, own.energies, among)
                turn = turn[:, linear_sum_assignment(-(turn**2))[1]]
                squares[is_own], dipoles[is_own] = (
                    (turn.T @ among @ turn).diagonal(),
                    dipoles[is_own] @ turn,
                )
        strengths = 2 * (states.energies - lowest.energies[0]) * dipoles**2
        parities = [parity_of(particles, sector) for sector in states.sectors.tolist()]
        momenta = map(angular_momentum, squares, parities)
        return [
            {
                "parity": parity,
                "angular_momentum": momentum,
                "strength": seen_strength(strength, momentum, lowest.sectors[0]),
            }
            for parity, momentum, strength in zip(parities, momenta, strengths, strict=True)
        ]

"""The levels, resonances and transition dipoles of particles in one span."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from rothe_cli.gaussians.basis import Basis
from rothe_cli.particles import integrals
from rothe_cli.particles.drawing import vibrating
from rothe_cli.particles.family import (
    ParticleElements,
    angular_momentum,
    parity_of,
    seen_strength,
    span_of,
    unmixed,
)
from rothe_cli.particles.integrals import ParticleOperator
from rothe_cli.particles.landmarks import Landmarks
from rothe_cli.particles.response import Poles, Response
from rothe_cli.particles.scaling import Scaled, scaled_states
from rothe_cli.subspace.sector import Sector, real_product
from rothe_cli.subspace.solution import Level

_VECTORS = 50  # for each shift


class Spectral(NamedTuple):
    basis: Basis
    energy: float  # of the lowest state
    levels: list[Level]  # candidates, without uncertainties
    response: Response


class _Matrices(NamedTuple):
    """Each for every sector, between the real functions."""

    overlap: list[np.ndarray]
    hamiltonian: list[np.ndarray]
    kinetic: list[np.ndarray]  # about one centre only, as is the next
    rotation: list[np.ndarray]


def solve_span(landmarks: Landmarks, basis: Basis, angle: float) -> Spectral:
    """All ranks share the integrals, and get the result. Rank 0 does the algebra."""
    particles, team = landmarks.particles, landmarks.team
    span = span_of(particles, basis, team)

    def central(operator: ParticleOperator) -> list[np.ndarray]:
        elements = ParticleElements(particles, operator)
        return span.operator(elements) if particles.is_spherical else []

    matrices = _Matrices(
        *span.matrices(ParticleElements(particles, integrals.hamiltonian(particles))),
        central(integrals.kinetic_energy(particles)),
        central(integrals.squared_angular_momentum(particles)),
    )
    # With the bras in one sector, the dipole projects the kets on the other by itself.
    dipoles = span.against(basis, ParticleElements(particles, integrals.dipole_moment(particles)))
    found = None if team.rank else _Algebra(landmarks, matrices, dipoles[1]).solved(basis, angle)
    return cast(Spectral, team.broadcast(found))


class _Algebra:
    def __init__(self, landmarks: Landmarks, matrices: _Matrices, dipoles: np.ndarray) -> None:
        self.particles, self.matrices = landmarks.particles, matrices
        self.threshold = landmarks.threshold.energy
        self.own, self.other = landmarks.sector, (1 - landmarks.sector) * self.particles.has_parity
        self.energies, self.frames = [], []
        while matrices.overlap:
            size = len(matrices.overlap[0])
            sector = Sector(
                matrices.overlap.pop(0), matrices.hamiltonian.pop(0), np.zeros(size), size
            )
            self.energies.append(sector.energies)
            self.frames.append(sector.coefficients(np.eye(len(sector.energies))))
        self.lowest, self._dipoles = self.energies[self.own][0], dipoles[self.other]

    def solved(self, basis: Basis, angle: float) -> Spectral:
        start = np.eye(1, len(self.energies[self.own]))[0]
        dipoles = self._reached(start)
        skipped = int(self.own == self.other)  # the lowest state itself
        plain = Poles(self.energies[self.other][skipped:] - self.lowest, dipoles[skipped:] ** 2)
        levels: list[Level] = []
        for sector, energies in enumerate(self.energies):
            count = max(int(np.searchsorted(energies, self.threshold)), int(sector == self.own))
            states = np.eye(len(energies), count)
            if self.particles.is_spherical:
                bound = self.frames[sector][:, :count]
                squares = bound.T @ self.matrices.rotation[sector] @ bound
                states = states @ unmixed(self.particles, energies[:count], squares)
            residues = (dipoles @ states) ** 2 if sector == self.other else np.zeros(count)
            levels += self._labelled(sector, energies @ states**2, states, residues)
        scaled = Poles(np.empty(0, complex), np.empty(0, complex))
        if self.particles.is_spherical and not vibrating(self.particles).any():
            scaled, resonances = self._scaled(start, angle)
            levels += resonances
        return Spectral(
            basis, self.lowest, levels, Response(self.threshold - self.lowest, plain, scaled)
        )

    def _reached(self, amplitudes: np.ndarray) -> np.ndarray:
        """The dipole times a state of the lowest one's sector, in the eigenstates of the other."""
        column = real_product(
            self._dipoles, real_product(self.frames[self.own], amplitudes[:, None])
        )
        return real_product(self.frames[self.other].T, column)[:, 0]

    def _scaled(self, start: np.ndarray, angle: float) -> tuple[Poles, list[Level]]:
        def states(sector: int, source: np.ndarray, *shifts: tuple[complex, int]) -> Scaled:
            frame, binding = self.frames[sector], abs(self.threshold - self.lowest)
            kinetic = frame.T @ self.matrices.kinetic[sector] @ frame
            near = [(self.threshold + binding * place, count) for place, count in shifts]
            return scaled_states(self.energies[sector], kinetic, angle, source, near)

        own = states(self.own, start, (-1.5, _VECTORS // 5), (1.2 + 0.3j, 2 * _VECTORS))
        lowest = np.abs(own.values - self.lowest).argmin()
        source = np.exp(1j * angle) * self._reached(own.vectors[:, lowest])
        other = states(self.other, source, (0.05j, _VECTORS), (1.4 + 0.2j, 2 * _VECTORS))
        poles = Poles(other.values - own.values[lowest].real, (source @ other.vectors) ** 2)
        levels: list[Level] = []
        for sector, found, residues in (
            (self.own, own, 0 * own.values),
            (self.other, other, poles.residues),
        ):
            # A continuum turns with the angle by about twice its width.
            is_still = (found.values.real > self.threshold) & (found.drifts < -found.values.imag)
            levels += self._labelled(
                sector, found.values[is_still], found.vectors[:, is_still], residues[is_still]
            )
        return poles, levels

    def _labelled(
        self, sector: int, values: np.ndarray, amplitudes: np.ndarray, residues: np.ndarray
    ) -> Iterator[Level]:
        parity, squares = parity_of(self.particles, sector), np.full(len(values), np.nan)
        if self.particles.is_spherical:
            states = real_product(self.frames[sector], amplitudes)
            squares = (states * real_product(self.matrices.rotation[sector], states)).sum(0).real
        for value, square, residue in zip(values.tolist(), squares, residues, strict=True):
            level = Level(value.real, np.nan, abs(2 * value.imag), 0.0, parity=parity)
            momentum = angular_momentum(square, parity)
            strength = seen_strength(2 * ((value - self.lowest) * residue).real, momentum, self.own)
            yield level._replace(angular_momentum=momentum, strength=strength)

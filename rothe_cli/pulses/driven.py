"""One span, made ready for any number of pulses: its eigenstates, its dipole and its absorber."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import interpolate, linalg

from rothe_cli.gaussians.basis import Basis
from rothe_cli.model.particles import Particles
from rothe_cli.parallel import Team
from rothe_cli.particles import integrals
from rothe_cli.particles.family import angular_momentum, parity_of, unmixed
from rothe_cli.particles.integrals import ParticleOperator
from rothe_cli.pulses.products import Products
from rothe_cli.pulses.region import Region
from rothe_cli.subspace.sector import Sector
from rothe_cli.subspace.splitting import MIDPOINT, Splitting, Strengths

Report = Callable[[str, float], None]

_CHUNK, _PAST_THE_END = 256, 8  # samples; a spline's slope is poor at its end
_PHASE = 3.0  # radians in a substep, between the highest state and the lowest
_COMPACT = 1 / 3  # of the absorber's radius: bound states that are smaller never feel it
_DEGENERATE = 1e-3  # of a level's binding
_FIRMER = 100  # than for a list of levels, is the parting of angular momenta


def squared_radius(particles: Particles) -> ParticleOperator:
    """The sum of the particles' squared distances from the centre."""
    spread = particles.places.T @ particles.places
    return ParticleOperator(0 * spread, spread=spread)


class Bound(NamedTuple):
    """A level that lies within the absorber."""

    energy: float
    parity: int
    angular_momentum: int
    sector: int
    amplitudes: np.ndarray  # among the sector's lowest eigenstates


class Motion(NamedTuple):
    """At every sample. The dipole includes what was absorbed; the norm and the energy do not."""

    time: np.ndarray
    norm: np.ndarray
    energy: np.ndarray  # without the field
    dipole: np.ndarray
    outside: np.ndarray  # the dipole of what was absorbed
    acceleration: np.ndarray
    levels: np.ndarray  # (samples, levels), their amplitudes
    bound: float  # at the end, the population below the threshold
    high: float  # the part of that in levels that come near the absorber
    states: np.ndarray  # (kept samples, sectors, size)


class Driven:
    """All ranks share the integrals. Only rank 0 goes on, and has anything but the `basis`.

    highest: the energy above which eigenstates are dropped.
    """

    def __init__(
        self,
        products: Products,
        basis: Basis,
        region: Region,
        threshold: float,
        highest: float,
        team: Team,
        report: Report,
    ) -> None:
        self.products, self.basis, self.region, self.threshold = products, basis, region, threshold
        particles, span = products.particles, products.span(basis, team)
        self._mobility = products.charge**2 / region.mass
        self.frames: list[np.ndarray] = []
        self.energies: list[np.ndarray] = []

        def matrices(operator: ParticleOperator) -> list[np.ndarray]:
            return span.operator(products.elements(operator))

        report("matrix elements", 0.0)
        both = span.matrices(products.elements(integrals.hamiltonian(particles)))
        report("diagonalising", 0.3)
        while both[0] and not team.rank:
            sector = Sector(both[0].pop(0), both[1].pop(0), None, span.size)
            count = max(int(np.searchsorted(sector.energies, highest)), 1)
            self.energies.append(sector.energies[:count])
            self.frames.append(sector.coefficients(np.eye(len(sector.energies), count)))
        report("the absorber", 0.55)
        squares = self._among(matrices(squared_radius(particles)))
        rotations: Sequence[np.ndarray | None] = [None] * len(squares)
        if particles.is_spherical:
            rotations = matrices(integrals.squared_angular_momentum(particles))
        report("the dipole", 0.75)
        dipoles = matrices(integrals.dipole_moment(particles))
        if team.rank:
            return
        # Each sector's lower triangle holds its bras with the other's kets.
        joining = np.tril(dipoles[0]) + np.tril(dipoles[-1], -1).T
        self._is_high = [own.diagonal() > (_COMPACT * region.radius) ** 2 for own in squares]
        self._prepare_steps(self.frames[0].T @ joining @ self.frames[-1], squares)
        self.levels = _in_order(
            [level for s, own in enumerate(squares) for level in self._bound(s, own, rotations[s])],
            threshold,
        )

    def _among(self, matrices: list[np.ndarray]) -> list[np.ndarray]:
        return [frame.T @ own @ frame for frame, own in zip(self.frames, matrices, strict=False)]

    def _prepare_steps(self, dipole: np.ndarray, squares: list[np.ndarray]) -> None:
        if len(squares) == 1:
            lengths, *turns = linalg.eigh(dipole, driver="evd")
        else:  # the singular vectors; those of tiny values are inexact, and have no effect
            values, right = linalg.eigh(dipole.T @ dipole, driver="evd")
            right = right[:, values > 1e-14 * values[-1]]
            lengths = np.linalg.norm(left := dipole @ right, axis=0)
            turns = [left / lengths, right]
        rates, sinks = zip(*map(self._absorber, self.energies, squares, self._is_high), strict=True)
        self._splitting = Splitting(self.energies, lengths, turns, rates, sinks)
        velocity = np.subtract.outer(self.energies[0], self.energies[-1]) * dipole
        absorbers = [own * rate @ own.T for own, rate in zip(sinks, rates, strict=True)]
        inside = np.array([dipole, velocity], np.float32) * len(squares)
        first, last = absorbers[0].astype(np.float32), absorbers[-1].astype(np.float32)
        self._measured = np.concatenate([inside, first @ inside + inside @ last])

    def _absorber(
        self, energies: np.ndarray, squares: np.ndarray, is_high: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """It is a function of the matrix of r^2, so its sinks are that matrix's eigenvectors."""
        radius = self.region.radius
        feels = (energies > self.threshold) | is_high
        if not feels.any():
            return np.empty(0), np.empty((len(energies), 0))
        values, vectors = linalg.eigh(squares[np.ix_(feels, feels)], driver="evd")
        beyond = values > radius**2
        sinks = np.zeros((len(energies), beyond.sum()))
        sinks[feels] = vectors[:, beyond]
        return self.region.rates(np.sqrt(values[beyond])), sinks

    def _bound(self, sector: int, squares: np.ndarray, rotation: np.ndarray | None) -> list[Bound]:
        particles, energies = self.products.particles, self.energies[sector]
        is_inside = squares.diagonal() < (0.7 * self.region.radius) ** 2
        inside = np.flatnonzero(is_inside & (energies < self.threshold))
        states, moments = np.eye(len(energies))[:, inside], np.full(len(inside), np.nan)
        if rotation is not None and len(inside):
            frame = self.frames[sector][:, inside]
            rotation = frame.T @ rotation @ frame
            turn = unmixed(particles, energies[inside], _FIRMER * rotation)
            states, moments = states @ turn, (turn * (rotation @ turn)).sum(axis=0)
        parity = parity_of(particles, sector)
        return [
            Bound(float(energies @ own**2), parity, angular_momentum(moment, parity), sector, own)
            for own, moment in zip(states.T, moments, strict=True)
        ]

    def move(
        self,
        start: int,
        strengths: Strengths,
        dt: float,
        samples: int,
        kept: np.ndarray,
        report: Callable[[float], None],
    ) -> Motion:
        """From level number `start`, over so many samples after the first."""
        splitting, energies = self._splitting, self._splitting.energies
        levels = np.zeros((len(self.levels), *energies.shape))
        for row, level in zip(levels, self.levels, strict=True):
            row[level.sector, : len(level.amplitudes)] = level.amplitudes
        reach = max(own[-1] for own in self.energies) - min(own[0] for own in self.energies)
        scheme = MIDPOINT.times_finer(max(1, math.ceil(dt * reach / _PHASE)))
        time, wanted = dt * np.arange(samples + 1 + _PAST_THE_END), np.union1d(kept, [samples])

        def held(times: np.ndarray) -> np.ndarray:
            return strengths(np.minimum(times, time[samples]))

        rows = levels[start][None] + 0j
        found, states = [self._measure(rows, levels)], [rows[: int(wanted[0] == 0)]]
        for first in range(0, len(time) - 1, _CHUNK):
            steps = range(first, min(first + _CHUNK, len(time) - 1))
            rows = splitting.advance(rows[-1], scheme, dt, steps, held)
            states.append(rows[np.isin(np.add(steps, 1), wanted)])
            found.append(self._measure(rows, levels))
            report(steps.stop / len(time))
        norm, energy, amplitudes, means = map(np.concatenate, zip(*found, strict=True))
        falling = self._mobility * held(time) * (1 - norm)
        outside, acceleration = _of_absorbed(time, means, falling)
        dipole = means[:, 0] + outside
        # Halfway between two kicks the dipole is ahead of its smooth course by this much.
        dipole -= (
            (dt / scheme.parts) ** 2 / 24 * self.products.particles.total_strength * held(time)
        )
        stored = np.concatenate(states)
        bound = np.abs(stored[-1] * (energies < self.threshold)) ** 2
        high = (bound * splitting.state(self._is_high).real).sum()
        own = slice(samples + 1)
        return Motion(
            *(time[own], norm[own], energy[own], dipole[own], outside[own], acceleration[own]),
            *(amplitudes[own], bound.sum(), high, stored[np.isin(wanted, kept)]),
        )

    def _measure(self, rows: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, ...]:
        weights = rows.real**2 + rows.imag**2
        left, right = rows[:, 0, : len(self.energies[0])], rows[:, -1, : len(self.energies[-1])]
        columns = np.ascontiguousarray(right.T, np.complex64).view(np.float32)
        acted = (self._measured @ columns).view(np.complex64)
        means = np.einsum("tk,mkt->tm", left.conj(), acted)
        flat = levels.reshape(len(levels), -1)
        used = flat.any(axis=0)
        return (
            weights.sum(axis=(1, 2)),
            np.tensordot(weights, self._splitting.energies),
            rows.reshape(len(rows), -1)[:, used] @ flat[:, used].T,
            (means * [1, 1j, 1, 1j]).real,
        )

    def in_gaussians(self, states: np.ndarray) -> tuple[Basis, np.ndarray]:
        """With the coefficients of their real and imaginary parts, (states, sectors, 2K)."""
        gaussians, sums = self.products.expanded(self.basis)
        found = []
        for sector, frame in enumerate(self.frames):
            own = frame @ states[:, sector, : frame.shape[1]].T
            found.append((sums.T @ own.reshape(self.basis.size, -1)).reshape(-1, len(states)).T)
        return gaussians, np.stack(found, axis=1)


def _of_absorbed(
    time: np.ndarray, means: np.ndarray, falling: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Its dipole, if it moves on freely in the field, and the acceleration of the whole dipole.

    means: the dipole, its velocity, and what the absorber takes of the two in a unit of time.
    falling: the acceleration that the field gives to what has been absorbed.
    """
    _, velocity, lost_dipole, lost_velocity = means.T
    curves = np.column_stack([velocity, lost_dipole, lost_velocity + falling])
    spline = interpolate.make_interp_spline(time, curves, 7)
    once, twice = (spline.antiderivative(order)(time) for order in (1, 2))
    return once[:, 1] + twice[:, 2], spline(time, nu=1)[:, 0] + curves[:, 2]


def _in_order(levels: list[Bound], threshold: float) -> list[Bound]:
    """By energy, and by angular momentum where the energies may well be equal."""
    ordered, shell, keys = sorted(levels, key=lambda level: level.energy), -math.inf, []
    for level in ordered:
        if level.energy - shell > _DEGENERATE * (threshold - level.energy):
            shell = level.energy
        keys.append((shell, level.angular_momentum))
    return [ordered[index] for index in sorted(range(len(keys)), key=keys.__getitem__)]

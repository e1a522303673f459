"""Classical paths from a Gaussian's Wigner function: a rough idea of where its packet will go."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rothe_cli.model.motion import Motion
from rothe_cli.model.polynomial import Polynomial
from rothe_cli.model.problem import Problem
from rothe_cli.model.surfaces import Potential, entry_of
from rothe_cli.model.wells import Landscape

_PATHS, _MOST_STEPS, _FEWEST_STEPS = 400, 300, 100
_USUAL_TOLERANCE = 0.01
_PHASE = 0.35  # radians of the fastest mode in a step
_STEEP_FALL = 20.0  # in the packet's energy scale: a path that has fallen so far is gone


class Packet(NamedTuple):
    """exp(-(r - position)^T exponent (r - position) + i momentum.r), with a real exponent."""

    exponent: np.ndarray
    position: np.ndarray
    momentum: np.ndarray
    surface: int
    motion: Motion

    @property
    def widths(self) -> np.ndarray:
        return np.sqrt(np.linalg.inv(4 * self.exponent).diagonal())

    @property
    def energy_scale(self) -> float:
        return max(self.motion.quantum / 2, self.motion.variance**0.5)


class Swarm(NamedTuple):
    places: np.ndarray  # (times, paths, D). A path that is gone stays where it was last.
    is_gone: np.ndarray  # (paths,): down a steep slope, or into a pole
    step: float


def swarm(problem: Problem, packet: Packet, duration: float, tolerance: float) -> Swarm:
    """With coupled states, half of the paths stay on the packet's own, and half take the lowest."""
    if not problem.surfaces:
        return paths_on_own_state(problem, packet, duration, tolerance, _PATHS)
    own = paths_on_own_state(problem, packet, duration, tolerance, _PATHS // 2)
    low = _paths(problem, problem.potential, packet, duration, tolerance, _PATHS // 2)
    return Swarm(np.hstack([own.places, low.places]), np.append(own.is_gone, low.is_gone), own.step)


def paths_on_own_state(
    problem: Problem, packet: Packet, duration: float, tolerance: float, count: int
) -> Swarm:
    own = entry_of(problem.potential, packet.surface, packet.surface)
    return _paths(problem, own, packet, duration, tolerance, count)


@np.errstate(all="ignore")
def _paths(
    problem: Problem,
    potential: Potential,
    packet: Packet,
    duration: float,
    tolerance: float,
    count: int,
) -> Swarm:
    """By the leapfrog method. A tight tolerance widens the Wigner function."""
    widening = max(1.0, math.log(tolerance) / math.log(_USUAL_TOLERANCE)) ** 0.5
    draws = widening * np.random.default_rng(0).normal(size=(2, count, problem.dimensions))
    factor = np.linalg.cholesky(packet.exponent)
    places = packet.position + draws[0] @ np.linalg.inv(2 * factor)
    momenta = packet.momentum + draws[1] @ factor.T
    vibrations = packet.motion.quanta[~packet.motion.is_electronic]
    dt = min(_PHASE / vibrations.max(), duration / _FEWEST_STEPS)
    force, field = _force(potential, packet.widths), problem.field
    pull = field and _force(entry_of(field.dipole, packet.surface, packet.surface), packet.widths)
    landscape = Landscape(potential, packet.widths)
    floor = np.median(landscape.height(places)) - _STEEP_FALL * packet.energy_scale
    is_gone, visited = np.zeros(len(places), bool), [places]
    for step in range(min(round(duration / dt), _MOST_STEPS)):
        forces = force(places)
        if field and pull:
            forces -= field.strength(step * dt) * pull(places)
        momenta = momenta + (dt if step else dt / 2) * forces
        moved = places + dt * momenta / problem.masses
        # A step too long for a wall throws a path far off, which its jump in speed shows.
        jumps = (dt * forces) ** 2 @ (0.5 / problem.masses)
        is_gone |= ~(jumps < _STEEP_FALL * packet.energy_scale) | ~np.isfinite(moved).all(axis=1)
        is_gone |= landscape.height(places) < floor
        visited.append(places := np.where(is_gone[:, None], places, moved))
    return Swarm(np.array(visited), is_gone, dt)


def _force(potential: Potential, widths: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    if isinstance(potential, Polynomial):
        return lambda places: -potential.gradient(places)
    landscape = Landscape(potential, widths)
    return lambda places: -landscape.slopes(places, 0.1)[1] / widths

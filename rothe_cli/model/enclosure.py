"""The region that an absorber must leave alone, because a wave can still come back from it.

Whatever lies between this region and the absorber has to be covered with Gaussians, so the region
is kept tight. It is a sphere in mass-weighted coordinates.
"""

from __future__ import annotations

import math

import numpy as np

from rothe_cli.model.hollows import marked_points
from rothe_cli.model.problem import Problem
from rothe_cli.model.surfaces import entry_of, functions_of
from rothe_cli.model.swarm import Packet, Swarm, swarm
from rothe_cli.model.swing import swing
from rothe_cli.model.wells import Landscape

_DISTANCES = np.geomspace(0.25, 3000, 600)  # in widths
_ABRUPT = 0.03  # the change of a wavelength over 1 / (2 pi) of itself, from which a wave reflects
_BOTTOMLESS, _GENTLE_FALL = 40.0, 2.0  # in the packet's energy scale
_LEVEL = 0.1  # likewise: a rise that turns back too little to matter
_OFF_CENTRE = 0.3  # of the radius; a centre that is less far off is not worth losing a mirror for


@np.errstate(all="ignore")
def enclosure(
    problem: Problem, packet: Packet, duration: float, tolerance: float, centre: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Its centre, unless that is given, and its radius along each axis."""
    depth, is_open = math.log(1 / tolerance), np.isinf(problem.periods)
    weights = np.sqrt(problem.masses) * is_open
    paths = swarm(problem, packet, duration, tolerance)
    quivers = swing(problem, packet.position, packet.widths, packet.surface, duration).radii
    lines = zip(np.diag(packet.widths)[is_open], (quivers / packet.widths)[is_open], strict=True)
    spills = bool(paths.is_gone.any())
    ends = np.array(
        [
            _end_of_line(problem, packet, sign * step, duration, depth, spills, quiver)
            for step, quiver in lines
            for sign in (1, -1)
        ]
    )
    slack = 2 * float(np.linalg.norm(quivers * weights))

    def radius(middle: np.ndarray) -> float:
        turns = np.quantile(_turning_radii(paths, middle, weights, slack), 1 - tolerance / 2)
        return max(turns, np.linalg.norm((ends - middle) * weights, axis=1).max())

    if centre is None:
        tenth = 10.0 ** np.floor(np.log10(packet.widths) - 0.3)
        bottom = Landscape(problem.potential, packet.widths).descend(packet.position[None])
        middles = [*bottom.points[~bottom.escaped], (ends.max(axis=0) + ends.min(axis=0)) / 2]
        centre = np.zeros(problem.dimensions)
        for middle in (np.round(middle / tenth) * tenth * is_open for middle in middles):
            if radius(middle) < (1 - _OFF_CENTRE / 2) * radius(centre):
                centre = middle
    # Where little leaves, room costs nothing, and the tails of bound states need it.
    margin = 1.04 + 0.15 * math.exp(-paths.is_gone.mean() / tolerance)
    return centre, margin * radius(centre) / weights


def _turning_radii(
    paths: Swarm, centre: np.ndarray, weights: np.ndarray, slack: float
) -> np.ndarray:
    """The farthest from which each path has come back by more than `slack`, or else its start."""
    radii = np.linalg.norm((paths.places - centre) * weights, axis=2)
    comes_back = np.minimum.accumulate(radii[::-1])[::-1] < radii - slack
    return np.maximum((radii * comes_back).max(axis=0), radii[0])


def _end_of_line(
    problem: Problem,
    packet: Packet,
    step: np.ndarray,
    duration: float,
    depth: float,
    spills: bool,
    quiver: float,
) -> np.ndarray:
    """How far a wave may get along one axis and yet return, by tunnelling or by reflection.

    spills: whether classical paths fall off the potential, and so show where its rim is.
    quiver: how many steps a field swings a free particle either way.
    """
    marks = [
        (point - packet.position) @ step / (step @ step)
        for point in marked_points(problem.potential)
    ]
    distances = np.union1d(_DISTANCES, [mark for mark in marks if mark > 0])
    points, mass = packet.position + distances[:, None] * step, step**2 @ problem.masses
    own = Landscape(entry_of(problem.potential, packet.surface, packet.surface), packet.widths)
    heights, scale = Landscape(problem.potential, packet.widths).height(points), packet.energy_scale
    tail, momentum = math.sqrt(2 * depth), abs(packet.momentum @ step)
    floor = np.median(own.height(packet.position + np.outer([-1, 0.5, 1], step)))
    energy = floor + (momentum**2 + 1) / (2 * mass)
    fast = floor + (momentum + tail / 2) ** 2 / (2 * mass)
    lengths = np.gradient(distances)
    actions = np.cumsum(np.sqrt(2 * mass * np.maximum(heights - fast, 0)) * lengths)
    momenta = np.sqrt(2 * mass * np.maximum(energy - heights, scale / 4))
    journeys = np.cumsum(mass * lengths / np.maximum(momenta, momentum + tail / 2))
    is_reached = (actions < depth / 2) & (journeys < duration)
    reach = distances[is_reached].max(initial=0)
    if (is_reached & (heights < floor - _BOTTOMLESS * scale)).any():
        reach = 0.0 if spills else distances[np.argmax(heights < floor - _GENTLE_FALL * scale)]
    elif actions[is_reached.sum() :][:1].max(initial=0) < depth / 2:  # the line is open
        entries = [
            Landscape(f, packet.widths).height(points) for f in functions_of(problem.potential)
        ]
        slopes = np.abs(np.gradient(entries, distances, axis=1)).max(axis=0)
        is_uneven = np.abs(heights - heights[is_reached.sum() - 1]) > _LEVEL * scale
        is_abrupt = (mass * slopes > _ABRUPT * momenta**3) | (is_uneven & (heights > energy))
        reach = distances[is_reached & is_abrupt].max(initial=0) + 2 * quiver
        # An absorber that is thinner than a wave is long reflects it.
        reach = max(
            1.2 * reach, 2 * np.pi / momenta[is_reached][-1:].max(initial=1e-3 * momenta[0])
        )
    return packet.position + max(reach, 1.15 * tail) * step

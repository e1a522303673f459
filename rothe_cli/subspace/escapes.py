"""Gaussians on the classical paths that leave through the absorber.

A run loses its few Gaussians through the likeliest exit, and may never find the others. The span
would then hold back whatever should leave by those.
"""

from __future__ import annotations

import numpy as np

from rothe_cli.gaussians.state import Basis
from rothe_cli.model.mask_shape import MaskShape
from rothe_cli.model.problem import Problem
from rothe_cli.model.swarm import Packet, paths_on_own_state
from rothe_cli.subspace.family import CHECK_SHARE
from rothe_cli.subspace.pool import typical_exponent

_PATHS = 1000
_SHARE_A_TOLERANCE, _MOST_SHARE = 0.01, 0.12  # of a basis, by the share of the paths that leave
_COVERED = 0.7  # of a run's Gaussians: within their radius it needs no help
_FURTHEST = 1.3  # in units of the absorber's radius


class Escapes:
    def __init__(self, problem: Problem, packet: Packet, duration: float, tolerance: float) -> None:
        paths = paths_on_own_state(problem, packet, duration, tolerance, _PATHS)
        self._surface, self._tolerance, self._masses = packet.surface, tolerance, problem.masses
        moves = np.diff(paths.places, axis=0)
        self._places, self._ends = paths.places[1:-1], paths.places[-1]
        self._speeds = (moves[1:] + moves[:-1]) / (2 * paths.step)
        self._speeds *= moves[1:].any(axis=2, keepdims=True)  # none, once a path is gone

    def share(self, mask: MaskShape) -> float:
        """Of a basis."""
        leaving = float(self._leave(mask).mean())
        return min(_SHARE_A_TOLERANCE * leaving / self._tolerance, _MOST_SHARE)

    def among(self, pool: Basis, count: int, mask: MaskShape) -> Basis:
        """The pool with up to so many more, placed so that the check gets its share of them."""
        own, radii = pool[pool.labels == self._surface], mask.radius(self._places)
        if not own.size:
            return pool
        covered = min(np.quantile(mask.radius(own.positions), _COVERED), _COVERED)
        is_on_its_way = np.minimum.accumulate(radii[::-1])[::-1] > covered
        lengths = np.linalg.norm(self._speeds * mask.scales, axis=2)
        lengths *= self._leave(mask) & is_on_its_way & (radii < _FURTHEST)
        if not (count := min(count, own.size, int(np.count_nonzero(lengths)))):
            return pool
        drawn = np.random.default_rng(0).choice(
            lengths.size, count, False, lengths.ravel() / lengths.sum()
        )
        chosen = np.unravel_index(drawn, lengths.shape)
        exponents = np.tile(typical_exponent(own) + 0j, (count, 1, 1))
        new = own[:count].changed(
            exponents, self._places[chosen], self._speeds[chosen] * self._masses
        )
        first = round(CHECK_SHARE * pool.size)
        return pool[:first].joined(new).joined(pool[first:])

    def _leave(self, mask: MaskShape) -> np.ndarray:
        """Whether each path ends in the absorber."""
        return mask.radius(self._ends) > 1

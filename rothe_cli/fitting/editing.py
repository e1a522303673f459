"""Change which Gaussians a fit has: remove some, or add some where the residual is largest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rothe_cli.fitting.linalg import inverse_diagonal
from rothe_cli.fitting.objective import Evaluation, Objective
from rothe_cli.gaussians.packed import PackedBasis, tangent_size

_CANDIDATES = 128  # tried in all
_FEWEST_CANDIDATES = 16  # for each Gaussian that is added


@dataclass(frozen=True)
class Edit:
    basis: PackedBasis
    parents: np.ndarray  # for each Gaussian, the one that it was, or was drawn near


def removal_costs(at: Evaluation) -> np.ndarray:
    """How much the value grows if one Gaussian goes and the others' coefficients make up for it."""
    return np.abs(at.coefficients) ** 2 / inverse_diagonal(at.factor)


def edited(
    objective: Objective,
    at: Evaluation,
    removed: np.ndarray | list[int],
    additions: int,
    rng: np.random.Generator,
    real: bool = False,
) -> Edit:
    parents = np.delete(np.arange(at.basis.size), removed)
    basis = at.basis.basis[parents]
    if additions:
        tries = max(_CANDIDATES // additions, _FEWEST_CANDIDATES)
        weights = np.abs(at.coefficients[parents]) + 1e-300
        sources = rng.choice(parents, additions * tries, p=weights / weights.sum())
        moves = random_moves(rng, len(sources), basis.dimensions)
        candidates = PackedBasis(at.basis.basis[sources]).moved(moves.real + 0j if real else moves)
        gains = objective.gains(at, candidates).reshape(additions, tries)
        best = gains.argmax(axis=1) + tries * np.arange(additions)
        basis, parents = basis.joined(candidates.basis[best]), np.append(parents, sources[best])
    return Edit(PackedBasis(basis), parents)


def random_moves(rng: np.random.Generator, count: int, d: int) -> np.ndarray:
    """Moves of about a width in phase space, with a small change of shape."""
    moves = rng.normal(size=(count, tangent_size(d), 2)).view(complex)[..., 0]
    for part, length in ((moves[:, 1 : 1 + d], 1.0), (moves[:, 1 + d :], 0.2)):
        part *= length * rng.uniform(0.5, 1.5, (count, 1)) / np.linalg.norm(part, axis=1)[:, None]
    return moves

"""The lowest energy that a basis of real Gaussians allows:

    minimise over c   (c^T H c / quantum + regularization |c|^2) / c^T S c.

The penalty keeps the Gaussians from merging, and the result stays an upper bound. In units of a
typical `quantum` of energy, the value grows about as the squared distance from the ground state.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from rothe_cli.fitting.linalg import cholesky, outside_parts, real_dot
from rothe_cli.fitting.objective import Evaluation, to_gradient
from rothe_cli.gaussians.integrals import between, matrices, own_actions, projections
from rothe_cli.gaussians.operator import Operator
from rothe_cli.gaussians.packed import PackedBasis
from rothe_cli.parallel import Team


class Rayleigh:
    def __init__(
        self, operator: Operator, quantum: float, regularization: float, distance: float, team: Team
    ) -> None:
        """`operator` is H minus an energy below the ground state's; a basis that goes lower fails.

        `distance` is a guess at the squared distance from the ground state.
        """
        self.operator, self.quantum, self.team = operator, quantum, team
        self.regularization, self.distance = regularization, distance

    def evaluate(self, basis: PackedBasis) -> Evaluation:
        overlap, hamiltonian = matrices(basis, self.operator, 1, self.team)
        normal = hamiltonian / self.quantum + self.regularization * np.eye(basis.size)
        factor = cholesky(normal.copy())
        # S may be singular, but `normal` is not, so the eigenproblem is solved upside down.
        last = basis.size - 1
        try:
            inverse, vector = linalg.eigh(overlap.real, normal.real, subset_by_index=(last, last))
        except ValueError as error:
            raise FloatingPointError("the energy is not finite") from error
        coefficients = vector[:, 0] / np.sqrt(inverse[0]) + 0j
        noise = np.finfo(float).eps * real_dot(coefficients, coefficients)
        return Evaluation(basis, coefficients, 1 / inverse[0], self.distance, noise, normal, factor)

    def gradient(self, at: Evaluation) -> np.ndarray:
        weights = np.outer([-at.value, 1 / self.quantum], at.coefficients)
        term = at.basis.side(self.operator), self.operator, weights
        return to_gradient(projections(at.basis, [term], self.team), at.coefficients)

    def gains(self, at: Evaluation, candidates: PackedBasis) -> np.ndarray:
        """The second-order fall in the value from adding each candidate."""
        overlap, hamiltonian = between(candidates, at.basis, self.operator, 1, self.team)
        pull = (hamiltonian / self.quantum - at.value * overlap) @ at.coefficients
        own = np.abs(own_actions(candidates, self.operator)[:, 0]) / self.quantum
        normal = hamiltonian / (self.quantum * np.sqrt(own)[:, None])
        return np.abs(pull) ** 2 / (own * outside_parts(at.factor, normal))

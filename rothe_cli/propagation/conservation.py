"""Restore the norm and the energy after a fit, at the least cost in Rothe error.

    minimise (c - c0)^dagger K (c - c0)   subject to   c^dagger M_k c = target_k

K is the fit's normal matrix. Each iteration solves this with the constraints made linear about the
last c, which takes one Lagrange multiplier for each of them.
"""

from __future__ import annotations

import numpy as np

from rothe_cli.fitting.linalg import real_dot
from rothe_cli.fitting.objective import Evaluation
from rothe_cli.gaussians.integrals import expectations
from rothe_cli.kernels.constraints import meet_constraints


def conserve(
    fitted: Evaluation,
    stack: np.ndarray,
    norm: float | None,
    energy: float | None,
    allowance: float,
) -> tuple[np.ndarray, bool]:
    """Coefficients with this <psi|psi> and this <H>/<psi|psi>, and whether they have the energy.

    stack: S and H. The energy is given up if it is out of reach, or if it adds more to r than four
    times the fit's own r plus `allowance`.
    """
    overlap, hamiltonian = stack
    if energy is not None:
        count = 1 if norm is None else 2
        constraints = np.empty((count, *overlap.shape), dtype=complex)
        np.add(hamiltonian, np.multiply(overlap, -energy, constraints[0]), constraints[0])
        constraints[1:] = overlap
        targets = np.array([0.0, norm][:count])
        coefficients = fitted.coefficients.copy()
        if meet_constraints(fitted.factor, constraints, targets, coefficients):
            change = coefficients - fitted.coefficients
            if real_dot(change, fitted.normal_matrix @ change) < 4 * fitted.residual + allowance:
                return coefficients, True
    if norm is None:
        return fitted.coefficients, False
    return fitted.coefficients * np.sqrt(norm / expectations(overlap, fitted.coefficients)), False

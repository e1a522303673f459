"""Absorb what has escaped: multiply by the mask, and fit the product with as many Gaussians."""

from __future__ import annotations

import logging

import numpy as np

from rothe_cli.fitting.least_squares import LeastSquares, Target
from rothe_cli.fitting.linalg import real_dot
from rothe_cli.gaussians.integrals import applied, expectations, matrices
from rothe_cli.gaussians.packed import PackedBasis, times_exponentials
from rothe_cli.gaussians.state import Basis
from rothe_cli.parallel import Team
from rothe_cli.propagation.mask_function import RIPPLE, GaussianSum, MaskFunction
from rothe_cli.settings.numerics import MaskSettings

log = logging.getLogger("rothe")


class Mask:
    def __init__(self, settings: MaskSettings, regularization: float, team: Team) -> None:
        self.settings = settings
        self.regularization = regularization
        self.team = team
        self.function = function = MaskFunction(settings.inner, settings.outer, settings.gaussians)
        if function.outer > settings.outer:
            log.warning(
                f"With {settings.gaussians} Gaussians the mask reaches zero only at r = "
                f"{function.outer:.3g}, not at mask.outer = {settings.outer:g}. "
                "Raise mask.gaussians to make it steeper."
            )
        if function.terms.error > RIPPLE:
            log.warning(
                f"With {settings.gaussians} Gaussians the mask has a ripple of "
                f"{function.terms.error:.0e}, which distorts the bound part too. "
                "Raise mask.gaussians."
            )

    def refit(self, basis: PackedBasis, coefficients: np.ndarray) -> LeastSquares | None:
        """The fit of M psi, or None if |M psi - psi| is within the threshold."""
        norm = expectations(matrices(basis, None, 0, self.team), coefficients)[0]
        kept = _product(self.function.kept, basis.basis, coefficients)
        change = norm - real_dot(coefficients, applied(basis, *kept, None, 0, self.team))
        if change <= self.settings.threshold**2 * norm:
            return None
        masked = _product(self.function.terms, basis.basis, coefficients)
        column = applied(basis, *masked, None, 0, self.team)
        target = Target(*masked, change - norm + 2 * real_dot(coefficients, column))
        fit = LeastSquares(target, self.regularization, self.team, uncertainty=10 * self.function.kept.error * norm)
        fit.remember(basis, column)
        return fit


def _product(
    function: GaussianSum, basis: Basis, coefficients: np.ndarray
) -> tuple[PackedBasis, np.ndarray]:
    """function(|r|) psi, with -gamma |r|^2 = -gamma (q.q + 2 q.y + y.y) about each Gaussian."""
    size, d = basis.positions.shape
    square = np.empty((size, 1 + d + d * d))
    square[:, 0] = (basis.positions**2).sum(axis=1)
    square[:, 1 : 1 + d] = 2 * basis.positions
    square[:, 1 + d :] = 2 * np.eye(d).ravel()
    quadratics = np.multiply.outer(-function.exponents, square).reshape(-1, 1 + d + d * d)
    product, logarithms = times_exponentials(basis[np.arange(len(quadratics)) % size], quadratics)
    return PackedBasis(product), np.outer(function.weights, coefficients).ravel() * np.exp(logarithms)

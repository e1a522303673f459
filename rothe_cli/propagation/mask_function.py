"""The mask as a sum of Gaussians, M(r) = sum_i d_i exp(-gamma_i r^2), for any radii.

A mask is applied thousands of times, so any ripple inside the inner radius builds up. Complex
exponents, in conjugate pairs, give far less of it than real ones. They are found by ESPRIT: in
s = r^2 the sum is one of exponentials, whose rates are the eigenvalues of a shift in s.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

RIPPLE = 1e-6  # the mask's departure from the smooth step that it stands for
_CHANGE_RIPPLE = 1e-9  # far below the square of any sensible threshold
_STEEPNESS = 3.0  # erfc(3)/2 = 1e-5 is how far the step is from 1 and 0 at its ends
# outer / inner. The step ends early if it can, which frees the Gaussians sooner. A gentler step
# than the widest would need exponents on many scales.
_PREFERRED, _WIDEST = 1.55, 2.5
_SAMPLES = 160


@dataclass(frozen=True)
class GaussianSum:
    """sum_i weights[i] exp(-exponents[i] r^2), which is real."""

    exponents: np.ndarray
    weights: np.ndarray
    error: float  # the largest departure from the fitted function

    def __call__(self, radii: np.ndarray) -> np.ndarray:
        return (np.exp(-np.multiply.outer(np.square(radii), self.exponents)) @ self.weights).real

    def folded(self) -> GaussianSum:
        """Half the terms, one for each conjugate pair, whose real part is the same function."""
        upper = np.where(self.exponents.imag < 0, self.exponents.conj(), self.exponents)
        exponents, places = np.unique(upper, return_inverse=True)
        weights = np.zeros(len(exponents), dtype=complex)
        np.add.at(
            weights, places, np.where(upper == self.exponents, self.weights, self.weights.conj())
        )
        return GaussianSum(exponents, weights, self.error)


def _fit(
    function: Callable[[np.ndarray], np.ndarray], reach: float, most: int, tolerance: float
) -> GaussianSum:
    """The shortest sum within `tolerance` of a function that is zero past `reach`, or the best."""
    squares = np.linspace(0, 2 * reach**2, 2 * _SAMPLES)
    hankel = function(np.sqrt(squares))[np.add.outer(range(_SAMPLES), range(_SAMPLES))]
    strengths, modes = np.linalg.eigh(hankel)
    order = np.argsort(-np.abs(strengths))
    needed = np.count_nonzero(np.abs(strengths) > 100 * tolerance)
    radii = np.linspace(0, 2 * reach, 600)
    values = function(radii)
    best = GaussianSum(np.empty(0), np.empty(0), np.inf)
    for count in range(min(most, int(needed)), min(most, int(needed) + 10) + 1):
        kept = modes[:, order[:count]]
        ratios = np.linalg.eigvals(np.linalg.lstsq(kept[:-1], kept[1:])[0]).astype(complex)
        exponents = -np.log(ratios[np.abs(ratios) < 1]) / squares[1]
        terms = np.exp(-np.outer(radii**2, exponents))
        weights = np.linalg.lstsq(terms, values)[0]
        error = float(np.abs(terms @ weights - values).max())
        if error < best.error:
            best = GaussianSum(exponents, weights, error)
        if error <= tolerance:
            break
    return best


class MaskFunction:
    """One inside `inner` and zero beyond `outer`, in at most `gaussians` terms.

    If so few terms cannot fall so fast, the mask stays flat inside and reaches zero further out.
    """

    def __init__(self, inner: float, outer: float, gaussians: int) -> None:
        erfc = np.vectorize(math.erfc)  # scipy.special is slow to import

        def step(radii: np.ndarray) -> np.ndarray:
            middle, half_width = np.log(inner * self.outer) / 2, np.log(self.outer / inner) / 2
            logarithms = np.log(np.maximum(radii, 1e-3 * inner))
            return erfc(_STEEPNESS * (logarithms - middle) / half_width) / 2

        self.outer = min(outer, _PREFERRED * inner)
        while True:
            self.terms = _fit(step, self.outer, gaussians, RIPPLE)
            if self.terms.error <= RIPPLE or self.outer >= _WIDEST * inner:
                break
            self.outer *= 1.04

    @cached_property
    def kept(self) -> GaussianSum:
        """|M psi - psi|^2 = Re <psi|1 - kept|psi>."""
        most = _SAMPLES // 2
        return _fit(lambda r: 1 - (1 - self(r)) ** 2, self.outer, most, _CHANGE_RIPPLE).folded()

    def __call__(self, radii: np.ndarray) -> np.ndarray:
        return self.terms(radii)

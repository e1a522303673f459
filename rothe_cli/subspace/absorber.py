"""The mask as an absorbing potential W, which makes the Hamiltonian H - i W.

W is a function of the mask's squared radius, which is a quadratic. So within the subspace it is
that function of the quadratic's matrix: one more pass of integrals, whatever the mask's shape.
"""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from rothe_cli.config.schema.run import Settings
from rothe_cli.gaussians.state import Basis
from rothe_cli.model.mask_shape import MaskShape
from rothe_cli.model.polynomial import Polynomial

if TYPE_CHECKING:
    from rothe_cli.subspace.family import Family
    from rothe_cli.subspace.judge import Pair
    from rothe_cli.subspace.span import Span

_RAMP = 0.35  # the shortest, in units of the mask's inner radius
_STRENGTH = 4.0  # W at the end of the ramp, times the time that a wave takes to cross the shortest


def absorber_shape(settings: Settings) -> MaskShape | None:
    """The mask's shape, with the radii at which the absorber starts as its inner ones."""
    if settings.mask is None:
        return None
    shape, factor = settings.mask.shape(len(settings.initial.position)), settings.refine.absorber
    inner, outer = (tuple(factor * r for r in radii) for radii in (shape.inner, shape.outer))
    return dataclasses.replace(shape, inner=inner, outer=outer)


def squared_radius(shape: MaskShape) -> Polynomial:
    d = len(shape.centre)
    total = Polynomial(d, {})
    for axis, (centre, scale) in enumerate(zip(shape.centre, shape.scales, strict=True)):
        distance = (Polynomial.coordinate(d, axis) - Polynomial.constant(d, centre)) * float(scale)
        total = total + distance * distance
    return total


def place_sinks(
    span: Span, family: Family, shape: MaskShape, pairs: dict[int, Pair]
) -> dict[int, np.ndarray]:
    """Give the sectors the eigenfunctions of the radius that lie beyond 1, and return their radii.

    They are made of all the Gaussians. The outer ones alone could not cancel their own inner
    tails, through which bound states would then drain.
    """
    matrices, radii = span.operator(family.times(squared_radius(shape))), {}
    for symmetry, pair in pairs.items():
        squares, pair.full.sinks = pair.full.eigenfunctions_above_one(matrices[symmetry])
        pair.check.sinks, radii[symmetry] = pair.in_check(pair.full.sinks), np.sqrt(squares)
    return radii


class Absorber:
    """It starts at the mask's inner radius, and rises as the square of the depth.

    The further the basis reaches, the more gently it rises, and so the less it reflects.
    """

    def __init__(self, shape: MaskShape, basis: Basis, masses: np.ndarray) -> None:
        scales = np.asarray(shape.scales)
        variances = np.linalg.inv(4 * basis.exponents.real)
        widths = np.sqrt(np.linalg.eigvalsh(variances * np.outer(scales, scales))[:, -1])
        radii = shape.radius(basis.positions)
        # The speed of the Gaussians that come nearest, with their own spread of momenta.
        nearest = np.argsort(-(radii + widths))[: 1 + basis.size // 10]
        exponents = basis.exponents[nearest]
        spreads = 4 * np.einsum("nij,njk,nki->ni", exponents, variances[nearest], exponents.conj())
        squares = (basis.momenta[nearest] ** 2 + spreads.real) @ (scales / masses) ** 2
        self._height = _STRENGTH * np.sqrt(np.median(squares)) / _RAMP
        self._ramp = max(_RAMP, np.quantile(radii, 0.95) - 1)

    def rates(self, radii: np.ndarray, start: float = 1.0) -> np.ndarray:
        """W at the sinks."""
        return self._height * (np.maximum(radii - start, 0) / self._ramp) ** 2

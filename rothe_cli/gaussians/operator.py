"""Operators of the form kinetic energy plus polynomial, as the kernels want them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from rothe_cli.kernels.lanes import empty_lanes
from rothe_cli.kernels.moments import MomentPlan, MomentProgram
from rothe_cli.kernels.pair import workspace_slots
from rothe_cli.model.polynomial import Monomial, Polynomial


@dataclass(frozen=True, eq=False)
class Operator:
    """sum_i p_i^2 / (2 m_i) + V2 + W, where V2 is at most quadratic and W holds the rest."""

    quadratic: np.ndarray  # 1/m and V2, as `pack_actions` reads them
    program: MomentProgram  # W, and W^2 if the operator can be squared
    workspace: np.ndarray
    anharmonic_monomials: tuple[Monomial, ...] = ()
    anharmonic_coefficients: tuple[float, ...] = ()

    @property
    def origin(self) -> np.ndarray:
        return self.quadratic[1]


class OperatorFamily:
    """T + V + strength * coupling - shift. The moment tables are built once for all of them."""

    def __init__(
        self,
        potential: Polynomial,
        masses: np.ndarray | None = None,
        coupling: Polynomial | None = None,
        origin: np.ndarray | None = None,
        squared: bool = False,
    ) -> None:
        d = potential.dimensions
        origin = np.zeros(d) if origin is None else origin
        parts = [_about(part, origin) for part in (potential, coupling or Polynomial(d, {}))]
        self._quadratics = np.array([_quadratic_rows(part) for part in parts])
        self._quadratics[0, 0] = 0.0 if masses is None else 1 / masses
        self._quadratics[0, 1] = origin

        fixed, driven = (
            Polynomial(d, {a: value for a, value in part.terms.items() if sum(a) > 2})
            for part in parts
        )
        squares = [fixed * fixed, fixed * driven * 2.0, driven * driven] if squared else []
        support = sorted({*fixed.terms, *driven.terms})
        square_support = sorted({a for square in squares for a in square.terms})
        self._plan = MomentPlan(d, support, square_support)
        # Row k holds the coefficients that go with strength^k.
        self._coefficients = np.zeros((3, len(support) + len(square_support)))
        for row, part in zip(self._coefficients, (fixed, driven), strict=False):
            row[: len(support)] = [part.terms.get(a, 0.0) for a in support]
        for row, part in zip(self._coefficients, squares, strict=False):
            row[len(support) :] = [part.terms.get(a, 0.0) for a in square_support]
        self._workspace = empty_lanes(workspace_slots(d, self._plan.slots))
        # Bases remember their matrices by operator, so an unchanged one must be the same object.
        self.member = lru_cache(maxsize=2)(self._member)

    def _member(self, strength: float = 0.0, shift: float = 0.0) -> Operator:
        quadratic = self._quadratics[0] + strength * self._quadratics[1]
        quadratic[2, 0] -= shift
        constant, linear, square = self._coefficients
        coefficients = constant + strength * (linear + strength * square)
        support = tuple(self._plan.support)
        program = self._plan.with_coefficients(coefficients)
        own = tuple(coefficients[: len(support)])
        return Operator(quadratic, program, self._workspace, support, own)


@cache
def zero_operator(dimensions: int) -> Operator:
    """What the kernels are handed when only overlaps are wanted."""
    return OperatorFamily(Polynomial(dimensions, {})).member()


def _about(polynomial: Polynomial, origin: np.ndarray) -> Polynomial:
    """The same function, as a polynomial in r - origin."""
    if not origin.any():
        return polynomial
    d = polynomial.dimensions
    shifted = [Polynomial.coordinate(d, i) + Polynomial.constant(d, origin[i]) for i in range(d)]
    total = Polynomial(d, {})
    for monomial, value in polynomial.terms.items():
        term = Polynomial.constant(d, value)
        for axis in _factors(monomial):
            term = term * shifted[axis]
        total = total + term
    return total


def _factors(monomial: Monomial) -> list[int]:
    return [axis for axis, power in enumerate(monomial) for _ in range(power)]


def _quadratic_rows(polynomial: Polynomial) -> np.ndarray:
    rows = np.zeros((polynomial.dimensions + 4, polynomial.dimensions))
    for monomial, value in polynomial.terms.items():
        match _factors(monomial):
            case []:
                rows[2, 0] = value
            case [i]:
                rows[3, i] = value
            case [i, j]:
                rows[4 + i, j] += value
                rows[4 + j, i] += value
    return rows

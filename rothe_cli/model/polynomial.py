"""Real polynomials in several coordinates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

Monomial = tuple[int, ...]


@dataclass(frozen=True)
class Polynomial:
    """sum_a terms[a] * prod_i r_i^a_i. Zero terms are left out, and the rest are kept sorted."""

    dimensions: int
    terms: Mapping[Monomial, float]

    def __post_init__(self) -> None:
        kept = {a: float(value) for a, value in sorted(self.terms.items()) if value != 0}
        object.__setattr__(self, "terms", kept)

    @classmethod
    def constant(cls, dimensions: int, value: float) -> Polynomial:
        return cls(dimensions, {(0,) * dimensions: value})

    @classmethod
    def coordinate(cls, dimensions: int, axis: int) -> Polynomial:
        return cls(dimensions, {tuple(int(i == axis) for i in range(dimensions)): 1.0})

    @property
    def degree(self) -> int:
        return max(map(sum, self.terms), default=0)

    def __add__(self, other: Polynomial) -> Polynomial:
        terms = dict(self.terms)
        for a, value in other.terms.items():
            terms[a] = terms.get(a, 0.0) + value
        return Polynomial(self.dimensions, terms)

    def __sub__(self, other: Polynomial) -> Polynomial:
        return self + other * -1.0

    def __mul__(self, other: Polynomial | float) -> Polynomial:
        if not isinstance(other, Polynomial):
            return Polynomial(self.dimensions, {a: v * other for a, v in self.terms.items()})
        terms: dict[Monomial, float] = {}
        for a, left in self.terms.items():
            for b, right in other.terms.items():
                product = tuple(map(int.__add__, a, b))
                terms[product] = terms.get(product, 0.0) + left * right
        return Polynomial(self.dimensions, terms)

    def __call__(self, coordinates: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """Evaluate at D arrays that broadcast together; pass `points.T` for (n, D) points."""
        total = np.zeros(np.broadcast_shapes(*(np.shape(x) for x in coordinates)))
        for a, value in self.terms.items():
            term = np.asarray(value)
            for x, power in zip(coordinates, a, strict=True):
                if power:
                    term = term * x**power
            total += term
        return total

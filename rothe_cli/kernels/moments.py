"""Means of a polynomial of any degree over a pair's Gaussian, by a table-driven recurrence:

    M[a + e_i] = x_i M[a] + sum_j a_j C_ij M[a - e_j],     M[a] = E[(r - origin)^a].

The polynomial is data: `MomentPlan` lists the moments that it needs, and one compiled loop runs
any such list.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rothe_cli.kernels.cache import inline
from rothe_cli.kernels.lanes import Lanes, Pointer, add_product, as_pointer, from_parts, zero_like
from rothe_cli.kernels.pair import Pair
from rothe_cli.model.polynomial import Monomial


class MomentProgram(NamedTuple):
    """Slots 0 to D + D^2 hold 1, x and C. Each step of the recurrence fills the next slot."""

    step_starts: np.ndarray  # (steps + 1,): step s sums the products from here to the next start
    products: np.ndarray  # (products, 2): the two slots to multiply
    multiples: np.ndarray  # (multiples, 2): a slot and an integer; these fill slots first
    sum_starts: np.ndarray  # likewise for the sums: the jet of W (lower triangle), then E[W^2]
    sum_slots: np.ndarray  # (entries,)
    sum_factors: np.ndarray  # (entries,)
    sum_terms: np.ndarray  # (entries,): which of a ket's own coefficients also multiplies it
    jet_steps: int  # how many steps the jet alone needs


def lowered(monomial: Monomial, axis: int) -> Monomial:
    return (*monomial[:axis], monomial[axis] - 1, *monomial[axis + 1 :])


def _axes(monomial: Monomial) -> list[int]:
    return [axis for axis, power in enumerate(monomial) if power]


def _derivatives(monomial: Monomial) -> Iterator[tuple[int, Monomial, int]]:
    """(place in the jet, monomial, factor) of each derivative of order 0, 1 and 2."""
    dimensions = len(monomial)
    yield 0, monomial, 1
    for i in _axes(monomial):
        first = lowered(monomial, i)
        yield 1 + i, first, monomial[i]
        for j in _axes(first[: i + 1]):
            yield 1 + dimensions + i * (i + 1) // 2 + j, lowered(first, j), monomial[i] * first[j]


class MomentPlan:
    """The moments needed for any W on the monomials `support`, and W^2 on `square_support`."""

    def __init__(
        self, dimensions: int, support: Iterable[Monomial], square_support: Iterable[Monomial] = ()
    ) -> None:
        self.dimensions = dimensions
        self.support = list(support)
        self.square_support = list(square_support)
        zero = (0,) * dimensions
        self._known: set[Monomial] = {zero}
        self._known.update((*zero[:i], 1, *zero[i + 1 :]) for i in range(dimensions))
        self._steps: list[tuple[Monomial, int]] = []

        entries = [
            (place, monomial, factor, term)
            for term, whole in enumerate(self.support)
            for place, monomial, factor in _derivatives(whole)
        ]
        self._require_all(entry[1] for entry in entries)
        jet_steps = len(self._steps)
        self._require_all(self.square_support)
        square_place = (dimensions + 1) * (dimensions + 2) // 2
        for term, monomial in enumerate(self.square_support, start=len(self.support)):
            entries.append((square_place, monomial, 1, term))
        entries.sort(key=lambda entry: entry[0])

        slots, step_starts, products, multiples = self._number_slots()
        self.slots = 1 + dimensions + dimensions**2 + len(multiples) + len(self._steps)
        self.program = MomentProgram(
            _table(step_starts),
            _table(products).reshape(-1, 2),
            _table(multiples).reshape(-1, 2),
            _table(np.searchsorted([entry[0] for entry in entries], range(square_place + 2))),
            _table([slots[entry[1]] for entry in entries]),
            np.array([entry[2] for entry in entries], dtype=float),
            _table([entry[3] for entry in entries]),
            jet_steps,
        )

    def with_coefficients(self, coefficients: np.ndarray) -> MomentProgram:
        """The program for one real W: its coefficients on `support`, then those of its square."""
        program = self.program
        return program._replace(sum_factors=program.sum_factors * coefficients[program.sum_terms])

    def _require_all(self, monomials: Iterable[Monomial]) -> None:
        for monomial in sorted(set(monomials), key=lambda a: (sum(a), a)):
            self._require(monomial)

    def _require(self, monomial: Monomial) -> None:
        if monomial in self._known:
            return
        options = []
        for axis in _axes(monomial):
            parent = lowered(monomial, axis)
            needs = [parent, *(lowered(parent, j) for j in _axes(parent))]
            missing = sum(need not in self._known for need in needs)
            options.append((3 * missing + len(needs), axis, needs))
        _, axis, needs = min(options)
        for need in needs:
            self._require(need)
        self._known.add(monomial)
        self._steps.append((monomial, axis))

    def _number_slots(self) -> tuple[dict[Monomial, int], list[int], list[int], list[tuple]]:
        d = self.dimensions
        slots = {a: 1 + a.index(1) if any(a) else 0 for a in self._known if sum(a) < 2}

        def covariance_terms(monomial: Monomial, axis: int) -> list[tuple[int, int, Monomial]]:
            parent = lowered(monomial, axis)
            return [
                (1 + d + max(axis, j) * d + min(axis, j), parent[j], lowered(parent, j))
                for j in _axes(parent)
            ]

        terms = [covariance_terms(*step) for step in self._steps]
        multiples = sorted({term[:2] for step in terms for term in step if term[1] > 1})
        multiple_slots = {key: 1 + d + d * d + k for k, key in enumerate(multiples)}
        step_starts, products = [0], []
        for number, (monomial, axis) in enumerate(self._steps):
            products += [1 + axis, slots[lowered(monomial, axis)]]
            for slot, factor, grandparent in terms[number]:
                products += [multiple_slots.get((slot, factor), slot), slots[grandparent]]
            step_starts.append(len(products) // 2)
            slots[monomial] = 1 + d + d * d + len(multiples) + number
        return slots, step_starts, products, multiples


def _table(values: object) -> np.ndarray:
    return np.array(values, dtype=np.uint32)


@inline
def run_recurrence(program: MomentProgram, steps: int, d: int, moments: Pointer) -> None:
    """Fill the slots of the first `steps` steps, given x and C."""
    moments[0] = from_parts(1.0, 0.0)
    slot = 1 + d + d * d
    multiples, products = as_pointer(program.multiples), as_pointer(program.products)
    for k in range(len(program.multiples)):
        moments[slot + k] = moments[multiples[2 * k]] * multiples[2 * k + 1]
    slot += len(program.multiples)
    starts = as_pointer(program.step_starts)
    k = 0
    for step in range(steps):
        total = moments[products[2 * k]] * moments[products[2 * k + 1]]
        k += 1
        while k < starts[step + 1]:
            total = add_product(total, moments[products[2 * k]], moments[products[2 * k + 1]])
            k += 1
        moments[slot + step] = total


@inline
def sum_moments(program: MomentProgram, place: int, moments: Pointer) -> Lanes:
    starts, slots = as_pointer(program.sum_starts), as_pointer(program.sum_slots)
    factors = as_pointer(program.sum_factors)
    total = zero_like(moments)
    for k in range(starts[place], starts[place + 1]):
        total = add_product(total, factors[k], moments[slots[k]])
    return total


@inline
def _sum_per_ket(program: MomentProgram, place: int, moments: Pointer, own: Pointer) -> Lanes:
    total = zero_like(moments)
    for k in range(program.sum_starts[place], program.sum_starts[place + 1]):
        moment = moments[program.sum_slots[k]] * program.sum_factors[k]
        total = add_product(total, own[program.sum_terms[k]], moment)
    return total


@inline
def polynomial_jet(program: MomentProgram, per_ket: bool, own: Pointer, d: int, pair: Pair) -> None:
    """The jet of W from the moments. If `per_ket`, each ket has its `own` coefficients."""
    jet, moments = pair.anharmonic_jet, pair.moments
    for place in range(1 + d + d * (d + 1) // 2):
        if per_ket:
            jet[place] = _sum_per_ket(program, place, moments, own)
        else:
            jet[place] = sum_moments(program, place, moments)
    # Unfold the triangle in place, from the end.
    for i in range(d - 1, 0, -1):
        for j in range(i, -1, -1):
            jet[1 + d + i * d + j] = jet[1 + d + i * (i + 1) // 2 + j]
    for i in range(d):
        for j in range(i):
            jet[1 + d + j * d + i] = jet[1 + d + i * d + j]

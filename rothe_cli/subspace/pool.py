"""Choosing the Gaussians that span the subspace. Importing this module compiles nothing."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rothe_cli.gaussians.state import Basis
from rothe_cli.model.mask_shape import MaskShape

_GOLDEN = (5**0.5 - 1) / 2
_BEYOND_THE_MASK = 1.6  # in units of its inner radius; a Gaussian further out adds nothing
_EARLY = 0.85  # of a run
_SHAKE = 0.7  # in standard deviations of position and momentum


@dataclass(frozen=True)
class Visits:
    """The bases that one run went through, in the order of time."""

    count: int
    basis: Callable[[int], Basis]

    def spread_out(self) -> Iterator[int]:
        """Each index once, so that however few are taken they cover the whole run.

        Equal intervals could keep step with an oscillation, which golden ones cannot.
        """
        seen: set[int] = set()
        golden = (int((n * _GOLDEN % 1) * self.count) for n in range(1, 3 * self.count))
        for index in itertools.chain(golden, range(self.count)):
            if index not in seen:
                seen.add(index)
                yield index


def pooled(
    initial: Basis, runs: Sequence[Visits], size: int, mask: MaskShape | None, spare: int
) -> Basis:
    """The initial state's Gaussians, `spare` more around them, then whole snapshots up to `size`.

    The runs give equal numbers of snapshots. The latest times, and the last of several runs, come
    last: the first part of the basis is what fewer, shorter runs would have given more thinly. If
    the runs have too few Gaussians, shaken copies make up the rest.
    """
    rng, total = np.random.default_rng(0), initial.size + spare
    taken: tuple[list[Basis], list[Basis]] = [], []
    for turn in itertools.zip_longest(*map(Visits.spread_out, runs)):
        for number, index in enumerate(turn):
            if index is not None and total < size:
                basis = runs[number].basis(index)
                basis = basis[mask.radius(basis.positions) < _BEYOND_THE_MASK] if mask else basis
                is_late = index > _EARLY * runs[number].count or 0 < number == len(runs) - 1
                taken[is_late].append(basis[: size - total])
                total += basis.size
        if total >= size:
            break
    basis = _joined([initial, _shaken(initial, spare, rng), *taken[False], *taken[True]])
    return basis.joined(_shaken(basis, max(0, size - total), rng))


def blended(basis: Basis, keep: int, share: float, target: np.ndarray | None = None) -> Basis:
    """All but the first `keep` exponents, moved part of the way to `target` or to the typical one.

    A small run squeezes its few Gaussians far to imitate a complex state. Many rounder ones cover
    the same ground better, and none of them reaches far into an absorber.
    """
    exponents = basis.exponents.copy()
    for _, own, gaussians in basis.by_surface():
        aim = typical_exponent(gaussians) if target is None else target
        exponents[own] += share * (aim - exponents[own])
    exponents[:keep] = basis.exponents[:keep]
    return dataclasses.replace(basis, exponents=(exponents + exponents.mT) / 2)


def typical_exponent(basis: Basis) -> np.ndarray:
    """The real one of their mean covariance, leaving out the widest."""
    covariances = np.linalg.inv(basis.exponents.real)
    volumes = np.linalg.slogdet(covariances)[1]
    typical = np.linalg.inv(covariances[volumes <= np.quantile(volumes, 0.75)].mean(axis=0))
    return (typical + typical.T) / 2


def _joined(pieces: Sequence[Basis]) -> Basis:
    half = len(pieces) // 2
    return _joined(pieces[:half]).joined(_joined(pieces[half:])) if half else pieces[0]


def _shaken(basis: Basis, count: int, rng: np.random.Generator) -> Basis:
    copies = basis[np.resize(rng.permutation(basis.size), count)]
    widths = np.sqrt(np.linalg.inv(4 * copies.exponents.real).diagonal(axis1=1, axis2=2))
    # In many dimensions a copy that moves far along each axis no longer overlaps anything.
    offsets = rng.normal(size=(2, *widths.shape)) * _SHAKE * min(2, 3 / basis.dimensions**0.5)
    return dataclasses.replace(
        copies,
        positions=copies.positions + offsets[0] * widths,
        momenta=copies.momenta + offsets[1] / (2 * widths),
    )

"""How much of H psi lies outside the subspace, by sampling: no H^2 is needed.

Two bases from one trajectory can agree and both be wrong. The residual r = H psi - P H psi sees
what they both lack. Adding it to the basis would lower the energy by about |r|^2 over the
residual's own energy above that of psi.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from rothe_cli.gaussians.state import Basis
from rothe_cli.model.fit_errors import fit_deviation, fitted
from rothe_cli.model.mask_shape import MaskShape
from rothe_cli.model.problem import Problem
from rothe_cli.model.surfaces import SurfaceMatrix
from rothe_cli.subspace.sector import Sector, real_product
from rothe_cli.subspace.span import Span

_POINTS = 768
_BATCH = 128  # even, so that it parts no point from its neighbour
_QUANTA = 4.0  # a residual lies at least so many of the basis's typical frequencies above psi
_STEP = 0.01  # of the finite difference, in typical widths


class Sample:
    """Points drawn from the Gaussians themselves, a little widened, inside any mask.

    With coupled states, a point lies on the state of the Gaussian that it was drawn from.

    gap: the least energy by which a residual is taken to lie above its state.
    points: (n, D).
    misfits: (n,), how far the fitted terms may be off at each.
    heights, gaps: (n,), V at each, and the `gap` of the Gaussian that it was drawn from.
    """

    def __init__(
        self, span: Span, problem: Problem, mask: MaskShape | None, count: int = _POINTS
    ) -> None:
        self.span, self._count = span, count
        basis, rng, masses = span.basis, np.random.default_rng(0), problem.masses
        d = basis.dimensions
        # A Gaussian of exponent A is the ground state of an oscillator of frequency 2 A / m.
        frequencies = 2 * basis.exponents.real.diagonal(axis1=1, axis2=2) / masses
        self.gap = _QUANTA * float(np.median(frequencies.mean(axis=1)))
        self._narrowing = d / (d + 3)  # a residual is a Gaussian times a cubic or so
        drawn = basis[parents := rng.integers(basis.size, size=count)]
        factors = np.linalg.cholesky(np.linalg.inv(4 * self._narrowing * drawn.exponents.real))
        points = drawn.positions + np.einsum("nij,nj->ni", factors, rng.normal(size=(count, d)))
        inside = mask.radius(points) < 1 if mask else slice(None)
        points, labels = points[inside], drawn.labels[inside].repeat(2)
        self.points, self.misfits = points, fit_deviation(problem.potential, points.T)
        self._labels, self._scales = labels[::2], np.empty(len(points))
        self.gaps = _QUANTA * frequencies.mean(axis=1)[parents][inside]
        # The mean square of a change along a random diagonal is the kinetic energy density.
        self._step = _STEP / np.sqrt(self.gap)
        steps = rng.choice([-1, 1], points.shape) * self._step * np.sqrt(0.5 / masses)
        points = np.stack([points, points + steps], axis=1).reshape(-1, d)
        self._centre = basis.positions[0]
        self._log_norms = np.linalg.slogdet(2 / np.pi * basis.exponents.real)[1] / 4
        self._logarithms, self._kinetic = _quadratics(basis, self._centre, masses)
        potential = fitted(problem.potential)
        if isinstance(potential, SurfaceMatrix):
            rows = potential.values(points.T)[np.arange(len(points)), labels]
        else:
            rows = potential(points.T)[:, None]
        self.heights = rows[np.arange(len(points)), labels][::2]
        self._values, self._acted = both = np.empty(
            (2, len(span.symmetry.weights), len(points), span.size)
        )
        for first in range(0, len(points), _BATCH):
            batch = slice(first, first + _BATCH)
            found, scales = self._functions(points[batch], labels[batch], rows[batch])
            both[:, :, batch], self._scales[first // 2 : (first + _BATCH) // 2] = found, scales

    def lost(self, values: np.ndarray, sectors: Mapping[int, Sector]) -> float:
        """The share of a state that the amplitudes lack. values: (n, electronic states)."""
        wanted = values[np.arange(len(values)), self._labels] * self._scales
        held = sum(
            real_product(
                self._values[symmetry, ::2], sector.coefficients(sector.amplitudes[:, None])
            )
            for symmetry, sector in sectors.items()
        )
        norms = np.linalg.norm(wanted) * np.linalg.norm(held)
        return max(0.0, 1 - float(abs(np.vdot(wanted, held)) / norms) ** 2) if norms else 0.0

    def shifts(self, symmetry: int, sector: Sector, states: np.ndarray) -> np.ndarray:
        """By how much the energy of each column of amplitudes is too high."""
        squares, raised, densities = self.residuals(symmetry, sector, states)
        total = np.maximum(squares.sum(axis=0), 1e-300)
        # Narrow Gaussians that the state has no use for must not pass for its scale.
        least = np.clip(self.gaps @ densities, 1e-300, self.gap)
        return total / np.maximum(raised.sum(axis=0) / total, least)

    def residuals(
        self, symmetry: int, sector: Sector, states: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What each point adds to <r|r>, to <r|H - E|r> and to the norm of normalised states.

        states: columns of amplitudes. Each result is (n, columns).
        """
        energies, weights, count = sector.energies, np.abs(states) ** 2, states.shape[1]
        norms = weights.sum(axis=0)
        means = energies @ weights / norms
        is_pure = (np.count_nonzero(states, axis=0) == 1).all()  # then P H psi is a multiple of psi
        wanted = states if is_pure else np.hstack([states, energies[:, None] * states])
        both = sector.coefficients(wanted)
        values = real_product(self._values[symmetry], both)
        projected = means * values if is_pure else values[:, count:]
        residuals = real_product(self._acted[symmetry], both[:, :count]) - projected
        squares = np.abs(residuals[::2]) ** 2
        kinetic = np.abs(residuals[1::2] - residuals[::2]) ** 2 / self._step**2
        raised = kinetic + (self.heights[:, None] - means) * squares
        densities = np.abs(values[::2, :count]) ** 2
        densities /= np.maximum(densities.sum(axis=0), 1e-300)
        return squares / norms, raised / norms, densities

    def _functions(
        self, points: np.ndarray, labels: np.ndarray, potential: np.ndarray
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """Each symmetry's functions and H times them, as (order, points, 2K), and their scales.

        Each pair of points is scaled by one over the root of the density that it was drawn with.
        potential: (points, states), from each point's own state to every state.
        """
        span, d = self.span, points.shape[1]
        x = span.symmetry.arguments(points) - self._centre
        rows, columns = np.triu_indices(d)
        monomials = np.dstack([np.ones(x.shape[:2]), x, x[..., rows] * x[..., columns]])
        logarithms = (monomials @ self._logarithms.view(float)).view(complex)
        densities = np.exp(2 * (self._narrowing * logarithms[:, ::2].real + self._log_norms))
        is_own = labels[:, None] == span.basis.labels
        density = (densities * is_own[::2]).mean(axis=(0, 2)) * self._narrowing ** (d / 2)
        density *= self._count * span.symmetry.copies
        values = np.exp(logarithms + self._log_norms) / np.sqrt(density).repeat(2)[:, None]
        values *= span.signs[:, None, ::2]
        kinetic = (monomials @ self._kinetic.view(float)).view(complex)
        parts = values * is_own, values * (kinetic * is_own + potential[:, span.basis.labels])
        found = [np.tensordot(span.symmetry.weights, part.view(float), 1) for part in parts]
        return found, 1 / np.sqrt(density)


def _quadratics(basis: Basis, centre: np.ndarray, masses: np.ndarray) -> list[np.ndarray]:
    """log g without its norm, and T g / g, as columns of coefficients of 1, x_i, x_i x_j."""
    exponents, offsets = basis.exponents, basis.positions - centre
    pull = np.einsum("nij,nj->ni", exponents, offsets)
    slope = 1j * basis.momenta + 2 * pull  # grad log g = slope - 2 A x
    light = exponents / masses
    logarithm = -((1j * basis.momenta + pull) * offsets).sum(axis=1), slope, -exponents
    kinetic = (
        np.trace(light, axis1=1, axis2=2) - (slope**2 / masses).sum(axis=1) / 2,
        2 * np.einsum("nij,nj->ni", light, slope),
        -2 * light @ exponents,
    )
    rows, columns = np.triu_indices(len(masses))
    twice = np.where(rows == columns, 1, 2)
    return [
        np.column_stack([constant, linear, twice * square[:, rows, columns]]).T.copy()
        for constant, linear, square in (logarithm, kinetic)
    ]

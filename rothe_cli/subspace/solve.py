"""From a pool of Gaussians to the solution in their span."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Callable
from itertools import product

import numpy as np

from rothe_cli.config import defaults
from rothe_cli.config.schema.run import Settings
from rothe_cli.errors import InputError
from rothe_cli.gaussians.initial import initial_values
from rothe_cli.gaussians.state import Basis, WaveFunction
from rothe_cli.model.problem import Problem
from rothe_cli.model.surfaces import population_name
from rothe_cli.notices import Kind, warn
from rothe_cli.parallel import Team
from rothe_cli.subspace import evolution, judge
from rothe_cli.subspace.absorber import Absorber, absorber_shape, place_sinks, squared_radius
from rothe_cli.subspace.cost import state_steps
from rothe_cli.subspace.family import Family
from rothe_cli.subspace.judge import Pair, Signs
from rothe_cli.subspace.pairs import diagonalised
from rothe_cli.subspace.record import Clock, Record, populations, recorded
from rothe_cli.subspace.residual import Sample
from rothe_cli.subspace.sector import Sector, real_product
from rothe_cli.subspace.solution import Level, Solution
from rothe_cli.subspace.span import Span
from rothe_cli.symmetry.search import symmetry_of

Report = Callable[[str, float], None]  # what is being done, and the share of the work behind it

_ALIASED = 1e-3  # the weight that may lie beyond the energies that the samples resolve
_HARMLESS = 0.03  # of the tolerance: the phase that rounding may cost
_STILL = 0.1  # of its quantum spread: an observable that moves less is measured against this
_MOST_RAISES = 2  # of the absorber
_DEAR_SECONDS, _ABSURD_SECONDS = 1800, 500_000


class Solver:
    """Every rank takes part in `solve`. Only rank 0 has any `pairs`, `signs` and a `solution`."""

    signs: Signs

    def __init__(
        self, problem: Problem, settings: Settings, basis: Basis, family: Family, team: Team
    ) -> None:
        self._problem, self._settings, self._family, self._team = problem, settings, family, team
        self._mask = absorber_shape(settings)
        also = [squared_radius(self._mask)] if self._mask else []
        self._span = Span(basis, symmetry_of(problem, basis, settings.refine.mirrors, also), team)
        names = map(population_name, problem.surfaces)
        self._shares = {name: self._span.labels == surface for surface, name in enumerate(names)}
        self.pairs: dict[int, Pair] = {}
        self._other_rates: dict[int, np.ndarray] = {}

    def solve(self, initial: WaveFunction, report: Report) -> None:
        """`initial` is not yet multiplied or normalised."""
        problem, steps, self._report = self._problem, self._settings.propagation, report
        doubled = problem.field is None and initial.is_real
        damping = float(defaults.damping(self._settings, steps.dt * (1 + doubled) * steps.steps))
        self._clock = Clock(
            *(steps.dt, steps.steps, state_steps(self._settings), doubled, damping),
            accuracy=_HARMLESS * (self._settings.refine.tolerance or 0.01),
        )
        self._time = self._clock.signal_times
        self._diagonalise(initial)
        self._add_absorber()
        self._add_field()
        self._bound_the_steps()
        matrices = self._observables()
        if self.pairs:
            self.sample = Sample(self._span, problem, self._mask)
            self._propagate(initial, matrices)
            for _ in range(_MOST_RAISES):
                if not self._raise_absorber():
                    break
                self._propagate(initial, matrices)

    def _propagate(self, initial: WaveFunction, matrices: dict[str, np.ndarray]) -> None:
        fulls = {n: pair.full for n, pair in self.pairs.items()}
        checks = {n: pair.check for n, pair in self.pairs.items()}
        self._full = self._recorded(fulls, self._clock, matrices, self._shares, 0.76)
        if not np.isfinite(self._full.autocorrelation).all():
            raise ArithmeticError("the autocorrelation is not finite")
        if self._problem.field:  # with other substeps, the error of splitting it off is seen too
            self._spare_clock, clock = self._clock, dataclasses.replace(self._clock, care=2)
        else:
            longest = evolution.longest_step(fulls.values(), self._time[-1])
            self._spare_clock = clock = self._clock.thinned(longest)
        self._check = self._recorded(checks, clock, {}, {}, 0.82)
        states = zip(self.pairs.values(), self._check.states, strict=True)
        self._checked = [pair.in_full(own) for pair, own in states]
        others = {n: copy.copy(sector) for n, sector in fulls.items()}
        for symmetry, rates in self._other_rates.items():
            # The check keeps them, since the levels' uncertainties must count the absorber too.
            others[symmetry].rates = checks[symmetry].rates = rates
        absorber = self._change_with(others) if self._other_rates else 0.0
        self._report("estimating the error", 0.95)
        self.signs = Signs(
            judge.spectrum_change(self._full, self._check),
            judge.residual_error(self.sample, fulls, self._full),
            judge.residual_error(self.sample, checks, self._check),
            absorber,
            self._observable_change(matrices),
            self._lost(initial, fulls),
            self._problem.field is not None,
        )

    def _raise_absorber(self) -> bool:
        """Where a higher one changes less than a lower one, waves were getting through."""
        signs, tolerance = self.signs, self._settings.refine.tolerance
        if not tolerance or signs.absorber_error < max(tolerance / 2, signs.basis_error / 2):
            return False
        higher = {n: copy.copy(pair.full) for n, pair in self.pairs.items()}
        for sector in higher.values():
            sector.rates = sector.rates / judge.GENTLER
        if self._change_with(higher) > signs.absorber / 2:
            return False
        for symmetry, pair in self.pairs.items():
            pair.full.rates = pair.check.rates = higher[symmetry].rates
        self._other_rates = {n: rates / judge.GENTLER for n, rates in self._other_rates.items()}
        return True

    def _lost(self, initial: WaveFunction, sectors: dict[int, Sector]) -> float:
        """Without a factor, the basis begins with the initial state's own Gaussians."""
        problem, points = self._problem, self.sample.points
        if problem.initial_factor is None:
            return 0.0
        turns = np.array(
            list(product(*([-p, 0, p] if p < np.inf else [0] for p in problem.periods)))
        )
        values = sum(initial_values(problem, initial, points + turn) for turn in turns)
        return self.sample.lost(np.asarray(values), sectors)

    def _recorded(
        self,
        sectors: dict[int, Sector],
        clock: Clock,
        matrices: dict[str, np.ndarray],
        shares: dict[str, np.ndarray],
        done: float,
    ) -> Record:
        def report(share: float) -> None:
            self._report("propagating", done + 0.06 * share)

        field = self._problem.field
        return recorded(list(sectors.values()), clock, field, matrices, report, shares)

    def _change_with(self, sectors: dict[int, Sector]) -> float:
        other = self._recorded(sectors, self._spare_clock, {}, {}, 0.88)
        return judge.spectrum_change(self._full, other)

    @property
    def mirrors(self) -> int:
        """How many were found."""
        return self._span.symmetry.cell.order.bit_length() - 1

    @property
    def independent_share(self) -> float:
        """Of the functions: those that are not redundant."""
        return max(len(pair.full.kept) for pair in self.pairs.values()) / self._span.size

    def solution(self, levels: tuple[Level, ...]) -> Solution:
        full, clock, span = self._full, self._clock, self._span
        self._warn_if_aliased(self._time[1])
        sectors = [pair.full for pair in self.pairs.values()]
        return Solution(
            series=full.series,
            observables=full.observables,
            autocorrelation=full.autocorrelation,
            doubled=clock.doubled,
            levels=levels,
            error_estimate=self.signs.spectrum_error,
            damping=clock.damping,
            basis=span.basis,
            symmetry=span.symmetry.cell,
            state_times=full.series["time"][clock.state_steps],
            coefficients=np.sum(self._in_images(sectors, full.states), axis=0).transpose(2, 0, 1),
            state_errors=judge.state_changes(full.states, self._checked),
            observable_error=self.signs.observable_error if full.observables else math.nan,
            tolerance=self._settings.refine.tolerance or math.nan,
        )

    def _diagonalise(self, initial: WaveFunction) -> None:
        problem = self._problem
        self._report("matrix elements", 0.0)
        felt = self._time[-1] if problem.observables else min(self._time[-1], self._clock.damping)
        resolution = _HARMLESS * (self._settings.refine.tolerance or 0.01) / felt
        self.pairs = diagonalised(
            *(self._span, self._family, problem, initial, resolution),
            lambda share: self._report("diagonalising", 0.2 + 0.4 * share),
        )

    def _add_absorber(self) -> None:
        if self._mask is None:
            return
        self._report("absorber", 0.6)
        absorber = Absorber(self._mask, self._span.basis, self._problem.masses)
        found = place_sinks(self._span, self._family, self._mask, self.pairs)
        for symmetry, radii in found.items():
            pair = self.pairs[symmetry]
            pair.full.rates = pair.check.rates = absorber.rates(radii)
            if len(radii):
                moved = absorber.rates(radii, judge.CHECK_ABSORBER)
                self._other_rates[symmetry] = judge.GENTLER * moved

    def _add_field(self) -> None:
        if self._problem.field:
            self._report("field", 0.66)
            matrices = self._span.operator(self._family.times(self._problem.field.dipole))
            for symmetry, pair in self.pairs.items():
                for sector in (pair.full, pair.check):
                    found = sector.eigenfunctions_of(matrices[symmetry])
                    sector.dipoles, sector.dipole_vectors = found

    def _bound_the_steps(self) -> None:
        clock, is_driven = self._clock, self._problem.field is not None
        each = [
            evolution.seconds(p.full, clock.dt, clock.steps, is_driven) for p in self.pairs.values()
        ]
        seconds = self._team.broadcast(3 * sum(each))
        text = (
            f"The time steps in the span would take about {seconds / 3600:,.1f} hours, since the "
            "run covers very many periods of its fastest motion. Lower propagation.t_final."
        )
        if seconds > _ABSURD_SECONDS:
            raise InputError(text)
        if seconds > _DEAR_SECONDS:
            warn(Kind.COST, "propagation.t_final", text)

    def _observables(self) -> dict[str, np.ndarray]:
        """Their matrices between all eigenfunctions."""
        wanted = {n: f for n, f in self._problem.observables.items() if n not in self._shares}
        columns = np.empty((self._span.symmetry.cell.order, 0, 0))
        if wanted and self.pairs:
            self._report("observables", 0.7)
            sectors = [pair.full for pair in self.pairs.values()]
            units = [np.eye(len(sector.energies)) for sector in sectors]
            columns = np.concatenate(self._in_images(sectors, units), axis=2)
        return {n: self._span.means(self._family.times(f), columns) for n, f in wanted.items()}

    def _observable_change(self, matrices: dict[str, np.ndarray]) -> float:
        """Populations are measured against 1, and the rest against the swing of their means."""
        sectors, checked = [pair.full for pair in self.pairs.values()], np.vstack(self._checked)
        of_check = populations(sectors, self._checked, self._shares)
        for name, matrix in matrices.items():
            of_check[name] = (checked.conj() * real_product(matrix, checked)).real.sum(axis=0)
        steps, changes = self._clock.state_steps, [0.0]
        norm = self._full.series["norm"]
        first = np.concatenate([sector.amplitudes for sector in sectors])
        for name, values in self._full.observables.items():
            scale = 1.0
            if name in matrices:
                acted = real_product(matrices[name], first[:, None])[:, 0]
                spread = np.linalg.norm(acted - values[0] * first)
                # A weak field hardly moves its dipole, but that little is what is wanted.
                still = _STILL**5 if self._problem.field and name == "dipole" else _STILL
                scale = max(np.ptp(values) / 2, still * spread, 1e-6 * np.abs(values).max()) or 1.0
            left = self._check.series["norm"][self._check.clock.state_steps]
            others = of_check[name] / np.maximum(left, 1e-200)
            # The means over what the absorber has left count as much as is left.
            changes.append((np.abs(values[steps] - others) * norm[steps]).max() / scale)
        return float(max(changes))

    def _in_images(self, sectors: list[Sector], states: list[np.ndarray]) -> list[np.ndarray]:
        """For each sector's columns of amplitudes, the coefficients as (order, 2K, columns)."""
        cell = self._span.symmetry.cell
        weights, signs = cell.weights, cell.signs(self._span.labels)
        return [
            (weights[symmetry, :, None] * signs)[..., None] * sector.coefficients(own)
            for symmetry, sector, own in zip(self.pairs, sectors, states, strict=True)
        ]

    def _warn_if_aliased(self, spacing: float) -> None:
        """Samples tell energies apart only within pi / spacing of their mean."""
        energies = np.concatenate([pair.full.energies for pair in self.pairs.values()])
        weights = np.abs(np.concatenate([p.full.amplitudes for p in self.pairs.values()])) ** 2
        distances = np.abs(energies - weights @ energies)
        order = np.argsort(-distances)
        reach = distances[order[np.searchsorted(np.cumsum(weights[order]), _ALIASED)]]
        if reach * spacing > np.pi:
            warn(
                Kind.TIME_STEP,
                "propagation.dt",
                "propagation.dt is too long to sample the autocorrelation, so some lines of the "
                "spectrum will be drawn at the wrong energies. Make it "
                f"{math.ceil(reach * spacing / np.pi)} times shorter.",
            )

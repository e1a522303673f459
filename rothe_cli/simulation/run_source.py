"""Runs as a source of Gaussians: those that were named, or own ones, made as they are needed."""

from __future__ import annotations

import dataclasses
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from rothe_cli.config import defaults
from rothe_cli.errors import ComputationError
from rothe_cli.gaussians.fit_ranges import within_fits
from rothe_cli.gaussians.state import Basis, WaveFunction
from rothe_cli.model.populated import populated_states
from rothe_cli.simulation import first_run
from rothe_cli.simulation.ranks import from_root
from rothe_cli.simulation.steering import Work
from rothe_cli.subspace.absorber import absorber_shape
from rothe_cli.subspace.escapes import Escapes
from rothe_cli.subspace.pool import Visits, blended, pooled
from rothe_cli.subspace.sharp import sharpened
from rothe_cli.symmetry.rings import folded, spread_round

_MOST_RUNS = 3
_TIME_SHARE = 0.4  # of the time that is left, for one run
_TOKEN_STEPS = 1


class RunSource:
    """Every rank makes the runs. Only rank 0 reads them, and can `take`."""

    def __init__(self, work: Work, initial: WaveFunction) -> None:
        self._work, self._initial, self.job = work, initial, work.job
        self.files: list[Path] = []
        self.blend = work.job.settings.refine.blend
        self._visits: list[Visits] = []
        self._places = 0  # the names for own runs that have been used

    @property
    def can_add(self) -> bool:
        return not self.files or (not self._work.runs and len(self.files) < _MOST_RUNS)

    def add(self) -> None:
        """The named runs, or else one more of the job's own."""
        work, job = self._work, self.job
        if work.runs:
            self._read(list(work.runs))
            return
        if not self._places and from_root(work.team, lambda: first_run.is_token(job, _TOKEN_STEPS)):
            self._places = 1  # it was left by a looser tolerance, and has nothing to give
        name = f"{job.output.stem}_run{self._places + 1}{job.output.suffix}"
        output = job.output.with_name(name) if self._places else job.output
        changes = defaults.for_further_run(job.settings, job.chosen, len(self.files))
        changes["output"] = {"file": str(output)}
        own = dataclasses.replace(
            job, settings=defaults.updated(job.settings, changes), output=output
        )
        self._places += 1
        seconds = None if job.settings.refine.size else _TIME_SHARE * work.seconds_left
        self._read([first_run.own_run(own, work, seconds)])

    def leave_token(self) -> None:
        """The command leaves its first run's file, even where that need hardly be run at all."""
        work, job = self._work, self.job
        if not from_root(work.team, job.output.exists):
            until = {"refine": {"until": _TOKEN_STEPS * job.settings.propagation.dt}}
            token = dataclasses.replace(job, settings=defaults.updated(job.settings, until))
            first_run.leave_token(token, work)

    def take(self, count: int) -> Basis:
        job, mask = self.job, absorber_shape(self.job.settings)
        if mask and self._escapes and (leaving := round(self._escapes.share(mask) * count)):
            basis = self._escapes.among(self._pool(count - leaving), leaving, mask)
            basis = folded(basis, job.problem.periods)
        else:
            basis = self._pool(count)
        return basis[within_fits(job.problem.curves, basis)]

    @cached_property
    def _escapes(self) -> Escapes | None:
        problem, settings = self.job.problem, self.job.settings
        duration = settings.refine.until or settings.propagation.t_final
        if settings.refine.tolerance and duration:
            with suppress(ArithmeticError, ValueError, ComputationError):  # they are only an aid
                packet = defaults.first_packet(problem, settings)
                return Escapes(problem, packet, duration, settings.refine.tolerance)
        return None

    def _pool(self, count: int) -> Basis:
        job, initial = self.job, self._initial
        own = initial.basis.size
        # A run of another problem has not seen the multiplied state, which lies near the plain one.
        is_unseen = job.problem.initial_factor is not None and bool(self._work.runs)
        spare = min(count // 4, 4 * job.problem.dimensions * own) * is_unseen
        basis = pooled(
            initial.basis, self._visits, count + own, absorber_shape(job.settings), spare
        )
        main = initial.basis.exponents[np.abs(initial.coefficients).argmax()]
        basis = blended(basis, own, self.blend, None if "refine.blend" in job.chosen else main)
        basis = spread_round(basis, job.problem, own)[own:]
        if job.settings.refine.tolerance:  # a run's few Gaussians cannot afford the finest detail
            basis = sharpened(job.problem, basis, np.random.default_rng(0))
        return basis

    def _read(self, paths: list[Path]) -> None:
        job = self.job
        states = populated_states(job.problem, self._initial.basis.labels.tolist())
        until = (
            None
            if "refine.until" in job.chosen and not self._work.runs
            else job.settings.refine.until
        )
        from_root(
            self._work.team,
            lambda: self._visits.extend(first_run.visits(paths, job, until, states)),
        )
        self.files += paths

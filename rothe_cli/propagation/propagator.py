"""Rothe's method: each time step is a fit of Gaussians to the exactly propagated state."""

from __future__ import annotations

import cmath
import logging
import math
from contextlib import suppress

import numpy as np

from rothe_cli.errors import ComputationError
from rothe_cli.fitting.editing import edited
from rothe_cli.fitting.gauss_newton import minimise
from rothe_cli.fitting.least_squares import LeastSquares
from rothe_cli.fitting.objective import Evaluation
from rothe_cli.gaussians.integrals import applied, conjugate_overlap, expectations, matrices
from rothe_cli.gaussians.operator import OperatorFamily
from rothe_cli.gaussians.packed import PackedBasis
from rothe_cli.gaussians.state import WaveFunction
from rothe_cli.model.problem import Problem
from rothe_cli.model.stepping import StepRecord
from rothe_cli.parallel import Team
from rothe_cli.propagation import upkeep
from rothe_cli.propagation.conservation import conserve
from rothe_cli.propagation.cost import carry_capacity
from rothe_cli.propagation.mask import Mask
from rothe_cli.propagation.motion import Motion
from rothe_cli.propagation.schemes import CrankNicolson, Strang
from rothe_cli.propagation.start import expansion_origin, first_size, first_state
from rothe_cli.settings.run import Settings
from rothe_cli.knobs import X

POOR, MAXIT, MASKIT = X("POOR", 4.0), X("MAXIT", 50), X("MASKIT", 25)
TOL, MTOL = X("TOL", 0.02), X("MTOL", 0.02)
log = logging.getLogger("rothe")


class Propagator:
    converged = False

    def __init__(self, problem, settings, team, source):
        self.problem, self.settings, self.team, self._source = problem, settings, team, source
        self.dt = settings.propagation.dt
        self.max_size = max(first_size(settings, source), settings.basis.max_size if settings.basis.tolerance else 1)
        self._regularization = X("REG", settings.optimizer.regularization)
        self._mask = settings.mask and Mask(settings.mask, self._regularization, team)
        self.step = 0
        self.doubled = False
        self._counts = dict.fromkeys(["rothe_error", "iterations", "evaluations", "energy_conserved", "masked", "reseeded"], 0.0)

    @property
    def carry_capacity(self):
        return carry_capacity(self.problem.dimensions, self.max_size)

    def _prepare(self, first):
        problem, settings = self.problem, self.settings
        origin = expansion_origin(first)
        if settings.propagation.scheme == "strang":
            self._scheme = Strang(problem, self.dt, origin, self.team, settings.propagation.energy_shift)
        else:
            self._scheme = CrankNicolson(problem, self.dt, origin, self.team)
        self._observables = {n: OperatorFamily(p, origin=origin).member() for n, p in problem.observables.items()}
        self._first = PackedBasis(first.basis), first.coefficients
        self.doubled = problem.field is None and abs(conjugate_overlap(*self._first) - 1) < 1e-8

    def start(self):
        self._basis, self._coefficients = first_state(self.problem, self.settings, self._source, self.team)
        self._prepare(self.state())
        if self.settings.propagation.energy_shift:
            self._scheme.shift = self.record().values["energy"]
        self._motion = Motion.at_rest(self._basis.size, self._basis.dimensions)
        self._norm, self._energy, self._residual = 1.0, math.nan, 0.0

    def restore(self, step, first, state, carry):
        self.step = step
        self._prepare(first)
        self._basis, self._coefficients = PackedBasis(state.basis), state.coefficients
        self.max_size = max(self.max_size, self._basis.size)
        self._scheme.shift, self._norm, self._energy, self._residual = carry[:4].tolist()
        self._motion = Motion(carry[4:].copy().view(complex).reshape(2, self._basis.size, -1))

    def carry(self):
        return np.concatenate([[self._scheme.shift, self._norm, self._energy, self._residual], self._motion.history.ravel().view(float)])

    def state(self):
        return WaveFunction(self._basis.basis, self._coefficients)

    def _minimise(self, fit, start, limit, tol):
        descent = minimise(fit, start, self.team, limit, tol)
        self._counts["iterations"] += descent.iterations
        self._counts["evaluations"] += descent.evaluations + 1
        return descent.current

    def advance(self):
        self._counts = counts = dict.fromkeys(self._counts, 0.0)
        settings = self.settings
        step = self._scheme.begin(self._basis, self._coefficients, self.step * self.dt)
        self.step += 1
        fit = LeastSquares(step.target, self._regularization, self.team, step.operator, self.dt / 2)
        before = step.target.basis
        start = fit.evaluate(before.moved(self._motion.predict()))
        if start.residual > POOR * self._residual:
            start = min(start, fit.evaluate(before), key=lambda e: e.value)
        self.r0 = start.residual
        fitted = self._minimise(fit, start, MAXIT, TOL)
        self._motion.observe(before, fitted.basis)
        self._residual = fitted.residual
        if self.step % upkeep.EVERY == 0:
            moved = upkeep.to_move(fitted, settings.basis)
            if len(moved):
                edit = edited(fit, fitted, moved, len(moved), np.random.default_rng([settings.basis.seed, self.step]))
                fitted = self._minimise(fit, fit.evaluate(edit.basis), MAXIT, TOL)
                self._motion.inherit(edit.parents)
                counts["reseeded"] = len(moved)
        if math.isnan(self._energy) or self.problem.field or settings.propagation.scheme == "strang":
            self._energy = step.mean
        coefficients, kept = conserve(fitted, matrices(fitted.basis, step.operator, 1, self.team),
            self._norm if settings.conservation.norm else None, self._energy if settings.conservation.energy else None)
        if not kept and X("RESET", 1):
            self._energy = math.nan
        counts["energy_conserved"] = float(kept)
        counts["rothe_error"] = math.sqrt(fit.residual(fitted, coefficients))
        self._basis, self._coefficients = self._scheme.end(fitted.basis, coefficients * step.phase)
        if self._mask and self.step % settings.mask.every == 0:
            refit = self._mask.refit(self._basis, self._coefficients)
            if refit:
                fitted = self._minimise(refit, refit.evaluate(self._basis), MASKIT, MTOL)
                self._basis, self._coefficients = fitted.basis, fitted.coefficients
                self._norm = expectations(matrices(self._basis, None, 0, self.team), self._coefficients)[0]
                self._energy = math.nan
                counts["masked"] = 1.0
                self.rm = fitted.residual

    def record(self):
        time, basis, c = self.step * self.dt, self._basis, self._coefficients
        norm, energy = expectations(matrices(basis, self._scheme.hamiltonian(time), 1, self.team), c)
        if self.doubled:
            autocorrelation = conjugate_overlap(basis, c, self.team)
        else:
            autocorrelation = complex(np.vdot(self._first[1], applied(self._first[0], basis, c, None, 0, self.team)))
        observables = {n: np.vdot(c, applied(basis, basis, c, o, 1, self.team)[:, 1]).real / norm for n, o in self._observables.items()}
        values = {"time": time, "norm": norm, "energy": energy / norm + self._scheme.shift, "size": basis.size, **self._counts}
        return StepRecord(values, autocorrelation, observables)

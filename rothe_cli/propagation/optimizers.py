"""How a time step's fit is started and finished."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from rothe_cli.fitting.gauss_newton import LONGEST_MOVE, minimise
from rothe_cli.fitting.least_squares import LeastSquares
from rothe_cli.fitting.objective import Effort, Evaluation
from rothe_cli.gaussians.integrals import own_actions
from rothe_cli.parallel import Team
from rothe_cli.settings.numerics import OptimizerSettings

MOST_ITERATIONS = 50
# A fit ends with the first iteration that gains less than this share of what is left.
ENOUGH, THOROUGH = 0.5, 0.02
FORGET = 1.0
SKIP, LONGEST_PAUSE, BETA, GAIN = 0.2, 5, 0.0, 1.0


class Optimizer(Protocol):
    effort: Effort
    memory: np.ndarray  # (N, D (D + 3)): all that it keeps from one step to the next

    def take_step(self, fit: LeastSquares, dt: float) -> Evaluation:
        """Fit a time step, starting from where the Gaussians are expected to go."""

    def minimise(self, fit: LeastSquares, start: Evaluation, thorough: bool = False) -> Evaluation:
        """Improve on `start`."""


def make_optimizer(settings: OptimizerSettings, size: int, dimensions: int, team: Team) -> Optimizer:
    if settings.method == "bfgs":
        from rothe_cli.fitting.bfgs import Bfgs  # scipy.optimize is slow to import

        return Bfgs(settings, size, dimensions)
    return GaussNewton(settings, size, dimensions, team)


class GaussNewton:
    """Each Gaussian is expected to move as it would alone, plus what the others added last time.

    `memory` holds that addition. Through it, successive steps refine one slowly changing solution,
    so each needs only an iteration or two.
    """

    def __init__(self, settings: OptimizerSettings, size: int, dimensions: int, team: Team) -> None:
        self.team, self.effort = team, Effort()
        self.memory = np.zeros((size, dimensions * (dimensions + 3)))
        self.pace = np.zeros(3)
        self.trend = 0 * self.memory
        self._limit = settings.max_iterations or MOST_ITERATIONS

    def take_step(self, fit: LeastSquares, dt: float) -> Evaluation:
        assert fit.operator
        before = fit.target.basis
        alone = -1j * dt * own_actions(before, fit.operator)
        alone[:, 0] = 0
        alone = _capped(alone)
        move = alone.copy()
        move[:, 1:] += _capped((self.memory + self.trend).view(complex))
        self.effort.evaluations += 1
        start = fit.evaluate(before.moved(_capped(move)))
        age, interval, residual = self.pace.tolist()
        if age + 1 < interval and start.residual < (1 + SKIP) * residual:
            self.pace[0] += 1
            return start
        fitted = self.minimise(fit, start)
        share = (start.value - fitted.value) / fitted.residual
        interval = min((age + 1) * math.sqrt(SKIP / (share + 1e-9)), age + 2, LONGEST_PAUSE)
        self.pace = np.array([0, math.floor(interval), fitted.residual])
        old = self.memory
        self.memory = _capped((before.moves_to(fitted.basis.basis) - alone)[:, 1:]).view(float)
        weights = np.abs(fitted.coefficients[:, None]) ** 2
        self.memory *= weights / (weights + FORGET * fitted.residual)
        if BETA:
            self.trend = GAIN * self.trend + BETA * (self.memory - old - self.trend)
        return fitted

    def minimise(self, fit: LeastSquares, start: Evaluation, thorough: bool = False) -> Evaluation:
        enough = THOROUGH if thorough else ENOUGH
        return minimise(fit, start, self.team, self.effort, self._limit, enough)


def _capped(moves: np.ndarray) -> np.ndarray:
    """A move shorter than 1 / sqrt(8) leaves any Gaussian normalisable."""
    lengths = np.sqrt((moves.real**2 + moves.imag**2).sum(axis=1, keepdims=True))
    return moves * (LONGEST_MOVE / np.maximum(lengths, LONGEST_MOVE))

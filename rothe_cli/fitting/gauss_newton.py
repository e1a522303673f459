"""L-BFGS whose first inverse Hessian is the damped Gauss-Newton matrix."""

from __future__ import annotations

import math, os
from collections import deque

import numpy as np

from rothe_cli.fitting.linalg import real_dot
from rothe_cli.fitting.metric import DirectMetric
from rothe_cli.fitting.objective import Evaluation, Objective
from rothe_cli.gaussians.packed import tangent_size
from rothe_cli.parallel import Team

X = lambda k, v: type(v)(os.environ.get(k, v))
DAMP, DAMP2, TRUST, REFAC, TOL = X("DAMP", 0.3), X("DAMP2", 1.0), X("TRUST", 0.3), X("REFAC", 10), X("TOL", 0.02)
DUMP = []

class Descent:
    def __init__(self, objective: Objective, start: Evaluation, team: Team) -> None:
        self.objective = objective
        self.current = start
        self.team = team
        self.iterations = 0
        self.evaluations = 0
        self._history: deque[tuple[np.ndarray, np.ndarray, float]] = deque(maxlen=20)
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def _factorise(self) -> None:
        at = self.current
        scale = np.sqrt(at.normal_matrix.diagonal().real)
        self._amplitudes = (at.coefficients * scale)[:, None] + 1e-30
        ratio = math.sqrt(at.residual) / np.abs(self._amplitudes)
        damping = np.repeat(ratio * (DAMP / scale[:, None] + DAMP2 * ratio) + 1e-11, tangent_size(at.basis.dimensions), axis=1)
        damping[:, 0] = 1e-10
        self._metric = DirectMetric(at.basis, damping)
        self.damping = damping

    def _direction(self, gradient: np.ndarray) -> np.ndarray:
        direction = -gradient
        weights = []
        for move, change, inverse in reversed(self._history):
            weights.append(inverse * real_dot(move, direction))
            direction = direction - weights[-1] * change
        if self.iterations == 0: DUMP[:] = [self.current.basis, self.damping, direction / self._amplitudes.conj(), self.current.residual]
        direction = self._metric.solve(direction / self._amplitudes.conj()) / self._amplitudes
        direction[:, 0] = 0
        for (move, change, inverse), weight in zip(self._history, reversed(weights), strict=True):
            direction += (weight - inverse * real_dot(change, direction)) * move
        return direction

    def iterate(self, least_gain: float = 0.0) -> float:
        at = self.current
        gradient = self.objective.gradient(at)
        if self._last is not None:
            move, change = self._last[0], gradient - self._last[1]
            curvature = real_dot(move, change)
            if curvature > 0:
                self._history.append((move, change, 1 / curvature))
        if self.iterations % REFAC == 0:
            self._factorise()
        direction = self._direction(gradient)
        self.iterations += 1
        slope = 2 * real_dot(gradient, direction)
        if not -slope / 2 > least_gain:
            return 0.0
        length = min(1.0, TRUST / np.linalg.norm(direction, axis=1).max())
        for _ in range(6):
            self.evaluations += 1
            try:
                trial = self.objective.evaluate(at.basis.moved(length * direction))
            except ArithmeticError:
                length *= 0.3
                continue
            gain = at.value - trial.value
            if gain > -1e-4 * length * slope:
                self.current, self._last = trial, (length * direction, gradient)
                return gain
            length *= min(0.5, max(0.1, slope * length / (2 * (gain + slope * length))))
            if -slope * length < least_gain:
                break
        return 0.0


def minimise(objective, start, team, limit=50, TOL=0.02):
    descent = Descent(objective, start, team)
    for _ in range(limit):
        enough = max(TOL * descent.current.residual, 1e-13)
        if descent.iterate(0.05 * enough) < enough:
            break
    return descent

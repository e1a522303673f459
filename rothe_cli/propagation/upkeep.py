"""Which Gaussians a time step removes or adds.

Every edit is made inside a step's fit, which is then finished on the new basis. So whatever an
edit costs is part of that step's Rothe error.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rothe_cli.fitting.editing import edited, removal_costs
from rothe_cli.fitting.least_squares import LeastSquares
from rothe_cli.fitting.objective import Evaluation
from rothe_cli.propagation.optimizers import Optimizer
from rothe_cli.settings.numerics import BasisSettings

EVERY = 10  # steps between looks for Gaussians to move or to shed
# A Gaussian is moved if losing it costs less than so many steps' squared error. That is before
# the others close the gap, which removes most of the cost.
WORTH_MOVING = 100.0
_ROOM_TO_SHED = 0.7  # of the tolerance; the margin keeps N from going up and down
THOROUGH_EDIT = True


class Upkeep:
    """The edits of one step. `fitted` is the result so far."""

    def __init__(
        self,
        settings: BasisSettings,
        step: int,
        optimizer: Optimizer,
        fit: LeastSquares,
        fitted: Evaluation,
    ) -> None:
        self.settings, self.step, self.optimizer = settings, step, optimizer
        self.fit, self.fitted = fit, fitted
        self.reseeded = 0

    def keep_size(self) -> None:
        """Drop or re-seed dead Gaussians, or else move the least useful one."""
        settings, is_due = self.settings, self.step % EVERY == 0
        if settings.dead == "drop" and len(dead := self._dead()):
            self._edit(dead, 0)
        elif is_due:
            moved = self._dead()
            if settings.relocate and not len(moved):
                moved = self._cheapest(WORTH_MOVING * self.fitted.residual)
            if 0 < len(moved) < self.fitted.basis.size:
                self._edit(moved, len(moved))
                self.reseeded = len(moved)

    def adapt(self, error_of: Callable[[Evaluation], float], allowed: float, max_size: int) -> None:
        """Grow until the error is allowed, or until nothing more can be done; shed if there is room."""
        if error_of(self.fitted) <= allowed:
            if self.step % EVERY == 0:
                self._try_shedding(error_of, _ROOM_TO_SHED * allowed)
            return
        if self.fitted.basis.size >= max_size:
            self.keep_size()
        self.fitted = self.optimizer.minimise(self.fit, self.fitted, thorough=True)
        while (error := error_of(self.fitted)) > allowed:
            size = self.fitted.basis.size
            if size >= max_size or error**2 < 4 * self.fitted.noise:
                return
            self._edit([], min(1 + size // 10, max_size - size))

    def _try_shedding(self, error_of: Callable[[Evaluation], float], allowed: float) -> None:
        if error_of(self.fitted) > allowed:
            return
        while len(spare := self._cheapest(WORTH_MOVING * allowed**2)):
            kept = self.fitted, self.optimizer.memory
            self._edit(spare, 0)
            if error_of(self.fitted) > allowed:
                self.fitted, self.optimizer.memory = kept
                return

    def _dead(self) -> np.ndarray:
        sizes = np.abs(self.fitted.coefficients)
        return np.flatnonzero(sizes < self.settings.dead_threshold * sizes.max())

    def _cheapest(self, limit: float) -> np.ndarray:
        """The Gaussian that is missed least, if its removal costs less than `limit`."""
        costs = removal_costs(self.fitted)
        return np.argsort(costs, kind="stable")[: int(len(costs) > 1 and costs.min() < limit)]

    def _edit(self, removed: np.ndarray | list[int], additions: int) -> None:
        # Seeded by the step, so that a restart has no random state to recover.
        rng = np.random.default_rng([self.settings.seed, self.step, self.fitted.basis.size])
        edit = edited(self.fit, self.fitted, removed, additions, rng)
        self.optimizer.memory = self.optimizer.memory[edit.parents]
        self.optimizer.trend = self.optimizer.trend[edit.parents]
        self.optimizer.pace[:] = 0
        self.fitted = self.optimizer.minimise(self.fit, self.fit.evaluate(edit.basis), THOROUGH_EDIT)

"""Which Gaussians a time step should remove or add.

Every edit is made inside a step's fit, which is then finished on the new basis. So whatever an
edit costs is part of that step's Rothe error.
"""

from __future__ import annotations

import numpy as np

from rothe_cli.fitting.editing import removal_costs
from rothe_cli.fitting.objective import Evaluation
from rothe_cli.settings.numerics import BasisSettings
from rothe_cli.knobs import X

EVERY = X("EVERY", 10)  # steps between looks for Gaussians to move or to shed
_WORTH_MOVING = X("WORTH", 1.0)


def dead(at: Evaluation, settings: BasisSettings) -> np.ndarray:
    sizes = np.abs(at.coefficients)
    return np.flatnonzero(sizes < settings.dead_threshold * sizes.max())


def cheapest(at: Evaluation, limit: float) -> np.ndarray:
    """The Gaussian that is missed least, if its removal costs less than `limit`."""
    costs = removal_costs(at)
    return np.argsort(costs)[: int(at.basis.size > 1 and costs.min() < limit)]


def to_move(at: Evaluation, settings: BasisSettings) -> np.ndarray:
    chosen = dead(at, settings) if settings.dead == "reseed" else np.empty(0, dtype=int)
    if settings.relocate and not len(chosen):
        return cheapest(at, _WORTH_MOVING * at.residual)
    return chosen

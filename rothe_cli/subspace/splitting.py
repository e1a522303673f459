"""Time steps in the eigenbasis of H, where H itself is only a phase.

The absorber and a field are split off, each being diagonal in a basis of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rothe_cli.kernels.splitting.steps import ROWS, take_steps, workspace

Strengths = Callable[[np.ndarray], np.ndarray]  # the field's, at many times at once

_SINGLE_PAYS = 256  # states
_SECONDS_AT_ONCE = 0.05  # so long Ctrl-C may have to wait
_NUMBERS_AT_ONCE = 1_000_000


class Scheme(NamedTuple):
    """When the field kicks, and how hard, as shares of a substep. The middle stage is at half."""

    times: tuple[float, ...]
    weights: tuple[float, ...]
    parts: int = 1  # substeps in a step

    @property
    def kicks(self) -> int:
        return self.parts * int(np.count_nonzero(self.weights))

    def times_finer(self, factor: int) -> Scheme:
        return self._replace(parts=self.parts * factor)


def _symmetric(times: Sequence[float], weights: Sequence[float]) -> Scheme:
    later = [1 - time for time in reversed(times)]
    return Scheme((*times, 0.5, *later), (*weights, 0.0, *reversed(weights)))


MIDPOINT = Scheme((0.5,), (1.0,))
# Of fourth order in the terms that are linear in the field.
GAUSS = _symmetric([0.5 - 12**-0.5], [0.5])
# Of fourth order in all: Blanes and Moan's, from J. Comput. Appl. Math. 142, 313.
SIX_KICKS = _symmetric(
    np.cumsum([0.0792036964311957, 0.353172906049774, -0.0420650803577195]).tolist(),
    [0.209515106613362, -0.143851773179818, 0.434336666566456],
)


def _stacked(arrays: Sequence[np.ndarray], shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Each filled up with zeros."""
    whole: np.ndarray = np.zeros((len(arrays), *shape), dtype)
    for own, array in zip(whole, arrays, strict=True):
        own[tuple(map(slice, array.shape))] = array
    return whole


def _whole_rows(count: int) -> int:
    return -(-count // ROWS) * ROWS


class Splitting:
    """H - i W - strength * dipole, in one sector, or in two that the dipole turns into each other.

    Each sector has its `energies`, and W = sinks diag(rates) sinks^T. The dipole is
    turns[0] diag(dipoles) turns[-1]^T. A state is (sectors, size), filled up with zeros.
    """

    def __init__(
        self,
        energies: Sequence[np.ndarray],
        dipoles: np.ndarray,
        turns: Sequence[np.ndarray],
        rates: Sequence[np.ndarray],
        sinks: Sequence[np.ndarray],
    ) -> None:
        self.size = size = max(map(len, energies))
        dtype = np.float32 if size >= _SINGLE_PAYS or not len(dipoles) else np.float64
        count, absorbing = _whole_rows(len(dipoles)), _whole_rows(max(map(len, rates)))
        self.energies = _stacked(energies, (size,), float)
        self._dipoles = _stacked([dipoles], (count,), float)[0]
        self._turns = _stacked([own.T for own in turns], (count, size), dtype)
        self._rates = _stacked(rates, (absorbing,), float)
        self._sinks = _stacked([own.T for own in sinks], (absorbing, size), dtype)
        self._work = workspace(self._turns, self._sinks)

    def state(self, amplitudes: Sequence[np.ndarray]) -> np.ndarray:
        return _stacked(amplitudes, (self.size,), complex)

    def dipole_times(self, state: np.ndarray) -> np.ndarray:
        parts = state[..., None].view(float).astype(self._turns.dtype)
        turned = self._dipoles[:, None].astype(parts.dtype) * (self._turns @ parts)
        return (self._turns.mT @ turned[::-1]).astype(float).view(complex)[..., 0]

    def seconds(self, scheme: Scheme) -> float:
        """Roughly, for one step."""
        kick = 8e-11 * self._turns.nbytes / 4 + 3e-8 * self._dipoles.size
        rest = 8e-11 * self._sinks.nbytes / 4 + 4e-9 * self.energies.size * len(scheme.times)
        return scheme.kicks * kick + scheme.parts * (rest + 2e-7)

    def advance(
        self,
        state: np.ndarray,
        scheme: Scheme,
        dt: float,
        steps: range,
        strengths: Strengths | None,
        every: int = 1,
    ) -> np.ndarray:
        """The states after each of these steps, (steps, sectors, size).

        every: the absorber acts in one of so many substeps, or with 0 in none.
        """
        parts, length = scheme.parts, dt / scheme.parts
        state, found = state.copy(), np.empty((len(steps), *state.shape), complex)
        shares = np.diff([0, *scheme.times, 1])
        drifts = np.exp(-1j * length * shares[:, None, None] * self.energies)
        losses = np.expm1(-every * length * self._rates)
        most = min(_SECONDS_AT_ONCE * parts / self.seconds(scheme), _NUMBERS_AT_ONCE / state.size)
        for first in range(steps.start * parts, steps.stop * parts, stride := max(1, int(most))):
            substeps = np.arange(first, min(first + stride, steps.stop * parts))
            times = length * (substeps[:, None] + scheme.times)
            pushes = strengths(times) * scheme.weights * length if strengths else 0 * times
            absorbs = (substeps % (every or 1) == every // 2) & bool(every and self._rates.size)
            out = found[first - steps.start :][: len(substeps)]
            if parts > 1:
                out = np.empty((len(substeps), *state.shape), complex)
            field, absorber = (pushes, self._dipoles, self._turns), (absorbs, losses, self._sinks)
            take_steps(state, drifts, *field, *absorber, self._work, out)
            if parts > 1:
                ends = substeps % parts == parts - 1
                found[substeps[ends] // parts - steps.start] = out[ends]
        return found

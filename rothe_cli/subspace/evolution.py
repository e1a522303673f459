"""The motion of one sector, in steps that are cut as finely as a field or an absorber needs.

Under a field the cheapest scheme is taken whose step agrees with that of the next better one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.polynomial import Chebyshev

from rothe_cli.model.pulse import Pulse, Waveform
from rothe_cli.subspace.sector import Sector
from rothe_cli.subspace.splitting import GAUSS, MIDPOINT, SIX_KICKS, Scheme, Splitting, Strengths

Strength = Callable[[float], float]

ACCURACY = 3e-4  # the usual bound on the error that splitting off the field leaves in the state

_CHUNK = 256  # steps whose amplitudes are held at once
_FEWEST_SAMPLES = 1000
_BETWEEN_TRIALS = 64  # steps
_PHASE = 0.25  # radians in a substep, at most, of a wave that crosses the absorber
_LADDER = (MIDPOINT, GAUSS, *(SIX_KICKS.times_finer(2**k) for k in range(16)))
_FREE_SECONDS, _FREE_GAIN = 0.15, 1e-3  # what takes no longer is made so much more accurate
_DEGREE = 5
_ROUNDING = 1e-6  # of what a step's kicks change


def evolve(
    sector: Sector,
    dt: float,
    steps: int,
    strength: Strength | None,
    care: int = 1,
    accuracy: float = ACCURACY,
) -> Iterator[np.ndarray]:
    """The amplitudes at steps 0 to `steps`, some rows at a time. `care` multiplies the substeps."""
    stepper = _Stepper(sector, dt, steps, strength, accuracy)
    for first in range(0, steps + 1, _CHUNK):
        rows, last = [stepper.state[None]] * (first == 0), min(first + _CHUNK - 1, steps)
        stride = _BETWEEN_TRIALS if strength else _CHUNK
        for start in range(max(first - 1, 0), last, stride):
            rows.append(stepper.advance(range(start, min(start + stride, last)), care))
        yield (np.concatenate(rows) if len(rows) > 1 else rows[0])[:, 0]


def seconds(sector: Sector, dt: float, steps: int, is_driven: bool) -> float:
    """Roughly what `evolve` will take, if the field needs no substeps of its own."""
    size = len(sector.energies)
    numbers = size * (200 + len(sector.rates) + 2 * size * is_driven)
    return steps * _parts(dt, _absorber_rate(sector, is_driven)) * (1e-6 + 1e-10 * numbers)


def longest_step(sectors: Iterable[Sector], duration: float) -> float:
    """That still follows the motion, without a field."""
    return min(duration / _FEWEST_SAMPLES, _PHASE / max(max(map(_spread, sectors)) / 2, 1e-300))


def _spread(sector: Sector) -> float:
    weights = np.abs(sector.amplitudes) ** 2 + 1e-300
    mean = np.average(sector.energies, weights=weights)
    return float(np.average((sector.energies - mean) ** 2, weights=weights) ** 0.5)


def _absorber_rate(sector: Sector, is_driven: bool) -> float:
    """The absorber must act several times while a wave crosses it."""
    if not len(sector.rates):
        return 0.0
    # A field makes waves that the initial state knows nothing of, but the absorber's height does.
    return float(max(_spread(sector) / 2, is_driven * np.median(sector.rates) / 4))


def _parts(dt: float, rate: float) -> int:
    return max(1, math.ceil(dt * rate / _PHASE))


def _all_at_once(strength: Strength, duration: float) -> Strengths:
    if isinstance(strength, Waveform):
        pulse = Pulse(strength, duration)
        return lambda times: pulse(times) + 0 * times
    return np.vectorize(strength, otypes=[float])


class _Stepper:
    def __init__(
        self, sector: Sector, dt: float, steps: int, strength: Strength | None, accuracy: float
    ) -> None:
        self._splitting = Splitting(
            *([sector.energies], sector.dipoles, [sector.dipole_vectors]),
            *([sector.rates], [sector.sinks]),
        )
        self.state = self._splitting.state([sector.amplitudes])
        self._dt, self._steps, self._accuracy, self._rung = dt, steps, accuracy, 0
        self._rate = _absorber_rate(sector, strength is not None)
        self._strengths = _all_at_once(strength, dt * steps) if strength else None
        if self._strengths and steps:
            self._pushes = dt * np.abs(self._strengths(dt * (np.arange(steps) + 0.5)))
            self._whole_push = self._pushes.sum()

    def advance(self, steps: range, care: int) -> np.ndarray:
        if self._strengths and self.state.any():
            self._climb(steps.start + int(self._pushes[steps.start : steps.stop].argmax()))
        scheme, every = self._scheme(self._rung).times_finer(care), 1
        if self._rate and not self._strengths:  # steps may be far shorter than the absorber needs
            every = max(1, int(min(_PHASE * scheme.parts / (self._dt * self._rate), _CHUNK)))
        found = self._splitting.advance(self.state, scheme, self._dt, steps, self._strengths, every)
        self.state = found[-1]
        return found

    def _scheme(self, rung: int) -> Scheme:
        scheme = _LADDER[rung]
        return scheme._replace(parts=max(scheme.parts, _parts(self._dt, self._rate)))

    def _climb(self, step: int) -> None:
        """Try the present state in the strongest of the next steps."""
        norm = np.linalg.norm(self.state)
        moved = self._splitting.dipole_times(self.state / norm)
        spread = np.linalg.norm(moved - np.vdot(self.state, moved) * self.state / norm**2)
        # A weak field hardly changes the state, but that little is what is wanted.
        allowed = self._accuracy * min(1.0, self._whole_push * spread) / self._steps
        rounding = _ROUNDING * self._pushes[step] * np.linalg.norm(moved) + 1e-14
        own = self._trial(self._rung, step)
        while self._rung + 1 < len(_LADDER):
            better = self._trial(self._rung + 1, step)
            error = float(np.linalg.norm(own - better))
            cost = self._steps * self._splitting.seconds(self._scheme(self._rung + 1))
            if error < allowed * (_FREE_GAIN if cost < _FREE_SECONDS else 1) + rounding:
                return
            self._rung, own = self._rung + 1, better

    def _trial(self, rung: int, step: int) -> np.ndarray:
        """Without the absorber. The field is smoothed, or a jump would ask for endless parts."""
        assert self._strengths
        span = self._dt * np.array([step, step + 1])
        smooth = Chebyshev.interpolate(self._strengths, _DEGREE, span)
        state, steps = self.state / np.linalg.norm(self.state), range(step, step + 1)
        return self._splitting.advance(state, self._scheme(rung), self._dt, steps, smooth, every=0)

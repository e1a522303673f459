"""The one loop that grows a basis until its estimated error is small enough. It always ends."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from enum import Enum
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple, Protocol

from rothe_cli.config.load import Job
from rothe_cli.errors import InputError
from rothe_cli.parallel import Team
from rothe_cli.parallel.machine import available_memory
from rothe_cli.parallel.threads import thread_count
from rothe_cli.simulation.loop import Watching, unwatched
from rothe_cli.simulation.ranks import from_root
from rothe_cli.simulation.stopping import SetUpInterrupted, StopRequest
from rothe_cli.subspace.solution import Solution

Report = Callable[[str, float], None]  # what is being done, and the share of the work behind it

BUDGET_SECONDS = 600.0
# Each gives two functions, and from 32,767 of those on LAPACK's workspace overflows 32 bits.
_MOST_GAUSSIANS = 16_000
_AIM = 0.85  # of the error that is wanted, since a near miss costs a whole attempt
_WORTHWHILE_GROWTH, _LEAST_GROWTH, _TELLING_GROWTH, _MOST_GROWTH = 1.1, 1.3, 1.5, 2.2
_USUAL_RATE, _STALLED_RATE = 1.4, 0.5  # the error falls as size^-rate
_MOST_STALLS, _MOST_ATTEMPTS = 5, 40
_COST_RATE = 2.7  # the time rises as size^rate
_USABLE = 0.7  # of the time left, as the rate may be 3, and the result has yet to be finished
_SIZE_FOR_THREADS = 400  # with fewer Gaussians, more BLAS threads would only wait for each other


@dataclass(frozen=True)
class Displays:
    """What shows the progress of runs, and of the work after them."""

    first_run: Watching = unwatched
    solving: Callable[[], AbstractContextManager[Report]] = lambda: nullcontext(lambda *_: None)


@dataclass(frozen=True)
class Work:
    """What a study has at hand."""

    job: Job
    runs: Sequence[Path]  # those that the user named
    team: Team
    stop: StopRequest
    displays: Displays
    cleanup: ExitStack

    @property
    def budget(self) -> float:
        """The seconds in all: --max-time, or else about ten minutes."""
        return self.stop.max_seconds if self.stop.max_seconds < math.inf else BUDGET_SECONDS

    @property
    def seconds_left(self) -> float:
        return self.team.broadcast(self.budget - (time.monotonic() - self.stop.started))


class Attempt(NamedTuple):
    """Only rank 0's counts."""

    shortfall: float  # the estimated error over the wanted one; 1 or less will do
    summary: str  # such as "estimated error 0.03"
    sources: Sequence[str]  # where its Gaussians came from
    finish: Callable[[], Solution]  # called on rank 0 alone, and only for the attempt that is kept


class Study(Protocol):
    """A question that a basis of any size can be put to. Every rank makes every call."""

    key: str  # of the error that is wanted
    first_size: int
    is_fixed: bool  # whether the user gave the size

    def prepare(self) -> None:
        """Whatever comes before the first attempt, such as a run."""

    def memory(self, size: int) -> int:
        """The bytes that an attempt needs."""

    def attempt(self, size: int, report: Report) -> Attempt: ...

    def next_size(self, proposed: int, is_stalled: bool) -> int | None:
        """Its chance to turn to other sources, and to another size with them. None gives up."""


class Ending(Enum):
    """Why the growth ended, and what would let it go on."""

    MET = ""
    FIXED = "refine.size holds the basis; raise or remove it"
    STALLED = "a larger basis no longer helps"
    MEMORY = "a larger basis would not fit into the memory"
    BUDGET = "a larger basis would take more than ten minutes in all; allow more with --max-time"
    STOPPED = "it was stopped; allow more time and repeat the command, which keeps finished runs"


class Outcome(NamedTuple):
    best: Attempt
    size: int
    ending: Ending


class _Tried(NamedTuple):
    size: int
    shortfall: float
    seconds: float


class Stopped(Exception):
    """A run or an attempt was asked to stop. A run is kept, and the same command continues it."""


def steer(study: Study, work: Work) -> Outcome:
    growth = _Growth(study, work)
    try:
        ending = growth.run()
    except (SetUpInterrupted, Stopped, MemoryError) as cause:
        if growth.best is None or (work.team.size > 1 and not isinstance(cause, Stopped)):
            raise
        ending = Ending.MEMORY if isinstance(cause, MemoryError) else Ending.STOPPED
    assert growth.best
    return Outcome(growth.best[0], growth.best[1].size, ending)


class _Growth:
    def __init__(self, study: Study, work: Work) -> None:
        self._study, self._work = study, work
        self._trail: list[_Tried] = []
        self.best: tuple[Attempt, _Tried] | None = None

    def run(self) -> Ending:
        study, work, trail = self._study, self._work, self._trail
        size, stalls = study.first_size, 0
        while (last := self._try(size)).shortfall > 1:
            if study.is_fixed:
                return Ending.FIXED
            if work.team.highest(work.stop.code):
                return Ending.STOPPED
            rate = _rate(trail)
            stalls = (stalls + 1) * (rate < _STALLED_RATE)
            wanted = study.next_size(_proposed(last, rate), stalls > 0)
            if work.team.highest(work.stop.signal_code):
                return Ending.STOPPED
            if wanted is None or stalls > _MOST_STALLS or len(trail) >= _MOST_ATTEMPTS:
                return Ending.STALLED
            size, ending = _affordable(study, work, wanted, trail)
            if size < min(wanted, _WORTHWHILE_GROWTH * last.size):
                return ending
            if (expected := _seconds(size, trail)) > 2:
                _say(f"Trying {size} Gaussians, which should take about {expected:.0f} s.")
        return Ending.MET

    def _try(self, size: int) -> _Tried:
        began, work = time.monotonic(), self._work
        attempt = _attempted(self._study, work, size, is_first=self.best is None)
        if math.isnan(shortfall := work.team.broadcast(attempt.shortfall)):
            raise ArithmeticError("its error estimate is not a number")
        tried = _Tried(size, shortfall, work.team.broadcast(time.monotonic() - began))
        self._trail.append(tried)
        if self.best is None or _is_better(tried, self.best[1]):
            self.best = attempt, tried
        if not self._study.is_fixed:
            _say(f"{size} Gaussians: {attempt.summary} ({tried.seconds:.1f} s).")
        return tried


def _say(text: str) -> None:
    logging.getLogger("rothe").info("%s", text)


def _attempted(study: Study, work: Work, size: int, is_first: bool) -> Attempt:
    """A lone process gives an attempt up at once if asked to. Ranks must keep in step."""
    can_stop = work.team.size == 1 and not (is_first and work.stop.code)
    with ExitStack() as cleanup:
        show = cleanup.enter_context(work.displays.solving())
        cleanup.enter_context(algebra_threads(size, work.team))
        if can_stop:
            cleanup.enter_context(work.stop.setting_up())

        def report(stage: str, share: float) -> None:
            if can_stop and not is_first and work.stop.code:
                raise Stopped
            show(stage, share)

        return study.attempt(size, report)


@contextmanager
def algebra_threads(size: int, team: Team) -> Iterator[None]:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded by now)
    from threadpoolctl import threadpool_limits

    has_all = thread_count(team) > 1 and size >= _SIZE_FOR_THREADS
    with threadpool_limits(None if has_all else 1, user_api="blas"):
        yield


def _is_better(new: _Tried, old: _Tried) -> bool:
    """A small basis can seem good by chance, so a larger one has the benefit of the doubt."""
    return new.shortfall <= old.shortfall * (3 if new.size > old.size else 1)


def _rate(trail: Sequence[_Tried]) -> float:
    """Since the last attempt that was clearly smaller, as the estimates scatter."""
    last = trail[-1]
    rising = takewhile(lambda each: each.size <= last.size, reversed(trail))
    before = next((each for each in rising if _TELLING_GROWTH * each.size <= last.size), None)
    if before is None or not math.isfinite(last.shortfall * before.shortfall):
        return _USUAL_RATE
    return math.log(before.shortfall / last.shortfall) / math.log(last.size / before.size)


def _proposed(last: _Tried, rate: float) -> int:
    """Equal steps to the size that should do, so that the last but one costs little."""
    rate = min(max(rate, _USUAL_RATE), 6 * _USUAL_RATE) ** 0.4 * _USUAL_RATE**0.6
    needed = math.log(min(last.shortfall, 1e6) / _AIM) / rate
    steps = math.ceil(needed / math.log(_MOST_GROWTH))
    growth = _MOST_GROWTH if steps > 3 else math.exp(needed) / _MOST_GROWTH ** (steps - 1)
    if growth < _LEAST_GROWTH and steps > 1:
        growth *= _MOST_GROWTH
    return math.ceil(last.size * max(growth, _LEAST_GROWTH))


def _seconds(size: int, trail: Sequence[_Tried]) -> float:
    """The first attempt may have had to compile, and another may have been solved twice."""
    last = trail[-1].size
    seconds = min((t.seconds * (last / t.size) ** 3 for t in trail[1:][-2:]), default=0.0)
    return seconds * (size / last) ** _COST_RATE


def _affordable(study: Study, work: Work, size: int, trail: Sequence[_Tried]) -> tuple[int, Ending]:
    """The largest up to `size`, and what holds it there."""
    fitting = from_root(work.team, lambda: _fitting(study, min(size, _MOST_GAUSSIANS)))
    left, needed = _USABLE * max(work.seconds_left, 0.0), _seconds(fitting, trail)
    if needed <= left:
        return fitting, Ending.MEMORY
    ending = Ending.STOPPED if work.stop.max_seconds < math.inf else Ending.BUDGET
    return int(fitting * (left / needed) ** (1 / _COST_RATE)), ending


def _fitting(study: Study, size: int) -> int:
    available = available_memory()
    while size >= 10 and study.memory(size) > available:
        size = int(0.95 * size)
    return size


def require_memory(study: Study, team: Team) -> None:
    """Refuse, before any work, a size that the user gave and that cannot fit."""

    def check() -> None:
        size = study.first_size
        if (fitting := _fitting(study, size)) < size:
            remedy = f"lower it to {fitting} or less" if fitting >= 10 else "take fewer steps"
            raise InputError(
                f"refine.size: found {size}; that needs about {study.memory(size) / 1e9:,.1f} GB "
                f"of memory, and {available_memory() / 1e9:,.1f} GB is available; {remedy}, or "
                "raise any output.state_interval"
            )
        if size > _MOST_GAUSSIANS:
            raise InputError(f"refine.size: found {size}; the limit is {_MOST_GAUSSIANS:,}")

    from_root(team, check)

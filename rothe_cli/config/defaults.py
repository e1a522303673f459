"""Every default that depends on the problem or on the command, with its reason."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np

from rothe_cli.config.formulas.sizes import can_square, squared_exponentials
from rothe_cli.config.schema.numerics import OptimizerSettings
from rothe_cli.config.schema.run import Settings
from rothe_cli.config.system import System
from rothe_cli.errors import ComputationError
from rothe_cli.model.enclosure import enclosure
from rothe_cli.model.function import polynomial_part
from rothe_cli.model.hollows import find_hollows
from rothe_cli.model.motion import Motion, cubed_energy, dividing_step
from rothe_cli.model.particles import Particles
from rothe_cli.model.populated import populated_states
from rothe_cli.model.problem import Problem
from rothe_cli.model.surfaces import functions_of
from rothe_cli.model.swarm import Packet
from rothe_cli.model.time_step import automatic_step, settled_motion
from rothe_cli.model.units import TIME_UNITS

Command = Literal["run", "grid", "relax", "refine", "levels", "check"]
Given = dict[str, dict[str, Any]]

_PHASE_PER_STEP = 0.02  # radians of a molecule's fastest mode, at most, in a default step
_PHASE_WHEN_REFINING, _SIZE_WHEN_REFINING, _MANY_MODES = 0.15, 12, 6
_FEW_DIMENSIONS, _FEW_ITERATIONS = 8, 2
_QUANTA = 0.55  # of excitation in all, from the displacement that a bare force field is given
_TOLERANCE = 0.01
_ROUGH = "the first run only has to go where the wave packet goes"
_ROUGH_PHASE = 0.17  # radians of the fastest mode in a step of that run, at most
_FEWEST_STEPS, _LONG_RUN = 100, 3000
_LEAST_RUN, _MOST_RUN = 6, 24  # Gaussians
_BLEND, _ABSORBER, _MASK_RATIO, _WIDER = 0.15, 0.94, 2.5, 1.3
_DEAR_TERMS, _DEAR_EXPONENTIALS = 100, 1500
_USUAL_DAMPING, _DAMPING_SHARE = 30.0, 0.15  # 30 is that share of the standard signal's 200


class Choice(NamedTuple):
    key: str  # table.name
    value: Any
    reason: str


class Choices:
    """Applies defaults where the run file is silent, and remembers why."""

    def __init__(self, given: Given) -> None:
        self.given = given
        self.reasons: dict[str, str] = {}

    def is_open(self, key: str) -> bool:
        table, name = key.split(".")
        return name not in self.given.get(table, {})

    def tables(self, choices: Iterator[Choice]) -> Given:
        found: Given = {}
        for key, value, reason in choices:
            if self.is_open(key):
                table, name = key.split(".")
                found.setdefault(table, {})[name], self.reasons[key] = value, reason
        return found

    def applied(self, settings: Settings, choices: Iterator[Choice]) -> Settings:
        return updated(settings, self.tables(choices))


def updated(settings: Settings, tables: Given) -> Settings:
    changed = {name: getattr(settings, name).model_copy(update=t) for name, t in tables.items()}
    return settings.model_copy(update=changed)


def from_system(given: Given, system: System, command: Command) -> Iterator[Choice]:
    """Those that [system] and the presence of other tables settle. Values are as in a run file."""
    if "field" in given:
        yield Choice("conservation.energy", False, "a field changes the energy")
    if system.space.dimensionless or system.settings.operator:
        energy, whose = (
            ("eV", "operator files") if system.settings.operator else ("cm-1", "force fields")
        )
        yield Choice("output.energy_unit", energy, f"it is the usual unit for {whose}")
        yield Choice("output.time_unit", "fs", f"it is the usual unit for {whose}")
    if not (system.space.dimensionless and system.settings.masses):
        return
    yield Choice("relax.search", False, "far from its minimum a force field means nothing")
    phase = _PHASE_PER_STEP
    if command == "refine" and len(system.settings.masses) >= _MANY_MODES:
        yield Choice("optimizer.error", "sampled", _ROUGH)
        yield Choice("basis.size", _SIZE_WHEN_REFINING, _ROUGH)
        if "field" not in given:
            phase = _PHASE_WHEN_REFINING
        if "field" not in given and "observables" not in given:
            yield Choice("refine.mirrors", 2, "with nothing to record, mirrors need little memory")
    longest = phase * min(system.settings.masses) / TIME_UNITS["fs"]
    decade = 10.0 ** math.floor(math.log10(longest))
    rounded = max(digit * decade for digit in (0.5, 1, 2, 5) if digit * decade <= longest)
    reason = f"the fastest mode then turns by at most {phase:g} radians in a step"
    yield Choice("propagation.dt", f"{rounded:g} fs", reason)


def from_problem(settings: Settings, problem: Problem, command: Command) -> Iterator[Choice]:
    """Those that need the Hamiltonian itself. Values are resolved, in atomic units."""
    if problem.particles:
        yield from _for_particles(settings, problem.particles, command)
        return
    optimizer, d = settings.optimizer, problem.dimensions
    if optimizer.error is None and is_squarable(problem):
        yield Choice("optimizer.error", "exact", "the potential has few enough terms to be squared")
    elif optimizer.error is None:
        yield Choice("optimizer.error", "sampled", "the potential has too many terms to be squared")
    is_coupled = len(problem.surfaces) > 1
    if is_coupled and optimizer.thorough is None and optimizer.method == "gauss-newton":
        reason = "a coupling drags Gaussians off their paths, further than a rough fit mends"
        yield Choice("optimizer.thorough", True, reason)
        if d > _FEW_DIMENSIONS and not settings.basis.tolerance:
            reason = "widths have so many parameters that a fit would go on gaining, at great cost"
            yield Choice("optimizer.max_iterations", _FEW_ITERATIONS, reason)
    is_bare = settings.system.force_field and not settings.initial.model_fields_set
    if command == "refine" and is_bare and not settings.field:
        shift = round(min(0.5, math.sqrt(2 * _QUANTA / d)), 2)
        reason = "the harmonic ground state would reach no fundamental"
        yield Choice("initial.position", [shift] * d, reason)
        settings = updated(settings, {"initial": {"position": [shift] * d}})
    if command == "refine":
        yield from for_steering(settings, problem)


def for_steering(settings: Settings, problem: Problem) -> Iterator[Choice]:
    """What `rothe refine` chooses, unless refine.size alone is given."""
    refine, t_final = settings.refine, settings.propagation.t_final
    if (refine.size and not refine.tolerance) or not t_final:
        return
    yield Choice("refine.tolerance", _TOLERANCE, "with no refine.size, the basis grows to this")
    yield Choice("refine.blend", _BLEND, "runs squeeze their Gaussians; rounder ones span more")
    if not settings.observables:
        yield Choice("refine.mirrors", 2, "with nothing to record, mirrors need little memory")
    yield Choice("conservation.energy", False, _ROUGH)
    yield Choice("optimizer.thorough", False, _ROUGH)
    if has_dear_square(problem):
        yield Choice("optimizer.error", "sampled", _ROUGH)
    with suppress(ArithmeticError, ValueError), np.errstate(all="raise", under="ignore"):
        packet = first_packet(problem, settings)  # scales that overflow will stop the run itself
        yield from _first_run(settings, problem, packet, refine.tolerance or _TOLERANCE, t_final)


def _first_run(
    settings: Settings, problem: Problem, packet: Packet, tolerance: float, t_final: float
) -> Iterator[Choice]:
    motion, unit = packet.motion, TIME_UNITS[settings.output.time_unit]
    fastest, cubed = motion.quanta.max(), cubed_energy(0.0, motion.variance, motion.quantum)
    dt = min(
        _ROUGH_PHASE * min(1.0, 1.5 * (fastest**3 / (cubed or 1e-300)) ** 0.5) / fastest,
        t_final / _FEWEST_STEPS,
    )
    if problem.field:
        with suppress(ComputationError):  # a strength without a value is reported as a mistake
            dt = min(dt, 2.5 * automatic_step(problem, motion, t_final, 1.0))
    dt = dividing_step(dt, t_final, (unit, TIME_UNITS["fs"], 1.0))
    yield Choice("propagation.dt", dt, "it follows the initial state's motion, and any field")

    size = min(round(_LEAST_RUN + 7 * motion.variance**0.5 / motion.quantum), _MOST_RUN)
    reason = "a run needs more Gaussians the more quanta its energy is spread over"
    if problem.surfaces:
        starts = np.flatnonzero(problem.initial_amplitudes).tolist() or [packet.surface]
        every = range(len(problem.surfaces))
        live = populated_states(problem, every if settings.initial.file else starts)
        each = max(_LEAST_RUN // 2, round(size / max(len(live), 1)))
        sizes = [each if state in live else 1 for state in every]
        yield Choice("basis.size", sizes, f"{reason}; a state that nothing reaches needs none")
    elif size <= settings.basis.max_size:
        yield Choice("basis.size", size, reason)

    until, reason = t_final, "what is recorded has to hold to the end"
    if not problem.observables:
        is_doubled = not (packet.momentum.any() or settings.initial.file)
        felt = damping(settings, t_final * (1 + is_doubled)) / (1 + is_doubled)
        # What comes late counts for more, the more of the signal follows it.
        depth = max(1.5, math.log(1 / tolerance) / 2.7, min(1.85, 0.75 * t_final / felt))
        until = min(t_final, felt * depth)
        reason = "the damping hides what comes later"
    if not problem.field and motion.frequencies.all() and until > _LONG_RUN * dt:
        until, reason = _LONG_RUN * dt, "a bound motion repeats itself"
    yield Choice("refine.until", until, reason)

    if (mask := settings.mask) and not {"inner", "outer"} & mask.model_fields_set:
        given = np.array(mask.centre) if "centre" in mask.model_fields_set else None
        centre, radii = enclosure(problem, packet, until, tolerance, given)
        inner = [float(f"{radius / _ABSORBER:.3g}") for radius in radii]
        reason = "it stands just past where waves can still turn back"
        yield Choice("mask.centre", (centre + 0.0).tolist(), reason)
        for name, values in (("inner", inner), ("outer", [_MASK_RATIO * r for r in inner])):
            yield Choice(f"mask.{name}", values[0] if len(set(values)) == 1 else values, reason)
        yield Choice("mask.every", 10, _ROUGH)
        yield Choice("refine.absorber", _ABSORBER, "the run's Gaussians must reach into it")


def for_further_run(settings: Settings, chosen: Container[str], number: int) -> Given:
    """Run `number`, counted from 0, once the earlier ones have no more to give."""
    basis, dt = settings.basis, settings.propagation.dt
    tables: Given = {"basis": {"seed": (basis.seed + number) % 2**63}}
    if "basis.size" in chosen and not basis.tolerance:
        sizes = np.where(np.equal(basis.size, 1), 1, np.multiply(basis.size, 1.4**number))
        tables["basis"]["size"] = sizes.round().astype(int).tolist()
    if "propagation.dt" in chosen and number:
        tables["propagation"] = {"dt": dt / 2}
    if "refine.until" in chosen and settings.refine.until:
        tables["refine"] = {"until": settings.refine.until * 1.5**number}
    return tables


def with_wider_mask(settings: Settings) -> Settings:
    """For when the mask that was chosen turns out to disturb the motion."""
    assert settings.mask
    inner, outer = (
        np.multiply(r, _WIDER).round(6) for r in (settings.mask.inner, settings.mask.outer)
    )
    return updated(settings, {"mask": {"inner": inner.tolist(), "outer": outer.tolist()}})


def has_dear_square(problem: Problem) -> bool:
    """Whether most of an exact step would go on the square of the potential."""
    return any(
        sum(len(axes) > 2 for axes in polynomial_part(function).sparse_terms) >= _DEAR_TERMS
        or squared_exponentials(function) >= _DEAR_EXPONENTIALS
        for function in functions_of(problem.potential)
    )


def _for_particles(settings: Settings, particles: Particles, command: Command) -> Iterator[Choice]:
    share = 10.0 ** (max(particles.count, 2) - 8)
    if command not in ("relax", "check") or "size" not in settings.basis.model_fields_set:
        reason = "1e-6 of the strongest pair's binding, less a digit for each further particle"
        accuracy = share * particles.energy_scale
        if command == "levels":
            accuracy, reason = 5 * accuracy, f"five times {reason}"
        yield Choice("refine.accuracy", float(f"{accuracy:.1g}"), reason)
    yield Choice("basis.size", 400, "the basis grows only until refine.accuracy is met")
    yield Choice("relax.tolerance", share / 100, "smaller gains are far below the basis's error")
    if command in ("refine", "check"):
        yield Choice("refine.tolerance", _TOLERANCE, "cross sections are measured no better")


def is_squarable(problem: Problem) -> bool:
    functions = [problem.potential, *([problem.field.dipole] if problem.field else [])]
    return all(map(can_square, functions))


def asks_for_automatic_step(given: Given) -> bool:
    """An operator file's time scale can be anything, so there it is the default."""
    dt = given.get("propagation", {}).get("dt", "auto" * ("operator" in given.get("system", {})))
    return isinstance(dt, str) and dt.strip().lower() == "auto"


@np.errstate(over="raise", invalid="raise", divide="raise")
def time_step(problem: Problem, settings: Settings, given: Given) -> Choice:
    """For dt = "auto". A step that is round in the unit of t_final divides it."""
    in_seconds = str(given.get("propagation", {}).get("t_final")).rstrip().lower().endswith("s")
    motion, t_final = first_packet(problem, settings).motion, settings.propagation.t_final
    dt = automatic_step(problem, motion, t_final, TIME_UNITS["fs"] if in_seconds else 1.0)
    return Choice("propagation.dt", dt, "it resolves the initial state's motion, and any field")


def first_packet(problem: Problem, settings: Settings) -> Packet:
    """A state from a file counts as the ground state of the well nearest to the origin."""
    initial = settings.initial
    exponent, position = np.array(initial.exponent), np.array(initial.position)
    momentum, shift = np.add(initial.momentum, initial.kick), np.array(initial.shift)
    amplitudes, name = problem.initial_amplitudes, initial.first_state
    named = problem.surfaces.index(name) if name else 0
    surface = int(np.abs(amplitudes).argmax()) if amplitudes else named
    if not initial.file:
        motion = Motion.of(problem, exponent, position + shift, momentum, surface)
        return Packet(exponent, position + shift, momentum, surface, motion)
    motion = settled_motion(problem, (exponent, position, momentum), shift, surface)
    for hollow in find_hollows(problem.potential, problem.masses, position, search=False):
        exponent, position = hollow.exponent, hollow.position
    return Packet(exponent, position + shift, momentum, surface, motion)


# The rest stay unset in the settings, as stored runs have them so, and are asked for where needed.


def unset(settings: Settings) -> Iterator[Choice]:
    d = settings.system.dimensions or 0
    if settings.optimizer.thorough is None:
        reason = "iterations cost least and gain most in one dimension, so only there"
        yield Choice("optimizer.thorough", is_thorough(settings.optimizer, d), reason)
    if settings.optimizer.solver == "auto":
        reason = f"direct up to {largest_direct(d)} unknowns; past them, iterative does as well"
        yield Choice("optimizer.solver", "auto", reason)


def is_thorough(optimizer: OptimizerSettings, dimensions: int) -> bool:
    return dimensions == 1 if optimizer.thorough is None else optimizer.thorough


def largest_direct(dimensions: int) -> int:
    """The most unknowns, N (D + 1)(D + 2)/2, that the solver "auto" factorises.

    In many dimensions these are few Gaussians, for which conjugate gradients do as well.
    """
    return 8000 if dimensions <= 12 else 3000 if dimensions <= 20 else 300


def damping(settings: Settings, signal_length: float) -> float:
    """Of the spectrum whose error is estimated. A long signal is wanted for its sharp lines."""
    return settings.refine.damping or max(_USUAL_DAMPING, _DAMPING_SHARE * signal_length)

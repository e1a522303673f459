"""With no size given, `rothe refine` meets its tolerance or says that it has not."""

import itertools
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from subspace_support import exact_states, kinetic, report, rothe

import rothe_cli
from rothe_cli.config.load import job_from_dict
from rothe_cli.model.hollows import find_hollows
from rothe_cli.parallel import Team
from rothe_cli.simulation import steering
from rothe_cli.simulation.stopping import StopRequest

X = np.linspace(-9, 9, 241)
CHAOTIC = """\
[system]
coordinates = ["x", "y"]
potential = "x^2*y^2/2 + 0.05*(x^4 + y^4)"
[initial]
position = [2.0, 1.0]
momentum = [0.0, 2.0]
[propagation]
t_final = 10.0
[refine]
tolerance = 1e-8
"""


def bare(potential, initial, t_final, coordinates="x", **tables):
    system = {"coordinates": list(coordinates), "potential": potential}
    return {"system": system, "initial": initial, "propagation": {"t_final": t_final}} | tables


def spectrum_error(run, exact):
    time, signal = run.autocorrelation()
    damping, exact = np.exp(-time / run.damping), exact(time)
    return np.linalg.norm(damping * (signal - exact)) / np.linalg.norm(damping * exact)


def signal_on(x, potential, first):
    energies, vectors = np.linalg.eig(kinetic(x) + np.diag(potential))
    first = first / np.linalg.norm(first)
    weights = first.conj() @ vectors * np.linalg.solve(vectors, first)
    return lambda time: np.exp(-1j * np.outer(time, energies)) @ weights


@pytest.mark.parametrize("factor", [None, "x - x^2/3"])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-5])
def test_the_spectrum_and_the_means_are_within_the_tolerance(tolerance, factor):
    tables = bare("x^4/10 - x^2/2", {"position": 3.0, "multiply": factor}, 20.0)
    run = rothe_cli.refine(tables | {"observables": {"x": "x"}, "refine": {"tolerance": tolerance}})
    potential = X**4 / 10 - X**2 / 2
    first = np.exp(-((X - 3) ** 2) / 2) * (X - X**2 / 3 if factor else 1)
    assert run.error_estimate <= tolerance
    assert spectrum_error(run, signal_on(X, potential, first)) < tolerance
    means = np.abs(exact_states(X, potential, first, run.time)) ** 2 @ X
    assert run.observable("x") == pytest.approx(means, abs=3 * tolerance)


def test_an_empty_mask_takes_what_leaks_and_leaves_the_rest():
    run = rothe_cli.refine(bare("x^2/2 - 0.09*x^3", {"position": -1.2}, 20.0, mask={}))
    x = np.linspace(-7, 15, 300)
    potential = x**2 / 2 - 0.09 * x**3 - 0.5j * np.maximum(x - 8, 0) ** 3
    assert spectrum_error(run, signal_on(x, potential, np.exp(-((x + 1.2) ** 2) / 2))) < 0.01


def test_an_empty_mask_drains_no_bound_state():
    run = rothe_cli.refine(bare("30*(1 - exp(-0.13*x))^2", {"position": 1.0}, 100.0, mask={}))
    assert run.norm == pytest.approx(1, abs=1e-3)
    quantum = 0.13 * 60**0.5
    assert run.levels[0].energy == pytest.approx(quantum / 2 - quantum**2 / 480, abs=1e-5)


def test_a_narrow_barrier_far_from_the_start_is_not_mirrored_away():
    """The mean is that of a converged grid."""
    initial = {"position": [-60.0, 0.0], "momentum": [3.0, 0.0], "exponent": [0.02, 0.5]}
    tables = bare("y^2/2 + 9*exp(-30*(x - 3)^2)", initial, 40.0, "xy", observables={"x": "x"})
    run = rothe_cli.refine(tables)
    assert run.observable("x")[-1] == pytest.approx(-1.60, abs=0.3)  # 1% of half its swing


def test_a_sweep_whose_dipole_is_constant_on_each_state_ends():
    """The population is that of the two-level equations."""
    tables = bare("x^2/2", {"position": 0}, 40.0)
    tables["system"] |= {"surfaces": {"a": "0", "b": "0"}, "couplings": {"a b": "0.5"}}
    run = rothe_cli.refine(
        tables | {"field": {"dipole": {"a": "1", "b": "-1"}, "strength": "t - 20"}}
    )
    assert run.population("a")[-1] == pytest.approx(0.478526, abs=1e-3)


@pytest.fixture
def hopeless(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("job.toml").write_text(CHAOTIC)


def test_with_no_time_left_the_first_result_is_kept_and_called_unmet(hopeless):
    rothe("refine", "job.toml", "--max-time", "0.001", status=75)
    run = rothe_cli.load("job_refined.h5")
    assert any("refine.tolerance was not met" in text for text in run.warnings)
    assert run.error_estimate > 1e-8
    assert report("info", "job_refined.h5")["status"] != "finished"


def test_at_the_end_of_the_memory_the_best_result_is_kept(hopeless, monkeypatch):
    sizes = itertools.chain([10**12], itertools.repeat(0))
    monkeypatch.setattr(steering, "available_memory", lambda: next(sizes))
    rothe("refine", "job.toml")
    run = rothe_cli.load("job_refined.h5")
    assert any("would not fit into the memory" in text for text in run.warnings)
    assert run.autocorrelation()[1][0] == pytest.approx(1)


@pytest.mark.parametrize("pace", np.geomspace(1e-9, 1e-8, 7))
def test_a_cubic_cost_ends_within_the_budget(pace, monkeypatch):
    stop, spent = StopRequest(), []
    clock = SimpleNamespace(monotonic=lambda: stop.started + sum(spent))
    monkeypatch.setattr(steering, "time", clock)

    def attempt(size, report):
        spent.append(pace * size**3)
        return steering.Attempt(1e6 / size, "", (), None)

    study = SimpleNamespace(first_size=100, is_fixed=False, attempt=attempt, memory=lambda _: 0)
    study.next_size = lambda proposed, is_stalled: proposed
    work = steering.Work(None, (), Team(), stop, steering.Displays(), ExitStack())
    assert steering.steer(study, work).ending is steering.Ending.BUDGET
    finishing = 0.1 * spent[-1]
    assert steering.BUDGET_SECONDS / 3 < sum(spent) + finishing < steering.BUDGET_SECONDS


def test_the_estimate_sees_the_faint_top_of_the_spectrum():
    run = rothe_cli.refine(bare("x^6/30 - x^2/2", {"position": 2.5, "momentum": 4.0}, 50.0))
    x = np.linspace(-6, 6, 240)
    exact = signal_on(x, x**6 / 30 - x**2 / 2, np.exp(-((x - 2.5) ** 2) / 2 + 4j * x))
    assert spectrum_error(run, exact) < max(3 * run.error_estimate, 1e-4)


@pytest.mark.parametrize("power", [4, 6])
def test_rounding_makes_no_well_far_along_a_valley(power):
    potential = f"(x^2 + y^2 + z^2)/2 + 0.02*((x - y)^{power} + (y - z)^{power})"
    problem = job_from_dict(bare(potential, {}, 1.0, "xyz")).problem
    (well,) = find_hollows(problem.potential, problem.masses, np.array([2.0, 0.0, -1.0]))
    assert well.position == pytest.approx(0, abs=0.01)

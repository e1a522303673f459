"""The shipped Henon-Heiles run files and table, against outside references."""

from pathlib import Path

import numpy as np
import pytest
from grid_cases import finish

from rothe_cli.config.load import load_job
from rothe_cli.grid.propagator import GridPropagator

ROOT = Path(__file__).resolve().parents[2]


def autocorrelation(path):
    _, real, imaginary = np.loadtxt(path).T
    return real + 1j * imaginary


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/henon_heiles*")), ids=lambda p: p.stem)
def test_every_run_file_loads_without_a_warning(path, caplog):
    job = load_job(path, command="grid" if "grid" in path.stem else "run")
    assert job.settings.system.coupling == 0.111803
    assert not caplog.records


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_autocorrelation_starts_like_the_reference(shared, dimensions):
    path = ROOT / f"configs/henon_heiles_{dimensions}d.toml"
    job = load_job(path, ["propagation.t_final=10"], "grid")
    propagator = GridPropagator(job.problem, job.settings, None)
    propagator.start()
    ours = [record.autocorrelation for record in finish(propagator)[:: round(0.05 / propagator.dt)]]
    reference = autocorrelation(shared / f"reference/henon_heiles_{dimensions}d.txt")
    assert ours == pytest.approx(reference[:201], abs=1e-3)


def test_the_4d_table_gives_the_reference_spectrum(shared):
    t = 0.1 * np.arange(2001)
    weights = np.exp(np.outer(0.01j * np.arange(2500), t) - t / 30)
    ours, reference = (
        np.trapezoid(weights * autocorrelation(path)).real
        for path in (
            ROOT / "data/henon_heiles_4d_grid.txt",
            shared / "reference/henon_heiles_4d.txt",
        )
    )
    assert np.linalg.norm(ours - reference) < 0.01 * np.linalg.norm(reference)

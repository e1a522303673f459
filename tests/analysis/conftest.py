import shutil

import pytest
from analysis_support import rothe

OSCILLATOR = """
[system]
coordinates = ["x", "y"]
potential = "0.5*x^2 + 2*y^2"
[initial]
position = [1.0, 0.0]
exponent = [0.5, 1.0]
[basis]
size = 1
[propagation]
dt = 0.02
t_final = 8.0
[observables]
x = "x"
[grid]
points = 32
extent = 6.0
snapshot_interval = 2.0
"""


@pytest.fixture(scope="session")
def stored_oscillators(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oscillators")
    (folder / "run.toml").write_text(OSCILLATOR)
    for name, line in {
        "near": "run",
        "far": "run --set initial.position=[2.0,0.0] --set propagation.t_final=4",
        "grid": "grid --set propagation.t_final=40",
        "ground": "relax",
    }.items():
        rothe(line, folder / "run.toml", "-o", folder / f"{name}.h5")
    return folder


@pytest.fixture
def oscillators(stored_oscillators, tmp_path, monkeypatch):
    """A working directory with coherent states of a 2D oscillator, and its ground state."""
    shutil.copytree(stored_oscillators, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path

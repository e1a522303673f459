"""Small run files, and ways to load, run and solve them."""

import functools
import json

import numpy as np
import pytest
from click.testing import CliRunner

from rothe_cli.cli.main import main
from rothe_cli.config.load import job_from_dict, load_job
from rothe_cli.errors import InputError

RUN_FILE = """\
# Hénon\N{EN DASH}Heiles, “as typed” in Ångström\N{HORIZONTAL ELLIPSIS}
[system]
model = "henon-heiles"
dimensions = 2

[initial]
position = [2.0, 1.0]

[basis]
size = 4

[propagation]
scheme = "crank-nicolson"
dt = 0.01
t_final = 1.0
"""


def load(text=RUN_FILE, *overrides, folder, **options):
    path = folder / "job.toml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_job(path, overrides, **options)


def refusal(*arguments, **options):
    with pytest.raises(InputError) as caught:
        load(*arguments, **options)
    return str(caught.value)


def formula_job(potential="x^2", coordinates="xy", tables=None, **system):
    system |= {"coordinates": list(coordinates), "potential": potential}
    return job_from_dict({"system": system, **(tables or {})}, "check")


def rothe(*words, status=0):
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def report(*words):
    return json.loads(rothe(*words, "--json").stdout)


def exact_levels(problem, count):
    """By diagonalisation, with `count` harmonic functions of unit width on each axis."""
    ladder = np.diag(np.sqrt(np.arange(1, count + problem.potential.degree) / 2), 1)
    q, p_squared = ladder + ladder.T, -np.linalg.matrix_power(ladder - ladder.T, 2)

    def product(factors):
        return functools.reduce(np.kron, [factor[:count, :count] for factor in factors])

    potential = sum(
        value * product(np.linalg.matrix_power(q, power) for power in powers)
        for powers, value in problem.potential.terms.items()
    )
    kinetic = sum(
        product(p_squared if i == axis else np.eye(count) for i in range(problem.dimensions)) / mass
        for axis, mass in enumerate(problem.masses)
    )
    return np.linalg.eigvalsh(kinetic / 2 + potential)

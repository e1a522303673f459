"""Small run files, and ways to load them."""

import pytest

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

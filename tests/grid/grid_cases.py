"""Small grid problems, and the means to run them."""

import numpy as np

from rothe_cli.config.load import job_from_dict
from rothe_cli.grid.propagator import GridPropagator

OSCILLATOR = {
    "system": {"coordinates": ["x"], "potential": "x^2/2"},
    "initial": {"position": 1.0},
    "propagation": {"dt": 0.01, "t_final": 1.0},
    "grid": {"points": 64, "extent": 8.0},
}
DRIVEN = {
    "system": {
        "coordinates": ["x", "y"],
        "potential": "0.5*x^2 + 1.5*y^2 + 0.4*x*y",
        "masses": [1.0, 2.5],
    },
    "initial": {
        "position": [1.0, -0.5],
        "momentum": [0.3, 0.6],
        "exponent": [[0.6, 0.1], [0.1, 1.2]],
    },
    "propagation": {"dt": 0.01, "t_final": 2.0},
    "field": {"dipole": "x - 0.5*y", "strength": "0.4*cos(1.3*t)"},
    "observables": {"xy": "x*y"},
    "grid": {"points": [48, 40], "extent": [8.0, 5.0]},
}


def changed(base, **tables):
    return base | {name: base.get(name, {}) | table for name, table in tables.items()}


def job_of(tables):
    return job_from_dict(tables, "grid")


def propagator_of(tables, source=None):
    job = job_of(tables)
    return GridPropagator(job.problem, job.settings, source)


def started(tables, source=None):
    propagator = propagator_of(tables, source)
    propagator.start()
    return propagator


def finish(propagator):
    """The records from the present step to the last."""
    records = [propagator.record()]
    while propagator.step < propagator.steps:
        propagator.advance()
        records.append(propagator.record())
    return records


def series(records, name):
    return np.array([{**record.values, **record.observables}[name] for record in records])

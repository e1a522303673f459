"""Gaussians on the classical ways out."""

import numpy as np
import pytest
from subspace_support import line

from rothe_cli.config import defaults
from rothe_cli.config.load import job_from_dict
from rothe_cli.gaussians.state import Basis
from rothe_cli.model.mask_shape import MaskShape
from rothe_cli.subspace.escapes import Escapes

MASK = MaskShape.between(0.0, 8.0, 20.0, 1)
POOL = Basis(np.full((100, 1, 1), 0.7 + 0.2j), np.linspace(-2, 2, 100)[:, None], np.zeros((100, 1)))


def escapes(potential, initial, mass=1.0):
    tables = line(potential, initial)
    tables["system"]["masses"] = [mass]
    job = job_from_dict(tables, "refine")
    return Escapes(job.problem, defaults.first_packet(job.problem, job.settings), 30.0, 0.01)


def test_a_bound_motion_gets_none():
    bound = escapes("x^2/2", {"position": 2.0})
    assert bound.share(MASK) == 0
    assert bound.among(POOL, 10, MASK).size == POOL.size


def test_both_exits_get_gaussians_that_move_outwards_with_the_energy_of_the_packet():
    mass, speed = 3.0, 1.5
    initial = {"position": 0.0, "momentum": mass * speed, "exponent": 0.5}
    both = escapes("-3.4*(1 - exp(-(x - 2)^2))", initial, mass)  # a hill as high as its energy
    basis = both.among(POOL, 40, MASK)
    is_new = basis.exponents[:, 0, 0].imag == 0
    x, p = basis.positions[is_new, 0], basis.momenta[is_new, 0]
    assert is_new[: round(0.6 * basis.size)].sum() == 24  # the check has its share
    assert min((x > 4).sum(), (x < -4).sum()) >= 3
    assert (np.sign(x) == np.sign(p))[np.abs(x) > 4].all()
    assert np.median(np.abs(p[np.abs(x) > 4])) == pytest.approx(mass * speed, rel=0.2)

"""A grid run gives the same bits after a resume, and on any number of cores."""

import numpy as np
import pytest
from grid_cases import DRIVEN, OSCILLATOR, changed, finish, propagator_of, started

from rothe_cli.grid import mesh

MASKED = changed(OSCILLATOR, mask={"inner": 2.0, "outer": 8.0}, grid={"precision": "single"})


@pytest.mark.parametrize("tables", [DRIVEN, MASKED], ids=["driven", "masked"])
def test_resuming_changes_no_bit(tables):
    whole = started(tables)
    first = whole.state()
    for _ in range(37):
        whole.advance()
    resumed = propagator_of(tables)
    resumed.restore(37, first, whole.state(), whole.carry())
    assert resumed.doubled == whole.doubled
    assert finish(resumed) == finish(whole)
    assert np.array_equal(resumed.state(), whole.state())


def test_doubling_on_resume_is_decided_by_the_stored_first_state():
    moving = started(changed(OSCILLATOR, initial={"momentum": 1.0})).state()
    resumed = propagator_of(OSCILLATOR)
    resumed.restore(5, moving, moving, resumed.carry())
    assert not resumed.doubled


@pytest.mark.parametrize("precision", ["double", "single"])
def test_the_number_of_cores_changes_no_bit(monkeypatch, precision):
    grid = {"points": [450, 350], "precision": precision}
    results = []
    for cores in (1, 3):
        monkeypatch.setattr(mesh, "available_cores", lambda cores=cores: cores)
        propagator = started(changed(DRIVEN, propagation={"t_final": 0.05}, grid=grid))
        results.append((finish(propagator), propagator.state().tobytes()))
    assert results[0] == results[1]

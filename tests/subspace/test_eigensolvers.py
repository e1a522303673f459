"""The eigensolvers for large matrices, against spectra that are known by construction."""

import numpy as np
import pytest
from scipy.stats import ortho_group

from rothe_cli.subspace.eigensolvers import Tridiagonal, eigenpairs_above_one
from rothe_cli.subspace.sector import Sector

SIZE = 960


@pytest.fixture(scope="module")
def turn():
    return ortho_group.rvs(SIZE, random_state=0)


def spectrum(above, largest=4.0):
    return np.append(np.linspace(0, 0.999, SIZE - above), np.geomspace(1.001, largest, above))


def absorber(values, vectors):
    return vectors * np.maximum(np.sqrt(values) - 1, 0) ** 2 @ vectors.T


@pytest.mark.parametrize("size", [1, 2, 3, 129, 130, 300])
@pytest.mark.parametrize("is_diagonal", [False, True])
def test_the_factors_multiply_out_to_the_matrix(size, is_diagonal):
    matrix = np.random.default_rng(size).normal(size=(size, size))
    matrix = np.diag(matrix[0]) if is_diagonal else matrix + matrix.T
    reduced = Tridiagonal(np.asfortranarray(np.tril(matrix)))
    vectors = reduced.rotated(reduced.vectors.copy())
    assert np.abs(vectors * reduced.values @ vectors.T - matrix).max() < 1e-11
    assert np.abs(reduced.rotated(vectors, transposed=True) - reduced.vectors).max() < 1e-12


@pytest.mark.parametrize(
    "values",
    [
        spectrum(0),
        spectrum(1),
        spectrum(50),
        spectrum(30, largest=100.0),
        np.repeat([0.2, 0.7, 3.0], [600, 340, 20]),  # its Krylov space ends early
    ],
)
def test_lanczos_finds_the_absorber(values, turn):
    matrix, exact = turn * values @ turn.T, absorber(values, turn)
    found = eigenpairs_above_one(matrix.__matmul__, SIZE)
    assert np.abs(absorber(*found) - exact).max() < 1e-5 * max(1, np.abs(exact).max())
    inmost = turn[:, :100]  # which nothing may drain
    assert np.abs(inmost.T @ absorber(*found) @ inmost).max() < 1e-7


def test_a_level_with_more_states_than_a_block_is_found_whole(turn):
    values = np.append(np.linspace(0, 0.9, SIZE - 60), [2.0] * 60)
    sector = Sector(np.eye(SIZE), np.diag(np.arange(SIZE, dtype=float)), None, SIZE)
    assert sector.eigenfunctions_above_one(turn * values @ turn.T)[0] == pytest.approx(
        [2.0] * 60, abs=1e-4
    )


@pytest.mark.parametrize("above", [40, 400])
def test_few_and_many_sinks_are_found_among_redundant_functions(above, turn):
    rng, values = np.random.default_rng(above), spectrum(above)
    functions = rng.normal(size=(SIZE, SIZE + 20)) * np.geomspace(1e-3, 1, SIZE)[:, None] / 30
    operators = np.eye(SIZE), np.diag(np.arange(SIZE)), turn * values @ turn.T
    overlap, hamiltonian, squares = (functions.T @ each @ functions for each in operators)
    sector = Sector(overlap, hamiltonian, None, SIZE + 20)
    found, sinks = sector.eigenfunctions_above_one(squares)
    found = absorber(found, functions @ sector.coefficients(sinks))
    assert np.abs(found - absorber(values, turn)).max() < 1e-4

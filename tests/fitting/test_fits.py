import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import Grid, random_basis, random_complex, random_polynomial

from rothe_cli.fitting import metric
from rothe_cli.fitting.bfgs import basis_of, chain_rule, parameters_of
from rothe_cli.fitting.gauss_newton import minimise
from rothe_cli.fitting.least_squares import LeastSquares, Target
from rothe_cli.fitting.objective import Effort
from rothe_cli.fitting.rayleigh import Rayleigh
from rothe_cli.fitting.tiled_cholesky import TiledCholesky
from rothe_cli.gaussians.integrals import expectations, matrices, own_actions
from rothe_cli.gaussians.operator import OperatorFamily
from rothe_cli.gaussians.packed import PackedBasis, tangent_size
from rothe_cli.gaussians.state import Basis, WaveFunction
from rothe_cli.parallel import Team

SEEDS = st.integers(0, 2**32)


def random_step(rng, d, tau, size=3):
    """A Crank-Nicolson fit, a trial basis for it, and the potential and masses."""
    potential, masses = random_polynomial(rng, d, 4), rng.uniform(0.5, 2, d)
    operator = OperatorFamily(potential, masses, squared=True).member()
    old, coefficients = PackedBasis(random_basis(rng, size, d)), random_complex(rng, size)
    norm, _, square = expectations(matrices(old, operator, 2), coefficients)
    target = Target(old, coefficients, norm + tau**2 * square, 1.0, -1j * tau)
    trial = old.moved(random_move(rng, size, d, 0.1))
    return LeastSquares(target, 1e-10, Team(), operator, tau), trial, potential, masses


def random_move(rng, size, d, length=1.0):
    move = random_complex(rng, size, tangent_size(d))
    move[:, 0] = 0
    return length * move / np.linalg.norm(move, axis=1, keepdims=True)


def slope(function, h=1e-4):
    return (8 * (function(h) - function(-h)) - function(2 * h) + function(-2 * h)) / (12 * h)


def tangent_functions(basis, grid):
    """(N, M, points), from their definition."""
    functions = []
    for n, gaussian in enumerate(grid.sample_each(basis)):
        u = ((grid.points - basis.positions[n]) @ np.linalg.cholesky(4 * basis.exponents[n].real)).T
        pairs = zip(*np.tril_indices(len(u)), strict=True)
        second = [(u[i] ** 2 - 1) / 2**0.5 if i == j else u[i] * u[j] for i, j in pairs]
        functions.append(np.array([u[0] ** 0, *u, *second]) * gaussian.ravel())
    return np.array(functions)


@settings(max_examples=10)
@given(SEEDS)
def test_the_rothe_error_is_the_distance_on_a_grid(seed):
    fit, trial, potential, masses = random_step(np.random.default_rng(seed), 2, 0.05)
    at, grid = fit.evaluate(trial), Grid(2, 96, 12)
    act = grid.hamiltonian(potential, masses)
    old = grid.sample(WaveFunction(fit.target.basis.basis, fit.target.coefficients))
    for coefficients in (at.coefficients, at.coefficients * 1.1 + 0.01):
        new = grid.sample(WaveFunction(trial.basis, coefficients))
        distance = grid.norm(new - old + 0.05j * act(new + old))
        assert fit.residual(at, coefficients) == pytest.approx(distance**2, rel=1e-8)


@settings(max_examples=20)
@given(SEEDS, st.integers(1, 6), st.sampled_from([0.0, 0.05]))
def test_gradients_against_finite_differences(seed, d, tau):
    rng = np.random.default_rng(seed)
    fit, trial, _, _ = random_step(rng, d, tau)
    move, gradient = random_move(rng, 3, d), fit.exact_gradient(fit.evaluate(trial))
    expected = slope(lambda h: fit.evaluate(trial.moved(h * move)).value)
    assert 2 * np.vdot(move, gradient).real == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_the_cheap_gradient_is_off_by_first_order_in_the_time_step():
    errors = []
    for tau in (1e-2, 1e-3):
        fit, trial, _, _ = random_step(np.random.default_rng(0), 3, tau)
        at = fit.evaluate(trial)
        exact = fit.exact_gradient(at)
        errors.append(np.linalg.norm(fit.gradient(at) - exact) / np.linalg.norm(exact))
    assert errors[0] < 0.1
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.1)


@settings(max_examples=10)
@given(SEEDS, st.integers(1, 4))
def test_the_gradient_in_the_papers_parameters(seed, d):
    rng = np.random.default_rng(seed)
    fit, trial, _, _ = random_step(rng, d, 0.05)
    parameters, at = parameters_of(trial.basis), fit.evaluate(trial)
    assert fit.evaluate(basis_of(parameters, d)).value == pytest.approx(at.value, rel=1e-9)
    direction = rng.normal(size=parameters.shape)
    expected = slope(lambda h: fit.evaluate(basis_of(parameters + h * direction, d)).value)
    found = (chain_rule(parameters, trial, fit.exact_gradient(at)) * direction).sum()
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-8)


@settings(max_examples=8)
@given(SEEDS, st.integers(1, 5))
def test_the_gradient_of_the_lowest_energy(seed, d):
    rng = np.random.default_rng(seed)
    basis = random_basis(rng, 4, d, chirp=0)
    basis = PackedBasis(Basis(basis.exponents, basis.positions, 0 * basis.momenta))
    operator = OperatorFamily(random_polynomial(rng, d, 4), np.ones(d)).member(0.0, -50.0)
    objective, move = Rayleigh(operator, 2.0, 1e-10, 1e-3, Team()), random_move(rng, 4, d).real + 0j
    expected = slope(lambda h: objective.evaluate(basis.moved(h * move)).value)
    found = 2 * np.vdot(move, objective.gradient(objective.evaluate(basis))).real
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-8)


def test_each_gaussians_own_action_against_quadrature():
    rng, grid = np.random.default_rng(1), Grid(2, 96, 12)
    basis, potential, masses = (
        random_basis(rng, 9, 2),
        random_polynomial(rng, 2, 4),
        np.array([1, 3.0]),
    )
    acted = np.array(
        [grid.hamiltonian(potential, masses)(g).ravel() for g in grid.sample_each(basis)]
    )
    expected = np.einsum("nkp,np->nk", tangent_functions(basis, grid).conj(), acted) * grid.volume
    found = own_actions(PackedBasis(basis), OperatorFamily(potential, masses).member())
    np.testing.assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize(("d", "size", "points"), [(1, 3, 96), (2, 11, 96), (3, 3, 72)])
def test_the_gauss_newton_equations_against_quadrature(d, size, points):
    rng, grid = np.random.default_rng(d), Grid(d, points, 10)
    basis = random_basis(rng, size, d)
    functions = tangent_functions(basis, grid).reshape(size * tangent_size(d), -1)
    damping = rng.uniform(0.1, 1, (size, tangent_size(d)))
    right = random_complex(rng, *damping.shape)
    solution = metric.DirectMetric(PackedBasis(basis), damping, Team()).solve(right).ravel()
    matrix = functions.conj() @ functions.T * grid.volume + np.diag(damping.ravel())
    np.testing.assert_allclose(matrix @ solution, right.ravel(), atol=1e-8)


@pytest.mark.parametrize(("d", "size"), [(1, 11), (2, 11), (3, 11), (3, 53), (4, 35), (6, 19)])
def test_every_solver_gives_the_same_move(d, size, monkeypatch):
    monkeypatch.setattr(metric, "STALL", 1e-12)
    rng = np.random.default_rng(d)
    basis, damping = (
        PackedBasis(random_basis(rng, size, d)),
        rng.uniform(0.1, 1, (size, tangent_size(d))),
    )
    right = 1e-25 * random_complex(rng, *damping.shape)
    expected = metric.DirectMetric(basis, damping, Team()).solve(right)
    single = metric.DirectMetric(basis, damping, Team(), single=True)
    for solver in (single, metric.IterativeMetric(basis, damping, Team(), 200)):
        assert np.linalg.norm(solver.solve(right) - expected) < 1e-4 * np.linalg.norm(expected)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.complex64, 1e-4), (np.complex128, 1e-12)])
@pytest.mark.parametrize("widths", [[5], [4, 1], [7, 7, 7, 3]])
def test_a_tiled_factor_solves_the_equations(widths, dtype, tolerance):
    rng, ends = np.random.default_rng(0), np.cumsum([0, *widths])
    root, right = random_complex(rng, ends[-1], 2 * ends[-1]), random_complex(rng, ends[-1])
    matrix = root @ root.conj().T

    def fill(i, j, tile):
        tile[:] = np.tril(matrix)[ends[i] : ends[i + 1], ends[j] : ends[j + 1]]

    found = TiledCholesky(widths, dtype, fill, Team()).solve(right)
    np.testing.assert_allclose(matrix @ found, right, atol=tolerance)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_gaussian_with_no_weight_does_not_overflow_single_precision(solver):
    rng = np.random.default_rng(0)
    true, coefficients = PackedBasis(random_basis(rng, 40, 3)), random_complex(rng, 40)
    norm = expectations(matrices(true, None, 0), coefficients)[0]
    fit = LeastSquares(Target(true, coefficients, norm), 1e-10, Team())
    trial = true.moved(random_move(rng, 40, 3, 0.2)).basis
    trial.positions[0] = 1e3
    start = fit.evaluate(PackedBasis(trial))
    assert start.coefficients[0] == 0
    with np.errstate(over="raise", invalid="raise"):
        found = minimise(fit, start, metric.Solver(Team(), solver), Effort(), 3, 1e-3)
    assert found.residual < start.residual / 2


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_sum_of_gaussians_is_found_again(solver):
    rng = np.random.default_rng(5)
    true, coefficients = PackedBasis(random_basis(rng, 3, 3)), random_complex(rng, 3)
    norm = expectations(matrices(true, None, 0), coefficients)[0]
    fit = LeastSquares(Target(true, coefficients, norm), 1e-14, Team())
    start = fit.evaluate(true.moved(random_move(rng, 3, 3, 0.2)))
    found = minimise(fit, start, metric.Solver(Team(), solver), Effort(), 100, 1e-3)
    assert found.residual < 1e-12 < 1e-3 < start.residual
    np.testing.assert_allclose(found.basis.basis.positions, true.basis.positions, atol=1e-5)

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import Grid, henon_heiles, random_basis, random_complex, random_polynomial

from rothe_cli.gaussians.integrals import applied, conjugate_overlap, inner, matrices
from rothe_cli.gaussians.operator import OperatorFamily
from rothe_cli.gaussians.packed import NotNormalisable, PackedBasis
from rothe_cli.gaussians.state import Basis, WaveFunction
from rothe_cli.model.polynomial import Polynomial

SEEDS = st.integers(0, 2**32)


def elements(basis, potential, masses, **options):
    operator = OperatorFamily(potential, masses, squared=True, **options).member()
    return matrices(PackedBasis(basis), operator, 2)


def test_the_authors_matrix_elements(shared):
    for case in json.loads((shared / "reference" / "matrix_elements.json").read_text()):
        d = case["dimensions"]
        basis = Basis(np.array(case["A"]) @ [1, 1j], np.array(case["q"]), np.array(case["p"]))
        found = elements(basis, henon_heiles(d, case["coupling"]), np.ones(d))
        expected = [case[key] for key in ("overlap", "hamiltonian", "hamiltonian_squared")]
        np.testing.assert_allclose(found, np.array(expected) @ [1, 1j], rtol=1e-10, atol=0)


@settings(max_examples=25)
@given(SEEDS, st.integers(1, 2), st.integers(0, 7), st.integers(1, 11))
def test_random_operators_against_quadrature(seed, d, degree, size):
    rng = np.random.default_rng(seed)
    basis, masses = random_basis(rng, size, d), rng.uniform(0.3, 3, d)
    potential, coupling = random_polynomial(rng, d, degree), random_polynomial(rng, d, 3)
    family = OperatorFamily(potential, masses, coupling, rng.normal(size=d), squared=True)
    found = matrices(PackedBasis(basis), family.member(0.3, shift=1.5), 2)

    grid = Grid(d, 128, 14)
    total = potential + coupling * 0.3 - Polynomial.constant(d, 1.5)
    kets = grid.sample_each(basis)
    acted = list(map(grid.hamiltonian(total, masses), kets))
    expected = [grid.matrix(kets, kets), grid.matrix(kets, acted), grid.matrix(acted, acted)]
    for power in range(3):
        scale = np.abs(expected[power]).max()
        np.testing.assert_allclose(found[power], expected[power], rtol=0, atol=1e-10 * scale)


def test_three_dimensions_against_quadrature():
    rng = np.random.default_rng(3)
    basis, masses = random_basis(rng, 3, 3), rng.uniform(0.5, 2, 3)
    potential, grid = random_polynomial(rng, 3, 4, terms=15), Grid(3, 64, 9.5)
    acted = list(map(grid.hamiltonian(potential, masses), grid.sample_each(basis)))
    found = elements(basis, potential, masses)[2]
    np.testing.assert_allclose(found, grid.matrix(acted, acted), rtol=1e-9)


@pytest.mark.parametrize("d", [3, 4, 5, 7, 12])
def test_strongly_chirped_pairs_keep_their_sign(d):
    """Rotated products of 1D Gaussians, whose overlap is a product of principal roots."""
    rng = np.random.default_rng(d)
    widths = rng.uniform(0.2, 1, (2, d)) + 1j * rng.uniform(3, 9, (2, d)) * [[1], [-1]]
    rotation = np.linalg.qr(rng.normal(size=(d, d)))[0]
    basis = Basis(rotation * widths[:, None] @ rotation.T, np.zeros((2, d)), np.zeros((2, d)))
    factors = (4 * widths.real.prod(axis=0)) ** 0.25 / np.sqrt(widths[0].conj() + widths[1])
    assert matrices(PackedBasis(basis), None, 0)[0, 0, 1] == pytest.approx(
        factors.prod(), rel=1e-12
    )


@pytest.mark.parametrize("d", [5, 8])
def test_a_rotated_cubic_sum_in_many_dimensions(d):
    """The mean and variance of a sum of independent 1D Hamiltonians add up."""
    rng = np.random.default_rng(d)
    rotation = np.linalg.qr(rng.normal(size=(d, d)))[0]
    parts = [random_basis(rng, 1, 1) for _ in range(d)]
    potential, mean, variance = Polynomial(d, {}), 0.0, 0.0
    grid, cubic = Grid(1, 128, 14), Polynomial(1, {(2,): 0.5, (3,): 0.1})
    for part, direction in zip(parts, rotation.T, strict=True):
        x = Polynomial(
            d, dict(zip(map(tuple, np.eye(d, dtype=int).tolist()), direction, strict=True))
        )
        potential = potential + x * x * 0.5 + x * x * x * 0.1
        (ket,) = grid.sample_each(part)
        acted = grid.hamiltonian(cubic, [1.0])(ket)
        mean += grid.inner(ket, acted).real
        variance += grid.norm(acted) ** 2 - grid.inner(ket, acted).real ** 2
    widths, positions, momenta = np.array(
        [[p.exponents.item(), p.positions.item(), p.momenta.item()] for p in parts]
    ).T
    basis = Basis(
        (rotation * widths @ rotation.T)[None],
        (rotation @ positions.real)[None],
        (rotation @ momenta.real)[None],
    )
    found = elements(basis, potential, np.ones(d)).ravel()
    np.testing.assert_allclose(found, [1, mean, variance + mean**2], rtol=1e-10)


@settings(max_examples=5)
@given(SEEDS)
def test_sums_between_two_wave_functions(seed):
    rng = np.random.default_rng(seed)
    bra, ket = (WaveFunction(random_basis(rng, n, 2), random_complex(rng, n)) for n in (3, 10))
    potential, masses, grid = random_polynomial(rng, 2, 4), np.array([1, 2.0]), Grid(2, 96, 12)
    operator = OperatorFamily(potential, masses, squared=True).member()
    act, psi = grid.hamiltonian(potential, masses), grid.sample(ket)
    found = applied(PackedBasis(bra.basis), PackedBasis(ket.basis), ket.coefficients, operator, 2)
    expected = grid.matrix(grid.sample_each(bra.basis), [psi, act(psi), act(act(psi))])
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    assert inner(bra, ket) == pytest.approx(grid.inner(grid.sample(bra), psi), rel=1e-10)
    doubled = conjugate_overlap(PackedBasis(ket.basis), ket.coefficients)
    assert doubled == pytest.approx(grid.inner(psi.conj(), psi), rel=1e-10)


def test_distant_gaussians_do_not_overlap_and_stay_finite():
    basis = Basis(np.full((2, 1, 1), 0.5 + 0j), np.array([[0.0], [1e6]]), np.array([[0.0], [1e5]]))
    found = elements(basis, Polynomial(1, {(4,): 1.0}), np.ones(1))
    assert np.isfinite(found).all()
    assert not found[:, 0, 1].any()


def test_a_gaussian_that_cannot_be_normalised_is_refused():
    with pytest.raises(NotNormalisable):
        PackedBasis(Basis(np.array([[[1, 2], [2, 1 + 0j]]]), np.zeros((1, 2)), np.zeros((1, 2))))

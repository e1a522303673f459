"""Random problems, and independent answers to them on a grid."""

import numpy as np

from rothe_cli.gaussians.state import Basis, WaveFunction
from rothe_cli.model.polynomial import Polynomial


def random_basis(rng, size, d, chirp=0.15):
    shape = rng.normal(0, 0.15, (size, d, d)) + 0.75 * np.eye(d)
    twist = rng.normal(0, chirp, (size, d, d))
    exponents = shape @ shape.transpose(0, 2, 1) + 0.1 * np.eye(d)
    exponents = exponents + 0.5j * (twist + twist.transpose(0, 2, 1))
    return Basis(exponents, rng.normal(0, 0.6, (size, d)), rng.normal(0, 0.6, (size, d)))


def random_complex(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def random_polynomial(rng, d, degree, terms=6):
    orders = [degree, *rng.integers(0, degree + 1, terms)]
    monomials = [tuple(rng.multinomial(order, [1 / d] * d).tolist()) for order in orders]
    return Polynomial(d, {a: rng.normal() * 0.5 ** sum(a) for a in monomials})


def henon_heiles(d, coupling=0.111803):
    x = [Polynomial.coordinate(d, i) for i in range(d)]
    potential = Polynomial(d, {})
    for i in range(d):
        potential = potential + x[i] * x[i] * 0.5
        if i:
            potential = potential + (x[i - 1] * x[i - 1] - x[i] * x[i] * (1 / 3)) * x[i] * coupling
    return potential


class Grid:
    """The trapezoid rule and Fourier derivatives, which converge exponentially for Gaussians."""

    def __init__(self, d, points, extent):
        axis = np.linspace(-extent, extent, points, endpoint=False)
        wavenumbers = 2 * np.pi * np.fft.fftfreq(points, axis[1] - axis[0])
        self.axes = np.meshgrid(*[axis] * d, indexing="ij")
        self.wavenumbers = np.meshgrid(*[wavenumbers] * d, indexing="ij")
        self.points = np.stack([x.ravel() for x in self.axes], axis=1)
        self.volume = (axis[1] - axis[0]) ** d

    def sample(self, state):
        return state(self.points).reshape(self.axes[0].shape)

    def sample_each(self, basis):
        return [self.sample(WaveFunction(basis[n : n + 1], np.ones(1))) for n in range(basis.size)]

    def kinetic(self, masses):
        return sum(k**2 / (2 * m) for k, m in zip(self.wavenumbers, masses, strict=True))

    def hamiltonian(self, potential, masses):
        kinetic, values = self.kinetic(masses), potential(self.axes)
        return lambda psi: np.fft.ifftn(kinetic * np.fft.fftn(psi)) + values * psi

    def inner(self, bra, ket):
        return np.vdot(bra, ket) * self.volume

    def matrix(self, bras, kets):
        return np.array([[self.inner(bra, ket) for ket in kets] for bra in bras])

    def norm(self, psi):
        return np.sqrt(self.inner(psi, psi).real)

    def crank_nicolson(self, psi, hamiltonian, dt, shift=0.0):
        """An exact step, by an iteration that converges while dt |H| < 2 on the whole grid."""
        right = psi - 0.5j * dt * (hamiltonian(psi) - shift * psi)
        for _ in range(200):
            previous, psi = psi, right - 0.5j * dt * (hamiltonian(psi) - shift * psi)
            if self.norm(psi - previous) < 1e-13:
                return psi * np.exp(-1j * shift * dt)
        raise AssertionError("the reference step did not converge")

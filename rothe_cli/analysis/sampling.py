"""Wave functions on meshes, whether they are stored as Gaussians or on a grid of their own.

A mesh is a sequence of rising 1D arrays, one for each axis.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rothe_cli.gaussians.state import WaveFunction
from rothe_cli.grid.state import GridState

State = WaveFunction | GridState
Mesh = Sequence[np.ndarray]

SLAB = 2**18  # points evaluated at once
NEGLIGIBLE = 25.0  # a Gaussian is left out where it has fallen by exp(-NEGLIGIBLE)


def sample(state: State, mesh: Mesh) -> np.ndarray:
    """psi at every point of the mesh. A grid state is zero outside its box."""
    if isinstance(state, GridState):
        values = state.values
        for axis in np.argsort([len(x) / n for x, n in zip(mesh, values.shape, strict=True)]):
            values = _interpolate(values, axis, state.extent[axis], mesh[axis])
        return values
    basis = state.basis
    values = np.zeros([len(x) for x in mesh], dtype=complex)
    reach = np.sqrt(NEGLIGIBLE * np.linalg.inv(basis.exponents.real).diagonal(axis1=1, axis2=2))
    for n, amplitude in enumerate(_amplitudes(state)):
        centred = [x - q for x, q in zip(mesh, basis.positions[n], strict=True)]
        box = [slice(*np.searchsorted(y, [-r, r])) for y, r in zip(centred, reach[n], strict=True)]
        near = [y[part] for y, part in zip(centred, box, strict=True)]
        target = values[tuple(box)]
        rows = max(1, SLAB * len(target) // max(1, target.size))
        for first in range(0, len(target), rows):
            slab = [near[0][first : first + rows], *near[1:]]
            exponent = _quadratic(basis.exponents[n], 1j * basis.momenta[n], slab)
            alive = exponent.real > -NEGLIGIBLE
            target[first : first + rows][alive] += amplitude * np.exp(exponent[alive])
    return values


def density(state: State, axes: Sequence[int], mesh: Mesh) -> np.ndarray:
    """|psi|^2 / <psi|psi> on a mesh over `axes`, integrated over all other coordinates."""
    if isinstance(state, GridState):
        return _grid_density(state, axes, mesh)
    if len(axes) < state.basis.dimensions:
        return np.maximum(_marginal(state, axes, mesh), 0) / norm(state)
    ordered = [mesh[i] for i in np.argsort(axes)]
    return np.abs(sample(state, ordered)).transpose(axes) ** 2 / norm(state)


def norm(state: State) -> float:
    """<psi|psi>, with nothing to compile."""
    if isinstance(state, GridState):
        return float(np.sum(np.abs(state.values) ** 2, dtype=float)) * state.cell_volume
    return float(_marginal(state, [], []))


def occupied(state: State, axis: int, tail: float = 1e-3) -> tuple[float, float]:
    """The interval of one coordinate that leaves only `tail` of the probability on each side."""
    if isinstance(state, GridState):
        low, high = -state.extent[axis], state.extent[axis]
    else:
        reach = 3 * np.sqrt(np.linalg.inv(state.basis.exponents.real)[:, axis, axis])
        centres = state.basis.positions[:, axis]
        low, high = (centres - reach).min(), (centres + reach).max()
    x = np.linspace(low, high, 200)
    if isinstance(state, WaveFunction):  # a faint, wide Gaussian must not hide the narrow ones
        marks = centres + np.outer([-1, 0, 1], reach)
        x = np.sort(np.append(x, np.quantile(marks, np.linspace(0, 1, 200))))
    rho = density(state, [axis], [x])
    cumulative = np.append(0, np.cumsum((rho[1:] + rho[:-1]) * np.diff(x)))
    low, high = np.interp([tail, 1 - tail], cumulative / cumulative[-1], x)
    return float(low), float(high)


def _amplitudes(state: WaveFunction) -> np.ndarray:
    """The value of each term at its own centre."""
    log_norms = np.linalg.slogdet(2 / np.pi * state.basis.exponents.real)[1] / 4
    return state.coefficients * np.exp(log_norms)


def _quadratic(matrix: np.ndarray, vector: np.ndarray, mesh: Mesh) -> np.ndarray:
    """-x^T matrix x + vector.x on the mesh."""
    x = np.ix_(*mesh)
    total = np.zeros((), dtype=complex)
    for i in range(len(x)):
        coupling = sum(2 * matrix[i, j] * x[j] for j in range(i))
        total = total + (vector[i] - matrix[i, i] * x[i] - coupling) * x[i]
    return total


def _marginal(state: WaveFunction, axes: Sequence[int], mesh: Mesh) -> np.ndarray:
    """The integral of |psi|^2 over the coordinates y that are not among `axes`.

    About q_m, conj(g_m) g_n = exp(-z^T B z + b.z + c) with z = (x, y). Its integral over y is
    pi^(k/2) det(B_yy)^(-1/2) exp(-x^T (B_xx - B_xy B_yy^-1 B_yx) x
                                  + (b_x - B_xy B_yy^-1 b_y).x + b_y^T B_yy^-1 b_y / 4 + c).
    The eigenvalues of B_yy have positive real parts, so their principal roots fix the branch.
    """
    basis, kept = state.basis, len(axes)
    order = [*axes, *(i for i in range(basis.dimensions) if i not in axes)]
    a = basis.exponents[:, order][:, :, order]
    q, p = basis.positions[:, order], basis.momenta[:, order]
    amplitudes = _amplitudes(state)
    total = np.zeros([len(x) for x in mesh])
    for m in range(basis.size):
        offset = q[m:] - q[m]  # (n, D), for all n >= m
        pull = np.einsum("nij,nj->ni", a[m:], offset)
        matrix, vector = a[m].conj() + a[m:], 2 * pull + 1j * (p[m:] - p[m])
        constant = -((pull + 1j * p[m:]) * offset).sum(axis=1)
        hidden, cross = matrix[:, kept:, kept:], matrix[:, kept:, :kept]
        solved = np.linalg.solve(hidden, np.concatenate([cross, vector[:, kept:, None]], axis=2))
        constant += (vector[:, kept:] * solved[:, :, -1]).sum(axis=1) / 4
        constant -= np.log(np.linalg.eigvals(hidden) / np.pi).sum(axis=1) / 2
        folded = cross.mT @ solved
        matrix = matrix[:, :kept, :kept] - folded[:, :, :-1]
        vector = vector[:, :kept] - folded[:, :, -1]
        weights = 2 * amplitudes[m].conj() * amplitudes[m:]  # twice, for the pair (n, m)
        weights[0] /= 2
        if not kept:
            total += (weights @ np.exp(constant)).real
            continue
        centred = [x - centre for x, centre in zip(mesh, q[m], strict=False)]
        for n, weight in enumerate(weights):
            exponent = _quadratic(matrix[n], vector[n], centred) + constant[n]
            alive = exponent.real > exponent.real.max() - NEGLIGIBLE
            total[alive] += (weight * np.exp(exponent[alive])).real
    return total


def _grid_density(state: GridState, axes: Sequence[int], mesh: Mesh) -> np.ndarray:
    """Interpolates psi and not |psi|^2, which oscillates up to twice as fast as the grid holds."""
    kept = len(axes)
    values = np.moveaxis(state.values, axes, range(kept))
    values = values.reshape(*values.shape[:kept], -1)
    total = np.zeros([len(x) for x in mesh])
    batch = max(1, 8 * SLAB // total.size)
    for first in range(0, values.shape[-1], batch):
        part = values[..., first : first + batch]
        for position, (axis, x) in enumerate(zip(axes, mesh, strict=True)):
            part = _interpolate(part, position, state.extent[axis], x)
        total += (np.abs(part) ** 2).sum(axis=-1)
    spacings = [2 * state.extent[axis] / state.values.shape[axis] for axis in axes]
    return total * state.cell_volume / np.prod(spacings) / norm(state)


def _interpolate(values: np.ndarray, axis: int, extent: float, x: np.ndarray) -> np.ndarray:
    """The Fourier series along one axis, at the points x."""
    count = values.shape[axis]
    spacing = 2 * extent / count
    own = spacing * np.arange(count) - extent
    if len(x) == count and np.allclose(x, own, rtol=0, atol=1e-9 * spacing):
        return values
    waves = np.exp(2j * np.pi * np.outer(x + extent, np.fft.fftfreq(count, spacing)))
    matrix = np.fft.fft(waves, axis=1).real / count * (np.abs(x) <= extent)[:, None]
    return np.moveaxis(np.tensordot(matrix, values, axes=(1, axis)), 0, axis)

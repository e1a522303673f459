"""Expectation values of a wave function on a grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rothe_cli.errors import ComputationError, InputError
from rothe_cli.grid.mesh import GridFunction, Mesh, slab_of, squared
from rothe_cli.model.problem import Problem

EDGE = 0.05  # the share of an axis, in position or momentum, that counts as its edge


@dataclass(frozen=True)
class Measurement:
    norm: float
    kinetic: float  # this and the next two are divided by the norm
    potential: float
    observables: dict[str, float]
    box_edge: np.ndarray  # (D,) the probability at the two ends of each axis
    momentum_edge: np.ndarray  # (D,) the same on the momentum grid

    @property
    def energy(self) -> float:
        """Without the field's term."""
        return self.kinetic + self.potential


class Meter:
    """Sums are NumPy's pairwise ones, which stay accurate in single precision."""

    def __init__(self, mesh: Mesh, problem: Problem, potential: GridFunction) -> None:
        self._mesh = mesh
        self._potential = _finite(mesh.tabulate(potential, mesh.real_type), "The potential")
        self.tables = {
            name: _finite(mesh.tabulate_compactly(polynomial), f"The observable {name}")
            for name, polynomial in problem.observables.items()
        }
        self._kinetic = [p**2 / (2 * m) for p, m in zip(mesh.momenta, problem.masses, strict=True)]
        self._box_edges = [_edge(x) for x in mesh.positions]
        self._momentum_edges = [_edge(p) for p in mesh.momenta]
        self._work = np.empty(mesh.shape, mesh.complex_type)

    def __call__(self, psi: np.ndarray) -> Measurement:
        mesh = self._mesh
        in_space, sums = self._integrate(psi, [self._potential, *self.tables.values()])
        total = in_space[0].sum()
        if not np.isfinite([total, *sums]).all():
            raise ComputationError("The wave function on the grid is no longer finite.")
        if total < np.sqrt(np.finfo(mesh.real_type).tiny):
            raise ComputationError(
                "The mask has absorbed the whole wave function. "
                "Lower propagation.t_final, or move the mask outwards."
            )
        # The step's own transform is of the kicked state, whose kinetic energy is another.
        mesh.each_slab(lambda rows: np.copyto(self._work[rows], psi[rows]))
        in_momentum, _ = self._integrate(mesh.to_momenta(self._work), [])
        norm = float(total) * mesh.cell_volume
        potential, *observed = (sums / total).tolist()
        return Measurement(
            norm=norm,
            kinetic=float(_averages(in_momentum, self._kinetic).sum()),
            potential=potential,
            observables=dict(zip(self.tables, observed, strict=True)),
            box_edge=norm * _averages(in_space, self._box_edges),
            momentum_edge=norm * _averages(in_momentum, self._momentum_edges),
        )

    def product(self, left: np.ndarray, right: np.ndarray) -> complex:
        """The integral of left * right, with neither conjugated."""
        sums = self._mesh.each_slab(lambda rows: complex((left[rows] * right[rows]).sum()))
        return sum(sums) * self._mesh.cell_volume

    def _integrate(
        self, values: np.ndarray, tables: Sequence[np.ndarray]
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """|values|^2 summed over all but one axis, for each axis; and its sum with each table."""

        def integrate_slab(rows: slice) -> tuple[list[np.ndarray], list[float]]:
            density = squared(values[rows])
            sums = [float((density * slab_of(table, rows)).sum()) for table in tables]
            return _marginals(density), sums

        marginals, sums = zip(*self._mesh.each_slab(integrate_slab), strict=True)
        first, *others = zip(*marginals, strict=True)
        joined = [np.concatenate(first), *(np.sum(parts, axis=0) for parts in others)]
        return joined, np.sum(sums, axis=0)


def _marginals(density: np.ndarray) -> list[np.ndarray]:
    marginals = []
    for _ in range(density.ndim):
        marginals.append(density.reshape(len(density), -1).sum(axis=1).astype(float))
        density = density[0] if len(density) == 1 else density.sum(axis=0)
    return marginals


def _averages(marginals: Sequence[np.ndarray], functions: Sequence[np.ndarray]) -> np.ndarray:
    return np.array([(w * f).sum() / w.sum() for w, f in zip(marginals, functions, strict=True)])


def _edge(axis: np.ndarray) -> np.ndarray:
    return np.abs(axis) >= (1 - EDGE) * np.abs(axis).max()


def _finite(table: np.ndarray, name: str) -> np.ndarray:
    if not np.isfinite([table.min(), table.max()]).all():
        raise InputError(
            f"{name} overflows in the corners of the box. "
            'Lower grid.extent, or set grid.precision = "double" if it is not.'
        )
    return table

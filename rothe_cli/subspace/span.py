"""Matrices between the real functions that span the subspace.

H is real, so the span of K Gaussians and their conjugates has a real basis: function 2n is Re g_n,
and 2n + 1 is Im g_n. Each is then projected on every sector of the symmetry.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from rothe_cli.gaussians.basis import Basis, GaussianSum
from rothe_cli.parallel import Team
from rothe_cli.parallel.threads import in_threads
from rothe_cli.subspace.family import Elements
from rothe_cli.symmetry.group import Symmetry
from rothe_cli.symmetry.rings import folded

_TILE = 96  # Gaussians. Whole tiles are computed on the diagonal, and one should stay in the cache.
_FEW_DIMENSIONS, _SMALL_TILE = 16, 24  # past these, a tile takes so long that Ctrl-C would wait


class Span:
    """All ranks make every call and share its integrals. Only rank 0 keeps the matrices."""

    def __init__(self, basis: Basis, symmetry: Symmetry, team: Team) -> None:
        self.basis, self.symmetry, self._team = basis, symmetry, team
        self.size = 2 * basis.size
        self.labels = basis.labels.repeat(2)
        self.signs = symmetry.signs(self.labels)
        tile = _TILE if basis.dimensions <= _FEW_DIMENSIONS else _SMALL_TILE
        self._side = tile = max(_SMALL_TILE, round(tile / max(1, symmetry.copies / 5) ** 0.5))
        starts = range(0, basis.size, tile)
        self._pieces = [basis[start : start + tile] for start in starts]
        self._places = [slice(2 * start, 2 * (start + tile)) for start in starts]
        self._images = [symmetry.images(piece) for piece in self._pieces]

    def matrices(self, elements: Elements) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The overlap and an operator that the symmetry leaves unchanged, for each sector."""
        overlaps, operators = self._matrices(elements, 0)
        return overlaps, operators

    def operator(self, elements: Elements) -> list[np.ndarray]:
        """Likewise, without the overlap."""
        return self._matrices(elements, 1)[0]

    def _matrices(self, elements: Elements, least_power: int) -> list[list[np.ndarray]]:
        size, weights = self.size * (self._team.rank == 0), self.symmetry.weights
        found = [[np.empty((size, size)) for _ in weights] for _ in range(least_power, 2)]

        def fill(place: tuple[int, int]) -> None:
            rows, columns = (self._places[index] for index in place)
            tile = self._tile(elements, place[0], self._pieces[place[1]])
            for matrices, images in zip(found, tile[least_power:], strict=False):
                blocks = np.tensordot(weights, images * self.signs[:, rows, None], 1)
                for matrix, block in zip(matrices, blocks, strict=True):
                    matrix[columns, rows], matrix[rows, columns] = block.T, block

        places = [(row, column) for row in range(len(self._pieces)) for column in range(row + 1)]
        in_threads(fill, places, self._team)
        return found

    def against(self, other: Basis, elements: Elements) -> np.ndarray:
        """[k, a, m, n] = <f_m^a|O^k|f'_n^a>, with the real functions f' of another basis.

        On periodic axes, that must be no wider and no more spread than the symmetry was made for.
        """
        weights = self.symmetry.weights
        found = np.empty((2, len(weights), self.size * (self._team.rank == 0), 2 * other.size))

        def fill(place: tuple[int, int]) -> None:
            row, start = place
            rows, columns = self._places[row], slice(2 * start, 2 * (start + self._side))
            tile = self._tile(elements, row, other[start : start + self._side])
            for matrices, images in zip(found, tile, strict=False):
                blocks = np.tensordot(weights, images * self.signs[:, rows, None], 1)
                matrices[:, rows, columns] = blocks

        places = product(range(len(self._pieces)), range(0, other.size, self._side))
        in_threads(fill, list(places), self._team)
        return found

    def means(self, elements: Elements, states: np.ndarray) -> np.ndarray:
        """The matrix of any operator between the real columns of `states`, (order, 2K, n).

        On periodic axes, the elements of the symmetry's `cell` are enough.
        """
        states = states[: self.symmetry.cell.order]
        total = np.zeros((states.shape[2], states.shape[2]))
        for image, own in enumerate(states):
            total += np.tensordot(states, self._acted(elements, image, own), ([0, 1], [0, 1]))
        return total

    def projections(self, state: GaussianSum, factor: Elements) -> np.ndarray:
        """<f^a|factor|state>, (sectors, 2K)."""
        kets = folded(state.basis, self.symmetry.periods, state.basis.size)

        def project(images: Basis) -> np.ndarray:
            column = factor(images, kets, self._team)[1] @ state.coefficients
            return column.reshape(self.symmetry.order, 2, -1)

        columns = np.concatenate(in_threads(project, self._images, self._team), axis=2)
        plain, conjugate = columns.transpose(1, 0, 2)
        parts = np.stack([plain + conjugate, 1j * (plain - conjugate)], axis=-1) / 2
        return self.symmetry.weights @ (self.signs * parts.reshape(self.symmetry.order, -1))

    def _acted(self, elements: Elements, image: int, states: np.ndarray) -> np.ndarray:
        """<s f_m|O|psi> as (order, 2K, n), where `states` has the coefficients in one image."""
        acted = np.zeros((self.symmetry.cell.order, *states.shape))
        kets = [self.symmetry.moved(piece, image) for piece in self._pieces]

        def fill(row: int) -> None:
            for piece, columns in zip(kets, self._places, strict=True):
                if len(tile := self._tile(elements, row, piece)):
                    copies = tile[1].reshape(-1, len(acted), *tile.shape[2:])
                    acted[:, self._places[row]] += copies.sum(axis=0) @ states[columns]

        in_threads(fill, range(len(kets)), self._team)
        return acted

    def _tile(self, elements: Elements, row: int, kets: Basis) -> np.ndarray:
        """[k, s, m, n] = <s f_m|O^k|f_n>. It is empty but on rank 0."""
        bras = self._images[row]
        if self.symmetry.copies == 1:
            found = elements(bras, kets, self._team)
        else:
            found = np.zeros((2, bras.size, kets.size), complex)
            if (near := self.symmetry.meet(bras, kets)).any():
                found[:, near] = elements(bras[near], kets, self._team)
        if self._team.rank:
            return np.empty(0)
        return _real_form(found.reshape(2, self.symmetry.order, 2, -1, kets.size))


def _real_form(elements: np.ndarray) -> np.ndarray:
    """From <g|O|g'> and <g*|O|g'> along the third axis, to the elements between Re and Im."""
    plain, conjugate = elements[:, :, 0], elements[:, :, 1]
    # Re g takes (plain + conjugate) / 2 from g', and Im g takes i (plain - conjugate) / 2.
    rows = np.stack([0.5 * (plain + conjugate), 0.5j * (plain - conjugate)], axis=3)
    return rows.view(float).reshape(*elements.shape[:2], 2 * plain.shape[2], -1)

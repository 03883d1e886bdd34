"""One axis of a grid in two dimensions: what lies beyond its ends, and how to interpolate and integrate along it.

The radius of a disk is r = R·sin s, with equal cells in 0 < s < π/2. Every smooth function of r is then even in s about
the rim, so reflection there loses no order and presumes no slope. Beyond the centre lies the other half of the
diameter, half a turn away. Between walls that do not reflect, the cells are `CLUSTERED` as on an interval.
"""

from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.finite_volumes.grid import stencil_matrix
from hopfscope.discretisation.finite_volumes.stencils import FACE_SLOPE_WEIGHTS, GHOSTS

_GHOST = np.dtype([("source", "i8"), ("sign", "f8"), ("turned", "?")], align=True)
"""A place of a padded axis holds `sign` times the value at the place `source`, half a turn away if it is `turned`."""
_LARGEST_DENSE = 300_000
"""Up to this many entries, a dense matrix is faster than a sparse one on all the lines of a grid."""
_END_CELLS = 32
"""Further than this from the ends of a radius, its weights differ from 1 by less than rounding."""


class Ends(Enum):
    WALLS = auto()
    JOINED = auto()
    CENTRE_AND_RIM = auto()
    CLUSTERED = auto()


class GridAxis(NamedTuple):
    """Equal cells along one direction, or evenly spaced points that include its ends."""

    ends: Ends
    size: int
    of_points: bool = False

    @property
    def fractions(self) -> Floats:
        """Where the places lie, from 0 to 1."""
        return np.linspace(0, 1, self.size) if self.of_points else (np.arange(self.size) + 0.5) / self.size

    def folded(self, places: Integers) -> tuple[Integers, NDArray[np.bool_]]:
        """The places on the axis that stand for any on its continuation, and whether they are half a turn away."""
        steps, unturned = max(self.size - self.of_points, 1), np.zeros(places.shape, dtype=np.bool_)
        if self.ends == Ends.JOINED or self.size == 1:
            return places % steps, unturned
        within = places % (2 * steps)
        turned = places // (2 * steps) % 2 == 1 if self.ends == Ends.CENTRE_AND_RIM else unturned
        return np.minimum(within, 2 * steps - within - (not self.of_points)), turned

    def ghosts(self, of_flux: bool) -> NDArray[Any]:
        """How to pad values at the centres, or a flux at the faces, which is 0 at an end that is not joined.

        Such a flux is odd about a wall that reflects, and even where the cells cluster. On a disk it is r times the
        radial flux, which is even at both ends. What does pass through a wall is added afterwards.
        """
        places = np.arange(-GHOSTS, self.size + GHOSTS)
        table = np.empty(len(places), dtype=_GHOST)
        (table["source"], table["turned"]), table["sign"] = self.folded(places), 1.0
        if of_flux and self.ends != Ends.JOINED:
            corners = GridAxis(self.ends, self.size + 1, of_points=True)
            corner, table["turned"] = corners.folded(places + 1)
            mirrored = (places + 1) // self.size % 2 == 1
            table["sign"][mirrored & (self.ends == Ends.WALLS)] = -1.0
            table["sign"][corner % self.size == 0] = 0.0
            table["source"] = np.maximum(corner - 1, 0)
        return table

    def positions(self, fractions: Floats) -> Floats:
        """Where these fractions of the axis lie, if place i is at i."""
        return fractions * (self.size - 1) if self.of_points or self.size == 1 else fractions * self.size - 0.5

    @property
    def adjacent(self) -> Integers:
        """The cells before and after each, or −1 beyond an end."""
        adjacent = np.add.outer(np.arange(self.size), [-1, 1])
        if self.ends == Ends.JOINED and self.size > 1:
            return np.asarray(adjacent % self.size)
        adjacent[-1, 1] = -1
        return np.asarray(adjacent)

    @property
    def weights(self) -> Floats:
        """The weights with which the derivative of every flux sums to 0. They make a rule of the stencils' order."""
        if self.ends in (Ends.CENTRE_AND_RIM, Ends.CLUSTERED) and self.size > 1:
            ends = _radial_weights(min(self.size, 2 * _END_CELLS))
            return np.insert(ends, len(ends) // 2, np.ones(self.size - len(ends)))
        weights = np.ones(self.size)
        if self.of_points:
            weights[0] = weights[-1] = 0.5
        return weights


@lru_cache(maxsize=2 * _END_CELLS)
def _radial_weights(cells: int) -> Floats:
    """The left null vector of the matrix that takes a flux at the inner faces to its derivative at the centres."""
    ghosts, rows = GridAxis(Ends.CENTRE_AND_RIM, cells).ghosts(of_flux=True), np.arange(cells)
    matrix = np.zeros((cells, cells))
    for m, weight in enumerate(FACE_SLOPE_WEIGHTS):
        for read, sign in ((ghosts[rows + GHOSTS + m], 1), (ghosts[rows + GHOSTS - 1 - m], -1)):
            np.add.at(matrix, (read["source"], rows), sign * weight * read["sign"])
    # The face at the rim carries nothing, so its row is free to fix the common factor.
    matrix[-1, cells // 2] = 1.0
    return np.asarray(np.linalg.solve(matrix, np.eye(cells)[-1]))


def matrix_of_stencils(places: Integers, weights: Floats, size: int) -> Floats | csr_array:
    """The `stencil_matrix`, made dense if it is small."""
    matrix = stencil_matrix(places, weights, size)
    return matrix.toarray() if len(places) * size <= _LARGEST_DENSE else matrix


def applied_along(matrix: Floats | csr_array, values: Floats, axis: int) -> Floats:
    """The product of a matrix with values[..., row, column] along the rows (axis 0) or the columns (1)."""
    if isinstance(matrix, np.ndarray):
        return np.asarray(values @ matrix.T if axis else matrix @ values)
    lines = np.moveaxis(values, axis - 2, 0)
    return np.moveaxis((matrix @ lines.reshape(len(lines), -1)).reshape(-1, *lines.shape[1:]), 0, axis - 2)

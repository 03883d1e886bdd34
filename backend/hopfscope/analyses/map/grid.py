"""The edges between neighbouring nodes of a map, and which of them a polyline crosses.

Nodes are numbered twice: row by row from 0, then column by column. Edge q leads from node q to node q + 1, so the last
number of each row or column is an edge that leads nowhere. The node [j, i] is in row j and column i.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.geometry import PLACE, unit_vectors
from hopfscope.core.schema import Floats, Integers

_ENLARGEMENT = 1 + 1e-7
"""A polyline is enlarged by this factor, so that one that ends on the border crosses it."""


@dataclass(frozen=True)
class MapGrid:
    columns: int
    rows: int

    @property
    def size(self) -> int:
        return self.columns * self.rows

    @cached_property
    def intervals(self) -> Integers:
        """The number of edges along x and along y."""
        return np.array([self.columns - 1, self.rows - 1])

    def number(self, axis: int, j: Integers, i: Integers) -> Integers:
        """The number of the node [j, i], and so of the edge that leaves it along x (`axis` 0) or along y (1)."""
        return self.size + i * self.rows + j if axis else j * self.columns + i

    def node(self, numbers: Integers) -> tuple[Integers, Integers]:
        """The row j and the column i of each node."""
        upright = numbers >= self.size
        line, along = np.divmod(numbers - self.size * upright, np.where(upright, self.rows, self.columns))
        return np.where(upright, along, line), np.where(upright, line, along)

    def place(self, numbers: Integers) -> Floats:
        return np.stack(self.node(numbers)[::-1], axis=-1) / self.intervals

    @staticmethod
    def ends(edges: Integers) -> Integers:
        """The two nodes of each edge, as a row."""
        return np.column_stack([edges, edges + 1])

    def nodes_where(self, marked: NDArray[np.bool_]) -> Integers:
        """Both numbers of each node that is marked[j, i]."""
        j, i = np.divmod(np.flatnonzero(marked), self.columns)
        return np.concatenate([self.number(axis, j, i) for axis in (0, 1)])

    def leads_nowhere(self, edges: Integers) -> NDArray[np.bool_]:
        j, i = self.node(edges)
        return np.where(edges >= self.size, j == self.rows - 1, i == self.columns - 1)

    def edges_where(self, along_x: np.ndarray, along_y: np.ndarray, first_row: int = 0) -> Integers:
        """The edges marked in two arrays over the edges of a band of rows."""
        return np.concatenate(
            [self.number(axis, j + first_row, i) for axis, (j, i) in enumerate(map(np.nonzero, (along_x, along_y)))]
        )

    def borders(self, inside: NDArray[np.bool_]) -> Integers:
        """The edges with just one end inside."""
        return self.edges_where(inside[:, 1:] != inside[:, :-1], inside[1:] != inside[:-1])

    def corners(self, values: np.ndarray, places: Floats) -> np.ndarray:
        """values[j, i] at the four nodes around each place, as [corner, place]."""
        i, j = np.clip(places[PLACE] * self.intervals, 0, self.intervals - 1).astype(np.int64).T
        return np.array([values[j, i], values[j, i + 1], values[j + 1, i], values[j + 1, i + 1]])

    def crossed(self, points: Floats, margin: float) -> tuple[Integers, Integers, Integers]:
        """The edges that a polyline crosses, 1 for each that leads to its left and else −1, and the nodes it grazes."""
        places = 0.5 + (points[PLACE] - 0.5) * _ENLARGEMENT
        headings, edges, signs, grazed = unit_vectors(np.diff(places, axis=0)), [], [], []
        for axis in (0, 1):
            along, across = (places[:, a] * self.intervals[a] for a in (axis, 1 - axis))
            chord, line = _lines_crossed(across, self.intervals[1 - axis])
            at = along[chord] + (line - across[chord]) * np.diff(along)[chord] / np.diff(across)[chord]
            index, sines = (
                np.clip(np.floor(at), 0, self.intervals[axis] - 1).astype(np.int64),
                headings[chord, 1 - axis],
            )
            j, i = (index, line) if axis else (line, index)
            edges.append(self.number(axis, j, i))
            signs.append(np.where((sines > 0) == bool(axis), 1, -1))
            for end in (0, 1):
                close = np.abs((at - index - end) * sines) < margin * self.intervals[axis]
                grazed += [self.number(a, j[close] + end * axis, i[close] + end * (1 - axis)) for a in (0, 1)]
        return np.concatenate(edges), np.concatenate(signs), np.concatenate(grazed)


def _lines_crossed(heights: Floats, last: int) -> tuple[Integers, Integers]:
    """The chord and the line of each crossing of a polyline at these heights with the lines 0, 1, …, `last`."""
    above = np.clip(np.floor(heights) + 1, 0, last + 1).astype(np.int64)
    counts = np.abs(np.diff(above))
    chord = np.repeat(np.arange(len(counts)), counts)
    return chord, np.minimum(above[:-1], above[1:])[chord] + np.arange(len(chord)) - (np.cumsum(counts) - counts)[chord]

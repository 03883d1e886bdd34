"""How what is known at a few nodes of a grid, the *sources*, spreads over the others.

Each node takes its value from the nearest source along the edges that are not broken, and adds the changes on the way.
An edge on which the values at the two ends then fail to differ by its change shows that something is missing.
Here a node is numbered row by row, and an edge as in `MapGrid`.
"""

from collections.abc import Collection
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from hopfscope.analyses.map.grid import MapGrid
from hopfscope.core.schema import Integers


@lru_cache(maxsize=2)
def edge_ends(grid: MapGrid) -> tuple[Integers, Integers]:
    """The first and the last node of every edge. They are the same if it leads nowhere."""
    edges = np.arange(2 * grid.size)
    j, i = grid.node(edges)
    tails = j * grid.columns + i
    return tails, tails + np.where(edges < grid.size, 1, grid.columns) * ~grid.leads_nowhere(edges)


class Filling:
    def __init__(
        self, grid: MapGrid, is_open: NDArray[np.bool_], is_broken: NDArray[np.bool_], sources: Collection[int]
    ) -> None:
        """Only the nodes that are open are filled."""
        self._grid, self._is_open, (tails, heads) = grid, is_open, edge_ends(grid)
        self.edges = np.flatnonzero((tails != heads) & ~is_broken & is_open[tails] & is_open[heads])
        self.tails, self.heads = tails[self.edges], heads[self.edges]
        lengths = 1 / grid.intervals[(self.edges >= grid.size).astype(np.int64)]
        self._graph = csr_array((lengths, (self.tails, self.heads)), shape=(grid.size, grid.size))
        if starts := [node for node in sources if is_open[node]]:
            self.distances, parents, self.sources = dijkstra(self._graph, False, starts, True, min_only=True)
        else:
            self.distances, parents, self.sources = np.full(grid.size, np.inf), *np.full((2, grid.size), -1)
        self.sources = self.sources.clip(-1).astype(np.int64)
        """The source of each node, or −1."""
        self._parents = np.where(parents < 0, np.arange(grid.size), parents)

    def from_sources(self, values: dict[int, int], blank: int) -> Integers:
        """The value of each node's source."""
        known = np.full(self._grid.size + 1, blank)
        known[list(values)] = list(values.values())
        return known[self.sources]

    def gathered(self, changes: Integers) -> Integers:
        """The sum of changes[edge] on the way from its source to each node, by doubling the steps."""
        grid, nodes, parents = self._grid, np.arange(self._grid.size), self._parents
        j, i = np.divmod(np.minimum(nodes, parents), grid.columns)
        edges = np.where(np.abs(nodes - parents) == 1, grid.number(0, j, i), grid.number(1, j, i))
        sums = np.sign(nodes - parents) * changes[edges]
        while (parents != (further := parents[parents])).any():
            sums, parents = sums + sums[parents], further
        return np.asarray(sums)

    def orphans(self) -> list[int]:
        """A node from within each region that has no source."""
        if not len(nodes := np.flatnonzero(self._is_open & (self.sources < 0))):
            return []
        regions = connected_components(self._graph, directed=False)[1][nodes]
        _, firsts, sizes = np.unique(np.sort(regions), return_index=True, return_counts=True)
        return list(nodes[np.argsort(regions, kind="stable")[firsts + sizes // 2]].tolist())

    def halfway(self, disagrees: NDArray[np.bool_], least: float = 0.0) -> list[int]:
        """A node between each two sources that disagree on some of the `edges`, and are further apart than `least`."""
        tails, heads = self.tails[disagrees], self.heads[disagrees]
        lengths = self.distances[tails] + self.distances[heads]
        order = np.argsort(lengths, kind="stable")
        order = order[lengths[order] > 0]
        pairs = np.sort([self.sources[tails], self.sources[heads]], axis=0)[:, order]
        chosen = order[np.unique(pairs[0] * self._grid.size + pairs[1], return_index=True)[1]]
        chosen = chosen[lengths[chosen] > least]
        further = np.where(self.distances[tails] > self.distances[heads], tails, heads)
        return list(dict.fromkeys(further[chosen].tolist()))

"""The borders of a map that no root marks: of ill-posedness, of infinitely many unstable modes, and of existence.

They have no smooth equation in general. Each is found by bisection on the edges of the grid that it crosses.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from hopfscope.analyses.map.geometry import SAG, extents, lies_on_the_border
from hopfscope.analyses.map.grid import MapGrid
from hopfscope.analyses.map.plane import MapPlane
from hopfscope.analyses.map.schema import Edge, EdgeType
from hopfscope.core.schema import Floats, Integers
from hopfscope.critical.changes import bisect_segments
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.survey import VerdictCode

_SHARP = 2e-7
"""A border is located to this fraction of the map."""
_SPECK = 1e-4
"""A smaller region is a single node at which the equations are degenerate, and is not drawn."""


def _chains(grid: MapGrid, edges: Integers, starts_inside: NDArray[np.bool_], places: Floats) -> Iterator[list[int]]:
    """Link the crossings of these edges through the squares between them, with the inside on the left.

    This is the method of marching squares, but on the edges alone. A line of jumps may end anywhere, and so is the
    contour of no array over the nodes.
    """
    j, i = grid.node(edges)
    is_upright = edges >= grid.size
    # With the inside on its left, a line goes up across a level edge that starts inside, and left across an upright.
    ahead = np.where(is_upright, j * grid.columns + i - starts_inside, (j - ~starts_inside) * grid.columns + i)
    behind = np.where(is_upright, j * grid.columns + i - ~starts_inside, (j - starts_inside) * grid.columns + i)
    leaving: dict[int, list[int]] = defaultdict(list)
    for crossing, square in enumerate(behind.tolist()):
        leaving[square].append(crossing)
    following = {}
    for crossing, square in enumerate(ahead.tolist()):
        if leaving[square] and square % grid.columns != grid.columns - 1:
            following[crossing] = min(leaving[square], key=lambda other: np.abs(places[other] - places[crossing]).sum())
            leaving[square].remove(following[crossing])
    for first in [*sorted(set(following) - set(following.values())), *following]:
        chain = [first]
        while chain[-1] in following:
            chain.append(following.pop(chain[-1]))
        if len(chain) > 1:
            yield chain


def lines_across(grid: MapGrid, edges: Integers, starts_inside: NDArray[np.bool_], places: Floats) -> Iterator[Floats]:
    """The places on the lines that cross these edges at these places, with the inside on their left."""
    for chain in _chains(grid, edges, starts_inside, places):
        if extents(places[chain]).max() > _SPECK and not lies_on_the_border(places[chain]):
            thinned = shapely.LineString(places[chain]).simplify(SAG / 2, preserve_topology=False)
            yield shapely.get_coordinates(thinned)


def polylines_across(
    plane: MapPlane, edges: Integers, starts_inside: NDArray[np.bool_], places: Floats
) -> Iterator[list[Floats]]:
    """The same lines, as the values of x and y."""
    return map(plane.family.coordinates, lines_across(plane.grid, edges, starts_inside, places))


def _border(
    plane: MapPlane, edges: Integers, inside: NDArray[np.bool_], holds: Callable[[Floats], NDArray[np.bool_]]
) -> Iterator[list[Floats]]:
    """The border, across these edges, of the region of the nodes `inside` and of the points at which `holds`."""

    def is_inside(places: Floats) -> NDArray[np.bool_]:
        plane.work.check()
        return holds(plane.points(places))

    starts_inside = inside[plane.grid.node(edges)]
    inner, outer = plane.grid.place(edges + ~starts_inside), plane.grid.place(edges + starts_inside)
    return polylines_across(plane, edges, starts_inside, np.mean(bisect_segments(inner, outer, is_inside, _SHARP), 0))


def find_edges(plane: MapPlane, broken: Integers) -> list[Edge]:
    """The borders, except across the `broken` edges of the grid, on which a limit curve or a jump is drawn already."""
    grid, layers = plane.grid, plane.layers
    regions: dict[EdgeType, tuple[NDArray[np.bool_], Callable[[Floats], NDArray[np.bool_]]]] = {
        "absent": (layers.verdict == VerdictCode.ABSENT, lambda at: ~plane.has_state(at)),
        "ill-posed": (layers.regime == Regime.ILL_POSED, lambda at: plane.has_regime(at, Regime.ILL_POSED)),
        "infinite": (layers.regime == Regime.INFINITE, lambda at: plane.has_regime(at, Regime.INFINITE)),
    }
    found = []
    for kind, (inside, holds) in regions.items():
        if inside.any():
            edges = np.setdiff1d(grid.borders(inside), broken)
            found += [Edge(type=kind, x=x, y=y) for x, y in _border(plane, edges, inside, holds)]
            # A border between two of these regions is drawn once, for the first of them.
            broken = np.append(broken, edges)
    return found

"""Elements that cover the domain, on each of which a function is a polynomial given at the Chebyshev points.

A place is a fraction of the domain, from 0 to 1. Where two elements meet, each has a node of its own, so a function
may jump there. The last axis of an array of values runs over the nodes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from hopfscope.core.schema import Floats, Integers
from hopfscope.numerics.chebyshev import chebyshev_points, differentiation_matrix, interpolation_matrix, series_matrix

_HIGHEST_DEGREE, _DEGREE_STEP, _DEGREE_OF_HALVES = 32, 8, 20
"""An element is refined by raising its degree in such steps, and then by halving it."""
_TAIL = 3
"""The last few coefficients measure the error. One would not do, as every other vanishes in a symmetric function."""
_SLOWEST_DECAY = 0.1
"""Each further coefficient is expected to be smaller by at least this fraction."""
_SLIVER = 1e-5
"""An element thinner than this is what a break has left behind on its way out of the domain."""
_INSIDE = 1e-12
"""The end of an element is moved inward by this much to tell on which side of a jump it is."""


@lru_cache(maxsize=32)
def _weights(degree: int) -> Floats:
    """The weights of Clenshaw and Curtis on (0, 1)."""
    return np.asarray(1 / (1 - np.arange(0, degree + 1, 2.0) ** 2) @ series_matrix(degree)[::2])


class _Layout(NamedTuple):
    """What depends on the degrees alone, and so is shared by meshes whose edges move. Each element has the width 1."""

    starts: Integers
    owners: Integers
    places: Floats
    weights: Floats


@lru_cache(maxsize=64)
def _layout(degrees: tuple[int, ...]) -> _Layout:
    sizes = np.array(degrees) + 1
    places, weights = (np.concatenate([part(degree) for degree in degrees]) for part in (chebyshev_points, _weights))
    return _Layout(np.cumsum([0, *sizes]), np.repeat(np.arange(len(sizes)), sizes), places, weights)


@lru_cache(maxsize=8)
def unit_derivatives(degrees: tuple[int, ...]) -> Floats:
    """derivatives[order, node, node] of the orders 0, 1 and 2, on elements of the width 1."""
    blocks = list(map(differentiation_matrix, degrees))
    first = block_diag(*blocks)
    return np.array([np.eye(len(first)), first, block_diag(*(block @ block for block in blocks))])


@dataclass(frozen=True)
class Mesh:
    edges: tuple[float, ...]
    degrees: tuple[int, ...]
    breaks: tuple[float, ...] = ()
    """The inner edges at which the equations are not smooth. They may move with the parameters."""

    @cached_property
    def starts(self) -> Integers:
        """The first node of each element, and then the number of nodes."""
        return _layout(self.degrees).starts

    @cached_property
    def size(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def widths(self) -> Floats:
        return np.subtract(self.edges[1:], self.edges[:-1])

    @cached_property
    def owners(self) -> Integers:
        """The element of each node."""
        return _layout(self.degrees).owners

    def elements(self) -> Iterator[tuple[slice, int]]:
        """The nodes and the degree of each element."""
        return zip((slice(*ends) for ends in pairwise(self.starts.tolist())), self.degrees, strict=True)

    @cached_property
    def places(self) -> Floats:
        within = _layout(self.degrees).places
        return np.asarray(np.array(self.edges)[self.owners] + self.widths[self.owners] * within)

    @cached_property
    def inner_places(self) -> Floats:
        """The places with the ends of each element just inside it."""
        places = self.places.copy()
        places[self.starts[:-1]] += _INSIDE
        places[self.starts[1:] - 1] -= _INSIDE
        return places

    @cached_property
    def interior(self) -> Integers:
        """The nodes that are not ends of elements."""
        return np.flatnonzero(self.places == self.inner_places)

    @cached_property
    def weights(self) -> Floats:
        """values @ weights is the mean."""
        return np.asarray(_layout(self.degrees).weights * self.widths[self.owners])

    @cached_property
    def stretches(self) -> Floats:
        """stretches[order, node], the factors that turn `unit_derivatives` into those with respect to the place."""
        return np.asarray(self.widths[self.owners] ** -np.arange(3.0)[:, None])

    @property
    def derivatives(self) -> Floats:
        """derivatives[order, node, node] with respect to the place, of the orders 0, 1 and 2."""
        return unit_derivatives(self.degrees) * self.stretches[..., None]

    def owner_of(self, places: Floats) -> Integers:
        return np.searchsorted(self.edges[1:-1], places, side="right")

    def sampling(self, places: Floats, owners: Integers | None = None) -> Floats:
        """The matrix[place, node] that interpolates, within the given elements or those that hold the places."""
        owners, matrix = self.owner_of(places) if owners is None else owners, np.zeros((len(places), self.size))
        for element, (nodes, degree) in enumerate(self.elements()):
            if len(held := np.flatnonzero(owners == element)):
                within = (places[held] - self.edges[element]) / self.widths[element]
                matrix[held, nodes] = interpolation_matrix(degree, within)
        return matrix

    def _aligned(self, places: Floats, breaks: tuple[float, ...]) -> Floats:
        """The places that correspond to these if the breaks move, unless their number changes."""
        if len(breaks) != len(self.breaks):
            return places
        return np.asarray(np.interp(places, [0, *self.breaks, 1], [0, *breaks, 1]))

    def moved(self, breaks: tuple[float, ...]) -> "Mesh":
        """The mesh stretched between its breaks so that they lie at these, or itself if their number differs."""
        if breaks == self.breaks or len(breaks) != len(self.breaks):
            return self
        if self.edges[1:-1] == self.breaks:
            return Mesh((0.0, *breaks, 1.0), self.degrees, breaks)
        return Mesh(tuple(self._aligned(np.array(self.edges), breaks).tolist()), self.degrees, breaks)

    def cut_at(self, breaks: tuple[float, ...]) -> "Mesh":
        """A mesh that is as fine as this one, and has these breaks, whatever their number."""
        if len(breaks) == len(self.breaks):
            return self.moved(breaks)
        inner = zip(self.edges[1:-1], np.minimum(self.widths[:-1], self.widths[1:]), strict=True)
        smooth = ((edge, width) for edge, width in inner if edge not in self.breaks and width > _SLIVER)
        kept = [edge for edge, width in smooth if all(abs(edge - other) > width / 4 for other in breaks)]
        edges = np.array(sorted([0.0, *kept, *breaks, 1.0]))
        degrees = np.array(self.degrees)[self.owner_of((edges[:-1] + edges[1:]) / 2)]
        return Mesh(tuple(edges.tolist()), tuple(degrees.tolist()), breaks)

    def taken_from(self, other: "Mesh", values: np.ndarray) -> np.ndarray:
        """Values on another mesh, as values on this one."""
        if other.degrees == self.degrees and (other.edges == self.edges or _are_aligned(other, self)):
            return values
        return np.asarray(values @ _transfer(other, self).T)

    def tails(self, values: np.ndarray) -> Floats:
        """tails[..., element]: the largest of the last Chebyshev coefficients, which estimates the error."""
        last = (values[..., nodes] @ series_matrix(degree)[-_TAIL:].T for nodes, degree in self.elements())
        return np.stack([np.abs(coefficients).max(axis=-1) for coefficients in last], axis=-1)

    def refined(self, marked: np.ndarray | bool = True, is_far_off: bool = False) -> "Mesh":
        """The mesh with more nodes in the marked elements. If they are far from resolved, they are halved at once."""
        edges, degrees = [0.0], []
        marks = np.broadcast_to(marked, len(self.degrees))
        for (low, high), degree, is_marked in zip(pairwise(self.edges), self.degrees, marks, strict=True):
            is_halved = is_marked and degree >= (_DEGREE_OF_HALVES if is_far_off else _HIGHEST_DEGREE)
            edges += [(low + high) / 2, high] if is_halved else [high]
            degrees += [_DEGREE_OF_HALVES] * 2 if is_halved else [degree + _DEGREE_STEP * bool(is_marked)]
        return Mesh(tuple(edges), tuple(degrees), self.breaks)

    def degrees_for(self, values: Floats, level: float) -> Integers:
        """The degree at which the `tails` of values[row, node] are expected to be below a level, in each element.

        Where they are not yet, the coefficients are taken to go on falling as they have since the middle.
        """
        needed = []
        for nodes, degree in self.elements():
            sizes = np.abs(values[:, nodes] @ series_matrix(degree).T).max(axis=0)
            beyond = np.maximum.accumulate(sizes[::-1])[::-1]
            if (tail := beyond[-_TAIL]) <= level:
                needed.append(degree)
                continue
            decay = max(np.log(beyond[degree // 2] / tail) / (degree + 1 - _TAIL - degree // 2), _SLOWEST_DECAY)
            needed.append(degree + int(np.clip(np.ceil(np.log(tail / level) / decay), 2, degree / 2)))
        return np.array(needed)

    def with_degrees(self, needed: Integers) -> "Mesh":
        """A mesh with at least these degrees and its own. An element that needs too high a one is halved."""
        edges, degrees = [0.0], list[int]()
        for (low, high), old, new in zip(pairwise(self.edges), self.degrees, needed.tolist(), strict=True):
            degree = max(old, new)
            is_halved = degree > _HIGHEST_DEGREE + _DEGREE_STEP
            edges += [(low + high) / 2, high] if is_halved else [high]
            degrees += [min(2 * degree // 3, _HIGHEST_DEGREE)] * 2 if is_halved else [degree]
        return Mesh(tuple(edges), tuple(degrees), self.breaks)

    @cached_property
    def mirrored(self) -> "Mesh":
        """The mesh of the values in reverse order."""
        edges, breaks = (tuple(1 - place for place in places[::-1]) for places in (self.edges, self.breaks))
        return Mesh(edges, self.degrees[::-1], breaks)

    @property
    def is_symmetric(self) -> bool:
        """Whether its edges are, whatever its degrees."""
        return bool(np.allclose(self.edges, self.mirrored.edges, rtol=0, atol=_SLIVER))

    def drawn_places(self, density: int = 6) -> Floats:
        """Rising places that are `density` times as close as the nodes, which is ample for cubic interpolation."""
        parts = zip(self.edges, self.widths, self.degrees, strict=False)
        inner = [low + width * chebyshev_points(density * degree)[:-1] for low, width, degree in parts]
        return np.concatenate([*inner, [1.0]])


def _are_aligned(first: Mesh, second: Mesh) -> bool:
    if first.edges[1:-1] == first.breaks and second.edges[1:-1] == second.breaks:
        return True
    edges = first.moved(second.breaks).edges
    return all(abs(one - other) < _INSIDE for one, other in zip(edges, second.edges, strict=True))


@lru_cache(maxsize=16)
def _transfer(source: Mesh, target: Mesh) -> Floats:
    places, inner = (target._aligned(each, source.breaks) for each in (target.places, target.inner_places))
    return source.sampling(places, source.owner_of(inner))

"""What a run asks of the places at which it holds its solution, and the rule by which it chooses among them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.history import History
from hopfscope.domains.domain import Domain
from hopfscope.numerics.limiter import neighbourhoods_of
from hopfscope.numerics.tolerances import COINCIDENT

_HEADROOM = 1.15
"""A new grid has this many times the cells that would just do, so that it is not outgrown at once."""
_LEAST_GAIN, _MOST_GAIN = 1.25, 2.5
"""A smaller refinement is not worth the change of grid, and a larger one would trust an unresolved roughness."""
_FEWEST_COMPARED = 8
"""A run that is made only for comparison still has this many cells along a direction, to hold its stencils."""


@dataclass(frozen=True)
class Grid(ABC):
    """The cells on which a run is computed, or the points at which it is reported.

    Values on a grid are flattened in C order into the last axis of an array. A grid stretches with its domain, so it
    serves every leg of a run, and the methods that depend on the extent are given the domain.
    """

    shape: tuple[int, ...]
    """The number of places along each direction. A single place stands for a solution that is uniform along it."""
    of_points: bool = False
    """Whether the places are evenly spaced points that include the boundary, and not the centres of cells."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def with_shape(self, shape: Iterable[int]) -> Self:
        return replace(self, shape=tuple(map(int, shape)))

    def points(self, shape: Iterable[int]) -> Self:
        return replace(self, of_points=True).with_shape(shape)

    def corners(self, parts: int = 1) -> Self:
        """The points at the corners of the cells, once each is cut into this many parts along each direction."""
        return self.points(parts * cells + 1 if cells > 1 else 1 for cells in self.shape)

    def with_cells(self, cells: int) -> Self:
        """The grid that a request means by `cells`. In two dimensions a uniform direction keeps its single cell."""
        return self.with_shape(cells if own > 1 or len(self.shape) == 1 else 1 for own in self.shape)

    def clipped(self, fewest: int = 1, most: float = math.inf) -> Self:
        """The nearest grid that has between these numbers of places along each direction."""
        return self.with_shape(int(min(max(places, fewest), most)) for places in self.shape)

    def within(self, size: int) -> Self:
        """This grid, or if it has more places than `size`, the largest of the same proportions that has not."""
        directions = max(sum(places > 1 for places in self.shape), 1)
        factor = min(size / self.size, 1.0) ** (1 / directions) * (1 + COINCIDENT)
        return self.with_shape(max(int(factor * places), 1) for places in self.shape)

    def joined(self, *others: "Grid") -> Self:
        """The coarsest grid that is as fine as each of these along every direction."""
        return self.with_shape(map(max, zip(self.shape, *(other.shape for other in others), strict=True)))

    @abstractmethod
    def coordinates(self, domain: Domain) -> dict[str, Floats]:
        """The coordinates of the places, under their keys in an expression."""

    def place_text(self, domain: Domain, place: int, digits: int) -> str:
        """One place in words, such as "x = 0.25"."""
        return ", ".join(f"{key.strip('<>')} = {x[place]:.{digits}g}" for key, x in self.coordinates(domain).items())

    @property
    def inside(self) -> NDArray[np.bool_]:
        """Which places lie in the domain. Only the points of a disk do not all, since they fill a square."""
        return np.ones(self.size, dtype=np.bool_)

    @property
    @abstractmethod
    def weights(self) -> Floats:
        """The weight of each place in an integral over the domain, up to a common factor."""

    def mean(self, values: Floats) -> Floats:
        """The mean over the domain."""
        weights = self.weights
        return np.asarray((values * weights).sum(axis=-1) / weights.sum())

    def match_mean(self, values: Floats, mean: Floats) -> None:
        """Give `values` this mean, in place, by changes in proportion to the size of each value."""
        changes = np.abs(values)
        size = self.mean(changes)
        changes *= ((mean - self.mean(values)) / np.where(size > 0, size, 1.0))[..., None]
        values += changes

    @property
    @abstractmethod
    def adjacent(self) -> Integers:
        """adjacent[cell, side] is the cell beyond each of up to four sides, or −1 at the boundary."""

    @cached_property
    def neighbourhoods(self) -> NDArray[Any]:
        """What a `History` on this grid has to know of it."""
        return neighbourhoods_of(self.weights, self.adjacent)

    @abstractmethod
    def resample(self, values: Floats, to: "Grid", positive: NDArray[np.bool_]) -> Floats:
        """A copy of values[time, species, place] on another grid, which keeps the mean and the `positive` signs."""

    def transfer(self, history: History, to: "Grid") -> History:
        """A history on this grid, brought to another."""
        values = self.resample(history.values, to, history.positive)
        return history._replace(values=values, neighbourhoods=to.neighbourhoods)

    @abstractmethod
    def values_at(self, values: Floats, domain: Domain, *coordinates: Floats) -> Floats:
        """The interpolant of values[time, species, place] at any points."""

    def evenly_spaced(self, values: Floats) -> tuple["Grid", Floats]:
        """Places that are about as fine as these but evenly spaced, and values[time, species, place] there."""
        return self, values

    @abstractmethod
    def with_masses_of(self, function: Callable[["Grid"], Floats]) -> Floats:
        """Values that give each cell its true mass, for a `function` that may jump and can be had on any grid."""

    @abstractmethod
    def roughness(
        self, values: Floats, nodes: Integers, on_average: NDArray[np.bool_], ranges: Floats, step_error: float
    ) -> Floats:
        """roughness[j, direction] says how poorly the grid resolves values[nodes[j]], relative to each species' range.

        What rounding or a relative `step_error` could cause is left out. `ranges` remembers the recent range of each
        species, and is updated. The species `on_average` may be rough in a few cells.
        """

    def kinked(self, values: Floats) -> NDArray[np.bool_]:
        """The species in values[species, place] that are roughest at a kink or a jump. See `GridRule.kinked_cells`."""
        raise NotImplementedError

    def broken_corners(self, domain: Domain, values: Floats) -> list[tuple[float, float]]:
        """The x and y of the corners at which values[species, place] jump, as where the walls hold different values."""
        return []

    @abstractmethod
    def amplitudes(self, domain: Domain, values: Floats) -> Floats:
        """The amplitudes[..., k] of the domain's modes 0, 1, 2, …, as far as the grid holds them."""

    @abstractmethod
    def half_waves(self, domain: Domain, modes: Integers) -> Integers:
        """The number [k, direction] of half waves in modes[k]. A grid needs more cells than that to hold the mode."""

    def waves(self, domain: Domain, values: Floats) -> tuple[Floats, Integers]:
        """The amplitudes[..., k] in a basis of all that the grid holds, the constant first, and their `half_waves`."""
        amplitudes = self.amplitudes(domain, values)
        return amplitudes, self.half_waves(domain, np.arange(amplitudes.shape[-1]))

    def symmetry_of(self, domain: Domain, half_waves: Integers) -> int:
        """The domain's label for the symmetry of a sum of those `waves`."""
        return domain.symmetry_of(half_waves[:, 0])

    @abstractmethod
    def random_series(self, domain: Domain, random: np.random.Generator, modes: int) -> Floats:
        """A series up to mode `modes` with independent normal coefficients and mean square 1, the same on any grid."""

    @abstractmethod
    def asymmetric_part(self, domain: Domain, values: Floats, symmetry: int) -> Floats:
        """The part of the values in the modes that lack one of the domain's symmetries, such as its mirror."""


@dataclass(frozen=True)
class GridRule:
    """Along each direction, a grid has a multiple of `units` cells, and a roughness of at most `roughness`."""

    roughness: float
    order: int
    """The roughness falls with this power of the number of cells."""
    coarsest: Grid
    finest: Grid
    units: tuple[int, ...]
    slack: float = 1.0
    """By this factor the roughness may be passed on the finest grid, before that counts as too coarse."""
    kinked_cells: float = math.inf
    """Past this many cells, a grid is not refined for a kink, whose error falls too slowly to be worth the cost."""

    @property
    def spares_kinks(self) -> bool:
        return self.kinked_cells < math.inf

    def spared(self, grid: Grid, values: Floats) -> NDArray[np.bool_]:
        """The species in values[species, cell] for whose sake this grid is not refined."""
        return grid.kinked(values) if grid.size >= self.kinked_cells else np.zeros(len(values), dtype=np.bool_)

    def fixed(self, cells: int) -> "GridRule":
        """The rule that admits only the grid with this many cells along each direction."""
        grid = self.finest.with_cells(cells)
        return replace(self, coarsest=grid, finest=grid, units=(1,) * len(self.units))

    def admissible(self, shape: Iterable[float]) -> Grid:
        """The coarsest grid that has at least this shape, as far as there is one."""
        directions = zip(shape, self.coarsest.shape, self.finest.shape, self.units, strict=True)
        return self.finest.with_shape(
            min(unit * math.ceil(max(cells, fewest) / unit), most) for cells, fewest, most, unit in directions
        )

    def wants_finer(self, grid: Grid, roughness: Floats) -> NDArray[np.bool_]:
        """Whether roughness[..., direction] is too great along some direction in which the grid can be refined."""
        return np.asarray(((roughness > self.roughness) & np.less(grid.shape, self.finest.shape)).any(axis=-1))

    def needed(self, grid: Grid, roughness: Floats) -> Grid:
        """The grid, within a few times this one, that would resolve a solution with this roughness[direction]."""
        return self.admissible(cells * self._gain(own) for cells, own in zip(grid.shape, roughness, strict=True))

    def _gain(self, roughness: float) -> float:
        least = _LEAST_GAIN if roughness > self.roughness else 1 / _MOST_GAIN
        return float(min(max(_HEADROOM * (roughness / self.roughness) ** (1 / self.order), least), _MOST_GAIN))

    def two_thirds(self, grid: Grid) -> Grid:
        """The grid of a run that is made for comparison, which has two thirds of the cells along each direction."""
        return grid.with_shape(
            max(2 * cells // (3 * unit) * unit, _FEWEST_COMPARED) if cells > 1 else 1
            for cells, unit in zip(grid.shape, self.units, strict=True)
        )

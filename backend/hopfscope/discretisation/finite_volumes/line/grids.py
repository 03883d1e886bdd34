"""The cells of a ring, and those that cluster at the ends of an interval. The points of both are evenly spaced in x."""

from abc import abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, rfft
from scipy.sparse import csr_array

from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.finite_volumes.grid import (
    INTERPOLATION_ORDER,
    equispaced_weights,
    lagrange_stencils,
    stencil_matrix,
)
from hopfscope.discretisation.finite_volumes.line.operators import clustered_weights, folded
from hopfscope.discretisation.finite_volumes.roughness import RANGE_MEMORY, roughness_noise
from hopfscope.discretisation.finite_volumes.stencils import GHOSTS, MIDPOINT_ERROR, STENCIL_ORDER
from hopfscope.discretisation.grid import Grid
from hopfscope.domains.domain import Domain
from hopfscope.domains.interval import Interval
from hopfscope.expressions.keys import X

SUBCELLS = 64
"""The mean over a cell with a jump in it is found from this many values."""
_ONE_SIDED_ORDER = 6
"""Evenly spaced points cannot be reflected. A higher order would magnify their errors near the ends."""
_MOST_COSINES = 256
"""The amplitudes of no more cosines are taken from clustered cells, as there is no fast transform for them."""
_POINTS_PER_CELL, _MOST_EVEN_POINTS = 2, 2_048
"""How many evenly spaced points stand for clustered cells."""


def _times(matrix: csr_array, values: Floats) -> Floats:
    rows = values.reshape(-1, values.shape[-1])
    return np.ascontiguousarray((matrix @ rows.T).T).reshape(*values.shape[:-1], -1)


@lru_cache(maxsize=64)
def line_transfer(old: "LineGrid", new: "LineGrid", order: int) -> csr_array:
    return old.interpolation(new.fractions, order)


class LineGrid(Grid):
    """Cells that are equal in a coordinate s, which runs from 0 to 1."""

    wraps: ClassVar[bool]

    @staticmethod
    @abstractmethod
    def stretched(s: Floats) -> Floats:
        """The fractions of the length at these values of s."""

    @abstractmethod
    def interpolation(self, fractions: Floats, order: int = INTERPOLATION_ORDER) -> csr_array:
        """The matrix of Lagrange interpolation to these fractions of the length."""

    @property
    def fractions(self) -> Floats:
        size = self.size
        return np.linspace(0, 1, size) if self.of_points else self.stretched((np.arange(size) + 0.5) / size)

    @property
    def padded(self) -> Integers:
        """The cells, with those that stand for the ghosts beyond each end."""
        return folded(np.arange(-GHOSTS, self.size + GHOSTS), self.size, self.wraps)

    def coordinates(self, domain: Domain) -> dict[str, Floats]:
        return {X: domain.origin + domain.extent * self.fractions}

    @property
    def weights(self) -> Floats:
        if not (self.of_points or self.wraps):
            return clustered_weights(self.size)
        weights = np.ones(self.size)
        weights[[0, -1]] = 0.5 if self.of_points else 1.0
        return weights

    @property
    def adjacent(self) -> Integers:
        adjacent = np.add.outer(np.arange(self.size), [-1, 1])
        wraps = self.wraps and self.size > 1
        return np.asarray(adjacent % self.size if wraps else np.where(adjacent < self.size, adjacent, -1))

    def resample(self, values: Floats, to: Grid, positive: NDArray[np.bool_]) -> Floats:
        """It is linear where a high order would make a positive species negative.

        Between ends the trapezoid rule on the points is only of order 2, so their values are not made to give the mass.
        """
        if self.size == 1 or to == self:
            return np.array(np.broadcast_to(values, (*values.shape[:-1], to.size)), order="C")
        new = _times(line_transfer(self, to, INTERPOLATION_ORDER), values)
        if (overshot := (new < 0) & positive[:, None]).any():
            linear = _times(line_transfer(self, to, 2), values)
            at_an_end = np.isin(np.arange(to.size), (0, to.size - 1)) & to.of_points & (not self.wraps)
            new = np.where(overshot | ((linear == 0) & positive[:, None]), linear * ~at_an_end, new)
        if self.wraps or not (self.of_points or to.of_points):
            to.match_mean(new, self.mean(values))
        return new

    def values_at(self, values: Floats, domain: Domain, *coordinates: Floats) -> Floats:
        return _times(self.interpolation((coordinates[0] - domain.origin) / domain.extent), values)

    def with_masses_of(self, function: Callable[[Grid], Floats]) -> Floats:
        """The mean of a smooth function over a cell exceeds its central value by δ²u/24, which is taken out again."""
        finer = self.with_shape([SUBCELLS * self.size])
        parts = (samples := function(finer)).reshape(*samples.shape[:2], self.size, SUBCELLS)
        means = parts.mean(axis=3)
        curvature = np.diff(means[..., self.padded[GHOSTS - 1 : 1 - GHOSTS]], 2)
        values = np.clip(means - MIDPOINT_ERROR * curvature, parts.min(axis=3), parts.max(axis=3))
        self.match_mean(values, samples @ np.diff(self.stretched(np.linspace(0, 1, finer.size + 1))))
        return values

    def roughness(
        self, values: Floats, nodes: Integers, on_average: NDArray[np.bool_], ranges: Floats, step_error: float
    ) -> Floats:
        """On average, a cell counts less the nearer it is to an end.

        What is wrong in the layer in which a start adapts to its conditions is either small, or leaves there at once.
        """
        own = values[nodes]
        noise = roughness_noise(step_error) * np.abs(own).max(axis=2, keepdims=True)
        differences = np.maximum(np.abs(np.diff(own[..., self.padded], STENCIL_ORDER)) - noise, 0)
        depths = 1.0 if self.wraps else 4 * self.fractions * (1 - self.fractions)
        sizes = np.where(on_average, self.mean(depths * differences), differences.max(axis=2))
        heights = np.ptp(own, axis=2)
        for height in heights:
            height[:] = ranges[:] = np.maximum(height, RANGE_MEMORY * ranges)
        return np.asarray((sizes / np.where(heights > 0, heights, np.inf)).max(axis=1, initial=0)[:, None])


class RingGrid(LineGrid):
    """Equal cells. The last of its points is the first again."""

    wraps = True

    @staticmethod
    def stretched(s: Floats) -> Floats:
        return s

    @property
    def _distinct(self) -> int:
        return max(self.size - self.of_points, 1)

    def interpolation(self, fractions: Floats, order: int = INTERPOLATION_ORDER) -> csr_array:
        places, weights = lagrange_stencils(fractions * self._distinct - (0 if self.of_points else 0.5), order)
        return stencil_matrix(places % self._distinct, weights, self.size)

    def amplitudes(self, domain: Domain, values: Floats) -> Floats:
        """The mean, and then the moduli."""
        waves = rfft(values[..., : self._distinct], norm="forward")[..., : (self._distinct + 1) // 2]
        return np.concatenate([waves[..., :1].real, 2 * np.abs(waves[..., 1:])], axis=-1)

    def half_waves(self, domain: Domain, modes: Integers) -> Integers:
        return 2 * modes[:, None]

    def symmetry_of(self, domain: Domain, half_waves: Integers) -> int:
        return domain.symmetry_of(half_waves[:, 0] // 2)

    def asymmetric_part(self, domain: Domain, values: Floats, symmetry: int) -> Floats:
        waves = rfft(values)
        return np.asarray(irfft(waves * ~domain.has_symmetry(np.arange(waves.shape[-1]), symmetry), self.size))

    def random_series(self, domain: Domain, random: np.random.Generator, modes: int) -> Floats:
        waves = random.standard_normal((modes + 1, 2)) @ np.array([1, 1j])
        mean_square = waves[0].real ** 2 + np.sum(np.abs(waves[1:]) ** 2) / 2
        series = np.polynomial.polynomial.polyval(np.exp(2j * np.pi * self.fractions), waves)
        return np.asarray(series.real / np.sqrt(mean_square))


@lru_cache(maxsize=8)
def cosine_integrals(cells: "ClusteredGrid") -> Floats:
    """matrix[cell, k] gives the amplitude of cos(kπx/L), for the modes that have four cells to a half wave."""
    modes, unit = np.arange(min(cells.size // 4 + 1, _MOST_COSINES)), Interval(1.0)
    cosines = unit.eigenfunction(modes, cells.fractions[:, None])
    return np.asarray(cells.weights[:, None] * cosines / unit.mean_square(modes))


class ClusteredGrid(LineGrid):
    """Cells at x = L·sin²(πs/2). Its modes are the cosines in x, which only describe a solution here."""

    wraps = False

    @staticmethod
    def stretched(s: Floats) -> Floats:
        return np.asarray(np.sin(np.pi / 2 * s) ** 2)

    def interpolation(self, fractions: Floats, order: int = INTERPOLATION_ORDER) -> csr_array:
        fractions, size = fractions.clip(0, 1), self.size
        if not self.of_points:
            s = 2 / np.pi * np.arctan2(np.sqrt(fractions), np.sqrt(1 - fractions))
            places, weights = lagrange_stencils(s * size - 0.5, order)
            return stencil_matrix(folded(places, size, wraps=False), weights, size)
        order, position = min(order, _ONE_SIDED_ORDER, size), fractions[:, None] * (size - 1)
        places = np.clip(position.astype(np.int64) - (order // 2 - 1), 0, size - order) + np.arange(order)
        on_grid = position == places
        barycentric = equispaced_weights(order) / np.where(on_grid, 1, position - places)
        weights = np.where(on_grid.any(axis=1, keepdims=True), on_grid, barycentric)
        return stencil_matrix(places, weights / weights.sum(axis=1, keepdims=True), size)

    def evenly_spaced(self, values: Floats) -> tuple[Grid, Floats]:
        points = self.points([min(_POINTS_PER_CELL * self.size, max(_MOST_EVEN_POINTS, self.size))])
        return points, _times(line_transfer(self, points, INTERPOLATION_ORDER), values)

    def amplitudes(self, domain: Domain, values: Floats) -> Floats:
        return domain.amplitudes_at_points(values) if self.of_points else values @ cosine_integrals(self)

    def half_waves(self, domain: Domain, modes: Integers) -> Integers:
        """They are counted in the middle, where the cells are widest."""
        return np.ceil(np.pi / 2 * modes[:, None]).astype(np.int64)

    def waves(self, domain: Domain, values: Floats) -> tuple[Floats, Integers]:
        """These are cosines in s, that is, Chebyshev polynomials in x."""
        return domain.amplitudes(values), np.arange(self.size)[:, None]

    def asymmetric_part(self, domain: Domain, values: Floats, symmetry: int) -> Floats:
        """Ends that do not reflect keep no symmetry but the mirror."""
        return (values - values[..., ::-1]) / 2 * (symmetry % 2 == 0)

    def random_series(self, domain: Domain, random: np.random.Generator, modes: int) -> Floats:
        unit = Interval(1.0)
        norms = unit.mean_square(np.arange(modes + 1))
        amplitudes = random.standard_normal(modes + 1) / np.sqrt(2 * norms)
        return unit.series(amplitudes / np.sqrt(norms @ amplitudes**2), self.fractions)

"""Equal cells, or evenly spaced points, on an interval whose ends reflect.

Interpolation between grids is local, so its error is proportional to the solution nearby. A series of modes would
spread the rounding error of the peaks over the empty regions, where an unstable state would amplify it.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import comb

from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.finite_volumes.roughness import roughness_of
from hopfscope.discretisation.finite_volumes.stencils import MIDPOINT_ERROR
from hopfscope.discretisation.grid import Grid
from hopfscope.domains.domain import Domain
from hopfscope.domains.interval import Interval
from hopfscope.expressions.keys import X

INTERPOLATION_ORDER = 12
"""The order of interpolation is well above that of the stencils, so that a change of grid adds little error."""
_LARGEST_DENSE = 50_000
"""Up to this many entries a dense matrix is faster than a sparse one."""
_SUBCELLS = 32
"""The mass of a cell with a jump in it is found from this many values."""


def equispaced_weights(order: int) -> Floats:
    """Those of this many evenly spaced nodes."""
    return np.asarray((-1.0) ** np.arange(order) * comb(order - 1, np.arange(order)))


def stencil_matrix(columns: Integers, weights: Floats, size: int) -> csr_array:
    """The matrix with `size` columns whose row i has weights[i] in columns[i]."""
    starts = columns.shape[1] * np.arange(len(columns) + 1)
    return csr_array((weights.ravel(), columns.ravel(), starts), shape=(len(columns), size))


def lagrange_stencils(position: Floats, order: int) -> tuple[Integers, Floats]:
    """The whole numbers [point, j] around each position, and their weights in the polynomial through them."""
    offsets = np.arange(order) - (order // 2 - 1)
    left = np.floor(position).astype(np.int64)
    gaps = (position - left)[:, None] - offsets
    on_grid = gaps == 0
    barycentric = equispaced_weights(order) / np.where(on_grid, 1, gaps)
    weights = np.where(on_grid.any(axis=1, keepdims=True), on_grid, barycentric)
    return left[:, None] + offsets, weights / weights.sum(axis=1, keepdims=True)


def local_interpolation(grid: Grid, fractions: Floats, order: int = INTERPOLATION_ORDER) -> csr_array:
    """The matrix of Lagrange interpolation from a grid, reflected evenly at its ends, to fractions of its length."""
    size = grid.size
    places, weights = lagrange_stencils(fractions * (size - 1) if grid.of_points else fractions * size - 0.5, order)
    period = max(2 * size - 2, 1) if grid.of_points else 2 * size
    columns = places % period
    columns = np.minimum(columns, period - columns - (0 if grid.of_points else 1))
    return stencil_matrix(columns, weights, size)


@lru_cache(maxsize=64)
def _transfer_matrix(old: Grid, new: Grid, order: int) -> Floats | csr_array:
    """The matrix by which a row of values on one grid is multiplied to give a row on the other."""
    matrix = local_interpolation(old, new.coordinates(Interval(1.0))[X], order)
    return matrix.toarray().T if old.size * new.size < _LARGEST_DENSE else matrix.T


def _applied(matrix: Floats | csr_array, values: Floats) -> Floats:
    return np.ascontiguousarray(values.reshape(-1, values.shape[-1]) @ matrix).reshape(*values.shape[:-1], -1)


class IntervalGrid(Grid):
    def coordinates(self, domain: Domain) -> dict[str, Floats]:
        return {X: domain.origin + (domain.points(self.size) if self.of_points else domain.centres(self.size))}

    @property
    def weights(self) -> Floats:
        """The midpoint rule serves cells, and the trapezoid rule points. Each is exact for the modes of its grid."""
        weights = np.ones(self.size)
        if self.of_points:
            weights[0] = weights[-1] = 0.5
        return weights

    @property
    def adjacent(self) -> Integers:
        adjacent = np.add.outer(np.arange(self.size), [-1, 1])
        adjacent[-1, 1] = -1
        return np.asarray(adjacent)

    def resample(self, values: Floats, to: Grid, positive: NDArray[np.bool_]) -> Floats:
        """Where a high order would make a positive species negative, as beside an empty region, it is linear.

        The empty region then stays empty.
        """
        if self.size == 1 or to == self:
            return np.array(np.broadcast_to(values, (*values.shape[:-1], to.size)), order="C")
        new = _applied(_transfer_matrix(self, to, INTERPOLATION_ORDER), values)
        overshot = (new < 0) & positive[:, None]
        if overshot.any():
            linear = _applied(_transfer_matrix(self, to, 2), values)
            new = np.where(overshot | ((linear == 0) & positive[:, None]), linear, new)
        to.match_mean(new, self.mean(values))
        return new

    def values_at(self, values: Floats, domain: Domain, *coordinates: Floats) -> Floats:
        return _applied(local_interpolation(self, (coordinates[0] - domain.origin) / domain.extent).T, values)

    def with_masses_of(self, function: Callable[[Grid], Floats]) -> Floats:
        """The mean of a smooth function over a cell exceeds its central value by δ²u/24, which is taken out again."""
        fine = function(self.with_shape([_SUBCELLS * self.size]))
        fine = fine.reshape(*fine.shape[:2], self.size, _SUBCELLS)
        means = fine.mean(axis=3)
        curvature = np.diff(np.pad(means, ((0, 0), (0, 0), (1, 1)), mode="edge"), 2)
        values = np.clip(means - MIDPOINT_ERROR * curvature, fine.min(axis=3), fine.max(axis=3))
        self.match_mean(values, self.mean(means))
        return values

    def roughness(
        self, values: Floats, nodes: Integers, on_average: NDArray[np.bool_], ranges: Floats, step_error: float
    ) -> Floats:
        return roughness_of(values, nodes, on_average, ranges, step_error)[:, None]

    def amplitudes(self, domain: Domain, values: Floats) -> Floats:
        return domain.amplitudes_at_points(values) if self.of_points else domain.amplitudes(values)

    def half_waves(self, domain: Domain, modes: Integers) -> Integers:
        return modes[:, None]

    def asymmetric_part(self, domain: Domain, values: Floats, symmetry: int) -> Floats:
        return domain.values_of(domain.amplitudes(values) * ~domain.has_symmetry(np.arange(self.size), symmetry))

    def random_series(self, domain: Domain, random: np.random.Generator, modes: int) -> Floats:
        """On a point such a series could only be ±1, so a point takes the value at one place of an interval."""
        unit = domain.with_extent(1.0) if domain.has_space else Interval(1.0)
        norms = unit.mean_square(np.arange(modes + 1))
        amplitudes = random.standard_normal(modes + 1) / np.sqrt(2 * norms)
        mean, variance = amplitudes[0], np.sum(norms[1:] * amplitudes[1:] ** 2)
        return unit.series(amplitudes / np.sqrt(mean**2 + variance), self.coordinates(unit)[X])

"""What the grids of two dimensions have in common. Their cells are a product of two axes, rows and then columns.

As on an interval, every interpolation is local. Points are Cartesian on every domain, with the shape (ny, nx).
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.finite_volumes.grid import INTERPOLATION_ORDER, equispaced_weights, lagrange_stencils
from hopfscope.discretisation.finite_volumes.plane.axes import GridAxis, applied_along, matrix_of_stencils
from hopfscope.discretisation.finite_volumes.plane.sweeps import Lattice, lattice_of, sweep_roughness
from hopfscope.discretisation.finite_volumes.roughness import RANGE_MEMORY, roughness_noise
from hopfscope.discretisation.finite_volumes.stencils import GHOSTS, MIDPOINT_ERROR
from hopfscope.discretisation.grid import Grid
from hopfscope.domains.domain import Domain
from hopfscope.domains.planar import PlanarDomain

_ON_A_PLACE = 1e-150
"""A position this close to a place is on it, and the weights of the others vanish beside its own."""
_KINK = 6.0
"""At a kink or a jump, max |δ⁸u| is 10 to 12 times max |δ⁴u|. For a front that is only just resolved it is about 2."""
_SUBCELLS, _MOST_SUBCELLS = 32, 1_000_000
"""The mass of a cell with a jump in it is found from this many values along each axis, but at most this many in all."""


@compiled(allocates=False)
def _weights_at(position: float, barycentric: Floats, weights: Floats) -> int:
    """Set the weights of the whole numbers around a position in their polynomial, and return the first of those."""
    first, total = math.floor(position) - (len(weights) - 1) // 2, 0.0
    for j in range(len(weights)):
        gap = position - (first + j)
        weights[j] = barycentric[j] / (gap if abs(gap) > _ON_A_PLACE else _ON_A_PLACE**2)
        total += weights[j]
    for j in range(len(weights)):
        weights[j] /= total
    return first


@compiled(reassociate=True)
def _gather(values: Floats, rows: Floats, columns: Floats, barycentric: Floats, out: Floats) -> None:
    """Set out[field, p] to the interpolant of values[field] at the row rows[p] and the column columns[p]."""
    down, across = np.empty(len(barycentric)), np.empty(min(len(barycentric), values.shape[2]))
    for p in range(len(rows)):
        top, left = _weights_at(rows[p], barycentric, down), _weights_at(columns[p], barycentric, across)
        for field in range(len(values)):
            total = 0.0
            for j in range(len(down)):
                line = 0.0
                for i in range(len(across)):
                    line += across[i] * values[field, np.uint64(top + j), np.uint64(left + i)]
                total += down[j] * line
            out[field, p] = total


@lru_cache(maxsize=64)
def _matrix_between(old: GridAxis, new: GridAxis, order: int, margin: int) -> Floats | csr_array:
    """Interpolation from one axis to another. With a `margin` it reads the old axis with so many ghosts at each end."""
    places, weights = lagrange_stencils(old.positions(new.fractions), order)
    return matrix_of_stencils(places + margin if margin else old.folded(places)[0], weights, old.size + 2 * margin)


def planar(domain: Domain) -> PlanarDomain:
    assert isinstance(domain, PlanarDomain)
    return domain


class PlaneGrid(Grid):
    @property
    @abstractmethod
    def axes(self) -> tuple[GridAxis, GridAxis]: ...

    @abstractmethod
    def fractions_of(self, domain: Domain, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Where points lie along the two axes, from 0 to 1."""

    @abstractmethod
    def places_at(self, domain: Domain, down: Floats, across: Floats) -> dict[str, Floats]:
        """The coordinates of every pair of these fractions of the two axes of the cells, flattened."""

    @cached_property
    def lattice(self) -> Lattice:
        return lattice_of(self.axes)

    def unflattened(self, values: Floats) -> Floats:
        return values.reshape(*values.shape[:-1], *self.shape)

    @property
    def weights(self) -> Floats:
        return np.outer(*(axis.weights for axis in self.axes)).ravel()

    def mean(self, values: Floats) -> Floats:
        weights = self.weights
        return np.asarray(values @ weights / weights.sum())

    @property
    def adjacent(self) -> Integers:
        (rows, columns), (down, across) = self.shape, (axis.adjacent for axis in self.axes)
        along_rows = np.where(down[:, None] < 0, -1, columns * down[:, None] + np.arange(columns)[:, None])
        along_columns = np.where(across < 0, -1, columns * np.arange(rows)[:, None, None] + across)
        return np.concatenate([along_rows, along_columns], axis=2).reshape(self.size, -1)

    def _with_more_rows(self, values: Floats, margin: int) -> Floats:
        """values[..., row, column], continued by `margin` rows at each end."""
        down, across = self.axes
        sources, turned = down.folded(np.arange(-margin, down.size + margin))
        continued = values[..., sources, :]
        continued[..., turned, :] = np.roll(continued[..., turned, :], across.size // 2, axis=-1)
        return continued

    def _at_fractions(self, values: Floats, fractions: tuple[Floats, Floats], order: int) -> Floats:
        (down, across), margin = self.axes, order // 2 + 1
        beside = margin if across.size > 1 else 0
        continued = self._with_more_rows(self.unflattened(values.reshape(-1, self.size)), margin)
        continued = np.ascontiguousarray(continued[..., across.folded(np.arange(-beside, across.size + beside))[0]])
        rows, columns = down.positions(np.clip(fractions[0], 0, 1)), across.positions(np.clip(fractions[1], 0, 1))
        out = np.empty((len(continued), len(rows)))
        _gather(continued, rows + margin, columns + beside, equispaced_weights(order), out)
        return out.reshape(*values.shape[:-1], -1)

    def _interpolated(self, values: Floats, to: "PlaneGrid", order: int) -> Floats:
        """The values on a grid whose axes run along those of this one."""
        margin, planes = order // 2, self.unflattened(values)
        if self.axes[0] != to.axes[0]:
            matrix = _matrix_between(self.axes[0], to.axes[0], order, margin + 1)
            planes = applied_along(matrix, self._with_more_rows(planes, margin + 1), 0)
        if self.axes[1] != to.axes[1]:
            planes = applied_along(_matrix_between(self.axes[1], to.axes[1], order, 0), planes, 1)
        return np.ascontiguousarray(planes).reshape(*values.shape[:-1], to.size)

    def _keeps_mean(self, to: Grid) -> bool:
        return True

    @property
    def _off_walls(self) -> NDArray[np.bool_] | bool:
        """The places that are not on a wall which may hold a density at 0."""
        return True

    def resample(self, values: Floats, to: Grid, positive: NDArray[np.bool_]) -> Floats:
        """Where a high order would make a positive species negative, as beside an empty region, it is bilinear."""
        if self.size == 1 or to == self:
            return np.array(np.broadcast_to(values, (*values.shape[:-1], to.size)), order="C")
        assert isinstance(to, PlaneGrid)
        new = self._interpolated(values, to, INTERPOLATION_ORDER)
        overshot = (new < 0) & positive[:, None]
        if overshot.any():
            linear = self._interpolated(values, to, 2)
            new = np.where(overshot | ((linear == 0) & positive[:, None]), linear * to._off_walls, new)
        if self._keeps_mean(to):
            to.match_mean(new, self.mean(values))
        return new

    def values_at(self, values: Floats, domain: Domain, *coordinates: Floats) -> Floats:
        return self._at_fractions(values, self.fractions_of(domain, *coordinates), INTERPOLATION_ORDER)

    def with_masses_of(self, function: Callable[[Grid], Floats]) -> Floats:
        """The mean of a smooth function over a cell exceeds its central value by δ²u/24 along each axis."""
        directions = max(sum(cells > 1 for cells in self.shape), 1)
        parts = int(np.clip((_MOST_SUBCELLS / self.size) ** (1 / directions), 2, _SUBCELLS))
        finer = self.with_shape(parts * cells if cells > 1 else 1 for cells in self.shape)
        flat = function(finer)
        fine = flat.reshape(*flat.shape[:2], self.shape[0], finer.shape[0] // self.shape[0], self.shape[1], -1)
        means, across = fine.mean(axis=(3, 5)), self.axes[1]
        curvature = np.diff(self._with_more_rows(means, 1), 2, axis=2)
        curvature += np.diff(means[..., across.folded(np.arange(-1, across.size + 1))[0]], 2, axis=3)
        values = np.clip(means - MIDPOINT_ERROR * curvature, fine.min(axis=(3, 5)), fine.max(axis=(3, 5)))
        values = np.ascontiguousarray(values).reshape(*flat.shape[:2], self.size)
        self.match_mean(values, finer.mean(flat))
        return values

    def kinked(self, values: Floats) -> NDArray[np.bool_]:
        """Their eighth differences are several times their fourth, as they are only for the very finest waves."""
        planes, across = self.unflattened(values), self.axes[1]
        columns = across.folded(np.arange(-GHOSTS, across.size + GHOSTS))[0]
        continued = self._with_more_rows(planes, GHOSTS), planes[..., columns]
        fourth = [np.diff(own, 4, axis=1 + axis) for axis, own in enumerate(continued)]
        eighth = [np.diff(own, 4, axis=1 + axis) for axis, own in enumerate(fourth)]
        low, high = (np.maximum(*(np.abs(own).max(axis=(1, 2)) for own in both)) for both in (fourth, eighth))
        return np.asarray(high > _KINK * low + roughness_noise(0.0) * np.abs(values).max(axis=1))

    def roughness(
        self, values: Floats, nodes: Integers, on_average: NDArray[np.bool_], ranges: Floats, step_error: float
    ) -> Floats:
        """As on an interval, along each axis."""
        out, differences = np.zeros((len(nodes), 2)), np.empty(self.size)
        for (j, node), species in ((numbered, i) for numbered in enumerate(nodes) for i in range(len(ranges))):
            own = np.ascontiguousarray(values[node, species])
            low, high = float(own.min()), float(own.max())
            ranges[species] = max(high - low, RANGE_MEMORY * ranges[species])
            noise = roughness_noise(step_error) * max(high, -low)
            for axis in (axis for axis in (0, 1) if high > low and self.shape[axis] > 1):
                sweep_roughness(self.lattice, own, axis, False, differences)
                strict, mean = (self._roughest(differences, own) - noise) / ranges[species], math.inf
                if on_average[species]:
                    mean = self._mean_roughness(np.maximum(differences - noise, 0), own)
                out[j, axis] = max(out[j, axis], min(strict, mean))
        return out

    def _roughest(self, differences: Floats, values: Floats) -> float:
        return float(differences.max())

    def _mean_roughness(self, differences: Floats, values: Floats) -> float:
        return float(differences.sum() / np.abs(values - values.mean()).sum())

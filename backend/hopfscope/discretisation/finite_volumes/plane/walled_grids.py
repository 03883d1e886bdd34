"""The grids of a rectangle and of a disk whose walls do not reflect, so that a solution may slope there."""

from abc import abstractmethod
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.finite_volumes.grid import INTERPOLATION_ORDER
from hopfscope.discretisation.finite_volumes.line.grids import ClusteredGrid, cosine_integrals, line_transfer
from hopfscope.discretisation.finite_volumes.plane.axes import Ends, GridAxis, applied_along
from hopfscope.discretisation.finite_volumes.plane.box import RectangleGrid
from hopfscope.discretisation.finite_volumes.plane.grid import PlaneGrid
from hopfscope.discretisation.finite_volumes.plane.polar import DiskGrid
from hopfscope.discretisation.grid import Grid
from hopfscope.domains.disk import Disk
from hopfscope.domains.domain import Domain
from hopfscope.numerics.tolerances import NEGLIGIBLE

_CORNER = 1 / 8
"""The cells within this fraction of both axes from a corner, which is 4 % of each side, are no reason to refine.

Where the conditions of two sides disagree, the solution is as rough there on every grid."""
_STANDS_OUT = 0.1
"""The corners count after all if they widen the range by this fraction, which is more than a jump overshoots."""
_BESIDE_A_CORNER, _LASTING, _JUMP = 4, 0.85, 0.02
"""Two walls are compared in the fourth cells from their corner and in the third. A difference is a jump if it lasts by
this factor, where a smooth one would halve, and if it is above this fraction of the range."""


class _WalledGrid(PlaneGrid):
    @property
    @abstractmethod
    def _depths(self) -> Floats:
        """A smooth function that is 1 in the middle of the domain and 0 on its walls."""

    @property
    def _off_walls(self) -> NDArray[np.bool_]:
        return np.abs(self._depths) > NEGLIGIBLE if self.of_points else np.ones(self.size, dtype=np.bool_)

    def _keeps_mean(self, to: Grid) -> bool:
        return not (self.of_points or to.of_points)

    def _mean_roughness(self, differences: Floats, values: Floats) -> float:
        """As on an interval, a cell counts less the nearer it is to a wall."""
        return float(self.mean(self._depths * differences) / np.ptp(values))


class WalledDiskGrid(_WalledGrid, DiskGrid):
    @cached_property
    def _depths(self) -> Floats:
        return np.asarray(1 - np.hypot(*self.coordinates(Disk(1.0)).values()) ** 2)


class ClusteredRectangleGrid(_WalledGrid, RectangleGrid):
    """The product of two `ClusteredGrid`. Its points are evenly spaced, and its modes only describe a solution."""

    @property
    def axes(self) -> tuple[GridAxis, GridAxis]:
        ends = Ends.WALLS if self.of_points else Ends.CLUSTERED
        return GridAxis(ends, self.shape[0], self.of_points), GridAxis(ends, self.shape[1], self.of_points)

    @property
    def _lines(self) -> list[ClusteredGrid]:
        return [ClusteredGrid((places,), self.of_points) for places in self.shape]

    @cached_property
    def _depths(self) -> Floats:
        fractions = (line.fractions if line.size > 1 else np.array([0.5]) for line in self._lines)
        return np.outer(*(4 * own * (1 - own) for own in fractions)).ravel()

    def _of_the_side(self, fractions: Floats) -> Floats:
        return fractions if self.of_points else ClusteredGrid.stretched(fractions)

    def fractions_of(self, domain: Domain, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        down, across = (np.clip(own, 0, 1) for own in super().fractions_of(domain, x, y))
        if not self.of_points:
            down, across = (2 / np.pi * np.arctan2(np.sqrt(own), np.sqrt(1 - own)) for own in (down, across))
        return down, across

    @property
    def weights(self) -> Floats:
        return np.outer(*(line.weights if line.size > 1 else np.ones(1) for line in self._lines)).ravel()

    def _interpolated(self, values: Floats, to: PlaneGrid, order: int) -> Floats:
        assert isinstance(to, ClusteredRectangleGrid)
        planes = self.unflattened(values)
        for axis, (old, new) in enumerate(zip(self._lines, to._lines, strict=True)):
            if old.size == 1:
                planes = np.repeat(planes, new.size, axis=axis - 2)
            elif old != new:
                planes = applied_along(line_transfer(old, new, order), planes, axis)
        return np.ascontiguousarray(planes).reshape(*values.shape[:-1], to.size)

    def evenly_spaced(self, values: Floats) -> tuple[Grid, Floats]:
        points = self.corners()
        return points, self._interpolated(values, points, INTERPOLATION_ORDER)

    def _roughest(self, differences: Floats, values: Floats) -> float:
        """A jump at a corner is passed over, but not a peak or a trough that stands out there."""
        in_corner = np.outer(*(np.abs(axis.fractions - 0.5) > 0.5 - _CORNER for axis in self.axes)).ravel()
        elsewhere = values[~in_corner]
        stands_out = np.ptp(values) > (1 + _STANDS_OUT) * np.ptp(elsewhere)
        return float(differences.max(where=~in_corner | stands_out, initial=0))

    def broken_corners(self, domain: Domain, values: Floats) -> list[tuple[float, float]]:
        if min(self.shape) < _BESIDE_A_CORNER:
            return []
        planes, heights, found = self.unflattened(values), np.ptp(values, axis=1), []
        noise = NEGLIGIBLE * np.abs(values).max(axis=1)
        for top, right in product((0, 1), repeat=2):
            own = planes[:, :: 1 - 2 * top, :: 1 - 2 * right]
            near, far = (np.abs(own[:, 0, k] - own[:, k, 0]) for k in (_BESIDE_A_CORNER // 2, _BESIDE_A_CORNER - 1))
            if ((near > _LASTING * far) & (near > _JUMP * heights + noise)).any():
                found.append((float(right * domain.sizes[0]), float(top * domain.sizes[1])))
        return found

    def _cosines(self, values: Floats) -> Floats:
        if self.of_points:
            return self._coefficients(values)
        down, across = (cosine_integrals(line) if line.size > 1 else np.ones((1, 1)) for line in self._lines)
        return np.asarray(down.T @ self.unflattened(values) @ across)

    def half_waves(self, domain: Domain, modes: Integers) -> Integers:
        """They are counted in the middle, where the cells are widest. The `waves` are cosines along the axes."""
        return np.ceil(np.pi / 2 * super().half_waves(domain, modes)).astype(np.int64)

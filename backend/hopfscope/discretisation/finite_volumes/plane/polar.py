"""The grids of a disk. Its cells are rings (the rows) cut into sectors (the columns), and its points fill a square.

A point outside the disk holds the value at its mirror image in the rim. So every value is one that the solution takes,
and a solution without a slope at the rim goes on smoothly enough to be interpolated.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct, dst, irfft, rfft

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.discretisation.finite_volumes.grid import INTERPOLATION_ORDER
from hopfscope.discretisation.finite_volumes.plane.axes import Ends, GridAxis
from hopfscope.discretisation.finite_volumes.plane.grid import PlaneGrid, planar
from hopfscope.discretisation.grid import Grid
from hopfscope.domains.disk import Disk
from hopfscope.domains.domain import Domain
from hopfscope.expressions.keys import X, Y
from hopfscope.numerics.tolerances import TINY

RADIAL_SPAN = np.pi / 2
"""The range of s in r = R·sin s."""
_UNIT_DISK = Disk(1.0)
_RESOLVED = 0.65
"""A wave number of this many radians to a ring is about one radian to the widest ring."""
_MOST_INTERVALS = 512
"""A solution that does not depend on the angle may have thousands of rings, which no square of points could match."""
_SERIES_CELLS_PER_HALF_WAVE, _FEWEST_SERIES_CELLS = 8, 32
"""A series is brought to points from cells that are so fine that interpolation loses nothing."""


@lru_cache(maxsize=16)
def _radial_profiles(rings: int, modes: int, harmonics: int) -> Floats:
    """profiles[mode, ring] of the first modes. They are 0 unless the nodal diameters are fewer than `harmonics`."""
    radii = np.sin(RADIAL_SPAN * GridAxis(Ends.CENTRE_AND_RIM, rings).fractions)
    profiles, held = np.zeros((modes, rings)), np.flatnonzero(_UNIT_DISK.pairs(np.arange(modes))[0] < harmonics)
    profiles[held] = _UNIT_DISK.eigenfunction(held[:, None], radii)
    return profiles


class DiskGrid(PlaneGrid):
    @property
    def axes(self) -> tuple[GridAxis, GridAxis]:
        ends = (Ends.WALLS, Ends.WALLS) if self.of_points else (Ends.CENTRE_AND_RIM, Ends.JOINED)
        return GridAxis(ends[0], self.shape[0], self.of_points), GridAxis(ends[1], self.shape[1], self.of_points)

    def with_shape(self, shape: Iterable[int]) -> Self:
        """The sectors are rounded down to an even number, or 1, since each needs one that lies opposite."""
        rows, columns = shape
        return super().with_shape([rows, columns if self.of_points else max(columns // 2 * 2, 1)])

    def corners(self, parts: int = 1) -> Self:
        """Points that are as many along a diameter as the corners of the cells, within a bound."""
        return self.points([min(2 * parts * self.shape[0], _MOST_INTERVALS) + 1 if self.size > 1 else 1] * 2)

    def with_cells(self, cells: int) -> Self:
        """So many rings. The sectors are twice as many."""
        return self.with_shape([cells, 2 * cells if self.shape[1] > 1 else 1])

    def coordinates(self, domain: Domain) -> dict[str, Floats]:
        down, across = (axis.fractions for axis in self.axes)
        if not self.of_points:
            return self.places_at(domain, down, across)
        x, y = np.meshgrid(*(2 * own - 1 if len(own) > 1 else own for own in (across, down)))
        return {X: domain.extent * x.ravel(), Y: domain.extent * y.ravel()}

    def places_at(self, domain: Domain, down: Floats, across: Floats) -> dict[str, Floats]:
        x, y = (np.outer(np.sin(RADIAL_SPAN * down), part(2 * np.pi * across)) for part in (np.cos, np.sin))
        return {X: domain.extent * x.ravel(), Y: domain.extent * y.ravel()}

    def fractions_of(self, domain: Domain, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if self.of_points:
            return (y / domain.extent + 1) / 2, (x / domain.extent + 1) / 2
        mirrored = 1 - np.abs(1 - np.hypot(x, y) / domain.extent)
        return np.arcsin(mirrored) / RADIAL_SPAN, np.arctan2(y, x) / (2 * np.pi) % 1

    @property
    def inside(self) -> NDArray[np.bool_]:
        return np.asarray(_UNIT_DISK.contains(*self.coordinates(_UNIT_DISK).values()))

    @property
    def weights(self) -> Floats:
        """Those of the points are 1 inside the disk and 0 outside, which is only a rough rule."""
        if self.of_points:
            return self.inside.astype(np.float64) if min(self.shape) > 2 else np.ones(self.size)
        return np.repeat(self._ring_weights, self.shape[1])

    @property
    def _ring_weights(self) -> Floats:
        """The area element r·dr/ds is proportional to sin 2s."""
        rings = self.axes[0]
        return np.asarray(rings.weights * np.sin(2 * RADIAL_SPAN * rings.fractions))

    def _keeps_mean(self, to: Grid) -> bool:
        return not (self.of_points or to.of_points)

    def _interpolated(self, values: Floats, to: PlaneGrid, order: int) -> Floats:
        """From points to cells it is only of order 2 near the rim, where it reads the mirror images."""
        if self.of_points == to.of_points:
            return super()._interpolated(values, to, order)
        fractions = self.fractions_of(_UNIT_DISK, *to.coordinates(_UNIT_DISK).values())
        return self._at_fractions(values, fractions, order)

    def _harmonics(self, values: Floats) -> Complexes:
        """The coefficients [..., ring, n] of e^(inθ), for the n ≥ 0 that the sectors hold, but for a phase."""
        return np.asarray(rfft(self.unflattened(values), norm="forward")[..., : (self.shape[1] + 1) // 2])

    def amplitudes(self, domain: Domain, values: Floats) -> Floats:
        """They are found by quadrature, for the modes that the rings resolve."""
        if self.of_points and self.size > 1:
            cells = DiskGrid((max(self.shape) // 2 + 1, 2 * max(self.shape)))
            return cells.amplitudes(domain, cells._from(self, values))
        if self.size == 1:
            return values.copy()
        modes = np.arange(min(int(_UNIT_DISK.mode_at((_RESOLVED * self.shape[0]) ** 2)), domain.last_mode) + 1)
        diameters, mean = _UNIT_DISK.pairs(modes)[0], self.mean(values)
        harmonics = self._harmonics(values - mean[..., None])
        profiles = _radial_profiles(self.shape[0], len(modes), harmonics.shape[-1])
        weighted = profiles * self._ring_weights
        weighted /= (weighted * profiles).sum(axis=1, keepdims=True) + TINY
        amplitudes = np.zeros((*values.shape[:-1], len(modes)))
        for n in range(min(harmonics.shape[-1], diameters.max() + 1)):
            found = harmonics[..., n] @ weighted[diameters == n].T
            amplitudes[..., diameters == n] = 2 * np.abs(found) if n else found.real
        amplitudes[..., 0] = mean
        return amplitudes

    def _from(self, other: "DiskGrid", values: Floats) -> Floats:
        return other._interpolated(values, self, INTERPOLATION_ORDER)

    def half_waves(self, domain: Domain, modes: Integers) -> Integers:
        """Along the radius they are counted as if all the rings were as wide as the innermost."""
        radial = np.ceil(_UNIT_DISK.wavenumber(modes) * RADIAL_SPAN / np.pi).astype(np.int64)
        return np.column_stack([radial, 2 * _UNIT_DISK.pairs(modes)[0]])

    def waves(self, domain: Domain, values: Floats) -> tuple[Floats, Integers]:
        """These are Chebyshev polynomials along the diameter, even or odd as the harmonic in the angle is."""
        table = self._harmonics(values)
        table[..., ::2] = 2 * dct(table[..., ::2], axis=-2, norm="forward")
        if table.shape[-1] > 1:
            table[..., 1::2] = 2 * dst(table[..., 1::2], type=4, axis=-2, norm="forward")
        half_waves: Integers = np.indices(table.shape[-2:]).reshape(2, -1).T * np.array([1, 2])
        return np.abs(table).reshape(*values.shape[:-1], -1), half_waves

    def symmetry_of(self, domain: Domain, half_waves: Integers) -> int:
        return planar(domain).symmetry_of_pairs(half_waves[:, 1] // 2, half_waves[:, 0])

    def asymmetric_part(self, domain: Domain, values: Floats, symmetry: int) -> Floats:
        if symmetry == domain.symmetry_of([0]):
            return np.asarray(values - self.mean(values)[..., None])
        diameters = np.arange(self.shape[1] // 2 + 1)
        lacking = ~planar(domain).pairs_have_symmetry(diameters, 0 * diameters, symmetry)
        return np.asarray(irfft(rfft(self.unflattened(values)) * lacking, self.shape[1]).reshape(values.shape))

    def random_series(self, domain: Domain, random: np.random.Generator, modes: int) -> Floats:
        indices = np.arange(min(modes, domain.last_mode) + 1)
        if self.of_points:
            shape = _SERIES_CELLS_PER_HALF_WAVE * self.half_waves(domain, indices).max(axis=0)
            cells = DiskGrid(tuple(shape.tolist())).clipped(_FEWEST_SERIES_CELLS)
            return self._from(cells, cells.random_series(domain, random, modes))
        diameters = _UNIT_DISK.pairs(indices)[0]
        drawn = random.standard_normal((len(indices), 2)) * (np.arange(2) <= diameters[:, None])
        drawn /= np.linalg.norm(drawn) * np.sqrt(_UNIT_DISK.mean_square(indices))[:, None]
        angles = 2 * np.pi * np.outer(diameters, self.axes[1].fractions)
        around = drawn[:, :1] * np.cos(angles) + drawn[:, 1:] * np.sin(angles)
        return np.asarray(_radial_profiles(self.shape[0], len(indices), len(indices)).T @ around).ravel()

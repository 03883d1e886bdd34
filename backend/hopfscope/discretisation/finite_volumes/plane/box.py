"""The grids of a rectangle and of a torus. Their rows lie along y, and their columns along x."""

from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy.fft import dctn, fft2, idctn, ifft2

from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.finite_volumes.plane.axes import Ends, GridAxis
from hopfscope.discretisation.finite_volumes.plane.grid import PlaneGrid, planar
from hopfscope.domains.domain import Domain
from hopfscope.expressions.keys import X, Y


@lru_cache(maxsize=32)
def _held_modes(domain: Domain, shape: tuple[int, ...]) -> tuple[Integers, Integers]:
    """The modes whose labels [m, n] lie within a table [n, m] of this shape, and their flat places in it."""
    m, n = planar(domain).pairs(np.arange(domain.last_mode + 1))
    held = np.flatnonzero((n < shape[0]) & (m < shape[1]))
    return held, n[held] * shape[1] + m[held]


class RectangleGrid(PlaneGrid):
    ends: ClassVar[Ends] = Ends.WALLS
    half_waves_per_label: ClassVar[int] = 1

    @property
    def axes(self) -> tuple[GridAxis, GridAxis]:
        return GridAxis(self.ends, self.shape[0], self.of_points), GridAxis(self.ends, self.shape[1], self.of_points)

    def _of_the_side(self, fractions: Floats) -> Floats:
        """The fractions of a side's length at these fractions of its axis."""
        return fractions

    def places_at(self, domain: Domain, down: Floats, across: Floats) -> dict[str, Floats]:
        x, y = (size * self._of_the_side(own) for size, own in zip(domain.sizes, (across, down), strict=True))
        return {X: np.tile(x, len(y)), Y: np.repeat(y, len(x))}

    def coordinates(self, domain: Domain) -> dict[str, Floats]:
        return self.places_at(domain, *(axis.fractions for axis in self.axes))

    def fractions_of(self, domain: Domain, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return y / domain.sizes[1], x / domain.sizes[0]

    def _coefficients(self, values: Floats) -> Floats:
        """The amplitudes[..., n, m] of all the modes [m, n] that the grid holds."""
        table = self.unflattened(values)
        if axes := [axis - 2 for axis in (0, 1) if self.shape[axis] > 1]:
            table = dctn(table, type=1 if self.of_points else 2, axes=axes, norm="forward")
        factors = [np.where(np.isin(np.arange(n), (0, n - self.of_points)), 1.0, 2.0) for n in self.shape]
        return np.asarray(table * np.outer(*factors))

    def _cosines(self, values: Floats) -> Floats:
        """The same for the modes of the domain, which are those of the grid if its cells are equal."""
        return self._coefficients(values)

    def amplitudes(self, domain: Domain, values: Floats) -> Floats:
        """A mode that the grid does not hold has the amplitude 0."""
        table = self._cosines(values)
        held, places = _held_modes(domain, table.shape[-2:])
        amplitudes = np.zeros((*values.shape[:-1], held[-1] + 1))
        amplitudes[..., held] = table.reshape(*values.shape[:-1], -1)[..., places]
        return amplitudes

    def half_waves(self, domain: Domain, modes: Integers) -> Integers:
        return self.half_waves_per_label * np.column_stack(planar(domain).pairs(modes)[::-1])

    def waves(self, domain: Domain, values: Floats) -> tuple[Floats, Integers]:
        table = self._coefficients(values)
        labels = np.indices(table.shape[-2:]).reshape(2, -1).T
        return table.reshape(*values.shape[:-1], -1), self.half_waves_per_label * labels

    def symmetry_of(self, domain: Domain, half_waves: Integers) -> int:
        n, m = half_waves.T // self.half_waves_per_label
        return planar(domain).symmetry_of_pairs(m, n)

    def asymmetric_part(self, domain: Domain, values: Floats, symmetry: int) -> Floats:
        n, m = np.indices(self.shape)
        lacking = ~planar(domain).pairs_have_symmetry(m, n, symmetry)
        part = idctn(dctn(self.unflattened(values), axes=(-2, -1)) * lacking, axes=(-2, -1))
        return np.asarray(part.reshape(values.shape))

    def random_series(self, domain: Domain, random: np.random.Generator, modes: int) -> Floats:
        m, n = planar(domain).pairs(np.arange(min(modes, domain.last_mode) + 1))
        kinds = self.half_waves_per_label
        # On a torus each direction has a sine beside its cosine, unless its label is 0.
        exists = (np.arange(kinds)[:, None] <= n[:, None, None]) & (np.arange(kinds) <= m[:, None, None])
        drawn = random.standard_normal(exists.shape) * exists
        table = np.zeros((n.max() + 1, kinds, m.max() + 1, kinds))
        table[n, :, m, :] = drawn / np.linalg.norm(drawn)
        bases = []
        for axis, labels in zip(self.axes, (np.arange(n.max() + 1), np.arange(m.max() + 1)), strict=True):
            phases = np.pi * (
                kinds * np.outer(self._of_the_side(axis.fractions), labels)[..., None] - np.arange(kinds) / 2
            )
            bases.append((np.sqrt(1 + (labels > 0))[:, None] * np.cos(phases)).reshape(axis.size, -1))
        return np.asarray(bases[0] @ table.reshape(bases[0].shape[1], -1) @ bases[1].T).ravel()


def _frequencies(places: int) -> Integers:
    """The modulus of each frequency of a discrete Fourier transform."""
    return np.minimum(np.arange(places), places - np.arange(places))


class TorusGrid(RectangleGrid):
    """Its points include both ends of each period."""

    ends, half_waves_per_label = Ends.JOINED, 2

    def _coefficients(self, values: Floats) -> Floats:
        """The root of the sum of the squares of the coefficients of cos·cos, cos·sin, sin·cos and sin·sin."""
        rows, columns = (max(places - self.of_points, 1) for places in self.shape)
        transform = fft2(self.unflattened(values)[..., :rows, :columns], norm="forward")
        n, m = np.arange((rows + 1) // 2)[:, None], np.arange((columns + 1) // 2)
        moduli = np.hypot(np.abs(transform[..., n, m]), np.abs(transform[..., -n, m]))
        table = moduli * (1 + (n > 0)) * (1 + (m > 0)) / np.sqrt(2)
        table[..., 0, 0] = transform[..., 0, 0].real
        return np.asarray(table)

    def asymmetric_part(self, domain: Domain, values: Floats, symmetry: int) -> Floats:
        n, m = map(_frequencies, self.shape)
        lacking = ~planar(domain).pairs_have_symmetry(m, n[:, None], symmetry)
        return np.asarray(ifft2(fft2(self.unflattened(values)) * lacking).real.reshape(values.shape))

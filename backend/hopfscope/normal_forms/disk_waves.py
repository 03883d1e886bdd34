"""The waves on a disk. A product of two is a series of radial modes, which is cut off."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.domains.domain import Domain
from hopfscope.domains.radial import RadialModes, radial_modes, radial_peak, radial_quadrature
from hopfscope.normal_forms.plane_waves import coded, coded_labels, decoded, is_anisotropic
from hopfscope.normal_forms.taylor import taylor_of
from hopfscope.normal_forms.waves import Wave, Waves


@dataclass(frozen=True, eq=False)
class DiskWaves(Waves):
    """The mode `coded(n, m)` is R_m(r)·e^(inθ), for n of either sign. A wave has one n, and the same at all points."""

    count: int
    """How many radial modes are kept. It is at least the critical wave number on the unit disk, and so above n."""

    @staticmethod
    def occurs_in_power(domain: Domain, mode: int, base: int, power: int) -> bool:
        return base != 0 or mode == 0

    @property
    def _nodes(self) -> int:
        return 2 * self.count

    def _radial(self, modes: Integers) -> tuple[int, Integers, RadialModes]:
        """The n and the m of a wave's terms, and all the modes with that n."""
        orders, circles = decoded(modes[:, 0])
        return int(orders[0]), circles, radial_modes(abs(int(orders[0])), self.count, self._nodes)

    def eigenfunction_modes(self, mode: Integers) -> Integers:
        return coded_labels(self.domain, mode)[None]

    def _eigenvalues(self, modes: Integers) -> Floats:
        _, circles, radial = self._radial(modes)
        return np.asarray((radial.wavenumbers[circles, None] / self.domain.extent) ** 2)

    def _dilation(self, mode: Integers, changes: Floats) -> Floats:
        return np.asarray(changes[0] / self.domain.extent)

    def reflected(self, wave: Wave) -> Wave:
        orders, circles = decoded(wave.modes)
        return wave._replace(modes=coded(-orders, circles))

    def breaks_symmetry(self, wave: Wave) -> np.ndarray:
        if taylor_of(self.model).is_linear_in_space:
            return super().breaks_symmetry(wave)
        wavenumber = np.sqrt(self._eigenvalues(wave.modes)[0]) + 1 / self.domain.extent
        return is_anisotropic(self.model, self.points, wavenumber)

    def _direction(self, wave: Wave) -> Complexes:
        """values[input, node, point] on the ray θ = 0, along which x is r. Rotation gives the rest of the disk."""
        (n, circles, radial), r = self._radial(wave.modes), radial_quadrature(self._nodes)[0][:, None]
        value, slope, bend = radial.profiles[..., circles]
        by_orders = {
            (0, 0): value,
            (1, 0): slope,
            (0, 1): 1j * n * value / r,
            (2, 0): bend,
            (1, 1): 1j * n * (slope - value / r) / r,
            (0, 2): (slope - n**2 * value / r) / r,
        }
        tables = np.array([by_orders[key.orders] for key in self.model.inputs])
        return np.asarray(tables @ self._delayed(wave) / self.domain.extent ** self._inputs[2, :, None, None])

    def paired(self, products: Sequence[Sequence[Wave]]) -> Sequence[Sequence[Wave]]:
        return products

    def _form(self, waves: Sequence[Wave]) -> tuple[Integers, Complexes]:
        values = taylor_of(self.model).form(self.points, [self._direction(wave) for wave in waves])
        order = sum(decoded(wave.modes[0])[0] for wave in waves)
        modes = coded(order, np.arange(self.count)[:, None])
        return modes, (self._radial(modes)[2].profiles[0].T * radial_quadrature(self._nodes)[1]) @ values

    def _height(self, wave: Wave) -> float:
        n, circles, radial = self._radial(wave.modes)
        return radial_peak(abs(n), radial.wavenumbers[circles[0]])

    def lengths(self, wave: Wave) -> Floats:
        return self._height(wave) * super().lengths(wave)

    def peaks(self, wave: Wave) -> Floats:
        return self._height(wave) * super().peaks(wave)

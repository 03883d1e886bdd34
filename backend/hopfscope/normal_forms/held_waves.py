"""The waves between held ends. A product of two is an endless series of the modes, which is cut off."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.domains.domain import Domain
from hopfscope.domains.held_interval import HeldInterval
from hopfscope.domains.quadrature import gauss_panels
from hopfscope.normal_forms.taylor import taylor_of
from hopfscope.normal_forms.waves import Wave, Waves

_NODES, _HALF_WAVES_PER_PANEL = 32, 16
"""Gauss's rule with so many nodes integrates this many half waves to rounding."""


@dataclass(frozen=True, eq=False)
class HeldWaves(Waves):
    """A wave has the same modes at all points."""

    critical: tuple[int, ...]
    count: int
    """The modes below this one are kept, and the `critical` ones."""

    @staticmethod
    def occurs_in_power(domain: Domain, mode: int, base: int, power: int) -> bool:
        """Only the mirror between two held ends keeps a mode out. It turns over those with an odd number of nodes."""
        return type(domain) is not HeldInterval or (mode - power * base) % 2 == 0

    @cached_property
    def _kept(self) -> Integers:
        return np.union1d(np.arange(self.count), self.critical)

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats]:
        """Nodes and weights on the unit interval, for a product of two kept modes and two critical ones."""
        panels = 2 * (self._kept[-1] + max(self.critical) + 2) // _HALF_WAVES_PER_PANEL + 1
        return gauss_panels(panels, _NODES)

    @cached_property
    def _shapes(self) -> Floats:
        """shapes[order, node, mode] holds the derivatives of the kept modes on the unit interval."""
        unit, x = self.model.domain.with_extent(1.0), self._quadrature[0][:, None]
        return np.array([unit.eigenfunction(self._kept, x, order) for order in range(3)])

    def _direction(self, wave: Wave) -> Complexes:
        """values[input, node, point]."""
        own = np.searchsorted(self._kept, wave.modes[:, 0])
        shapes = self._shapes if np.array_equal(own, np.arange(len(self._kept))) else self._shapes[..., own]
        orders, values = self._inputs[2], self._delayed(wave)
        real, imaginary = (
            np.array([shapes[order] @ row for order, row in zip(orders, part, strict=True)])
            for part in (values.real, values.imag)
        )
        return np.asarray((real + 1j * imaginary) / self.domain.extent ** orders[:, None, None])

    def paired(self, products: Sequence[Sequence[Wave]]) -> Sequence[Sequence[Wave]]:
        return products

    def _form(self, waves: Sequence[Wave]) -> tuple[Integers, Complexes]:
        values = taylor_of(self.model).form(self.points, [self._direction(wave) for wave in waves])
        values *= self._quadrature[1][:, None]
        real, imaginary = (self._shapes[0].T @ np.ascontiguousarray(part) for part in (values.real, values.imag))
        modes = np.repeat(self._kept[:, None], self.points.shape[1], axis=1)
        return modes, (real + 1j * imaginary) / self.domain.mean_square(modes)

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
    def _phases(self) -> tuple[Complexes, Complexes]:
        """Two factors [panel, mode] and [mode, node], of whose product a kept mode is the real part at Gauss's nodes.

        The panels of the unit interval are enough for a product of two kept modes and two critical ones.
        """
        unit, panels = self.model.domain.with_extent(1.0), 2 * (self._kept[-1] + max(self.critical) + 2)
        panels, wavenumbers = panels // _HALF_WAVES_PER_PANEL + 1, unit.wavenumber(self._kept)
        at_zero = unit.eigenfunction(self._kept, 0.0) - 1j * unit.eigenfunction(self._kept, 0.0, 1) / wavenumbers
        starts, within = np.arange(panels) / panels, gauss_panels(1, _NODES)[0] / panels
        return at_zero * np.exp(1j * np.outer(starts, wavenumbers)), np.exp(1j * np.outer(wavenumbers, within))

    def _direction(self, wave: Wave) -> Complexes:
        """values[input, node, point]."""
        own, (by_panel, by_node) = np.searchsorted(self._kept, wave.modes[:, 0]), self._phases
        values, slopes = (
            self._delayed(wave),
            (1j * self.domain.wavenumber(wave.modes)) ** self._inputs[2, :, None, None],
        )

        def summed(amplitudes: Floats) -> Floats:
            terms = (amplitudes * slopes)[:, :, None] * by_node[own, :, None]
            sums = by_panel[:, own] @ terms.reshape(len(terms), len(own), -1)
            return np.asarray(sums.real.reshape(len(terms), -1, terms.shape[-1]))

        return np.asarray(summed(values.real) + 1j * summed(values.imag))

    def paired(self, products: Sequence[Sequence[Wave]]) -> Sequence[Sequence[Wave]]:
        return products

    def _form(self, waves: Sequence[Wave]) -> tuple[Integers, Complexes]:
        values = taylor_of(self.model).form(self.points, [self._direction(wave) for wave in waves])
        (by_panel, by_node), modes = self._phases, np.repeat(self._kept[:, None], self.points.shape[1], axis=1)
        weighted = by_node * gauss_panels(1, _NODES)[1] / len(by_panel)

        def projected(part: Floats) -> Floats:
            sums = (by_panel.T @ part.reshape(len(part), len(by_panel), -1)).reshape(len(part), *by_node.shape, -1)
            return np.asarray(np.einsum("cmnp,mn->cmp", sums, weighted).real)

        return modes, (projected(values.real) + 1j * projected(values.imag)) / self.domain.mean_square(modes)

"""Waves e^(ik·x) whose wave vectors lie on a lattice: those of the plane, of a torus and of a rectangle.

The mode with k = m·e₁ + n·e₂ is the integer `coded(m, n)`. That is linear, so a product of modes is their sum.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.domains.domain import Domain
from hopfscope.domains.planar import PlanarDomain
from hopfscope.models.model import Model
from hopfscope.normal_forms.taylor import taylor_of
from hopfscope.normal_forms.waves import Wave, Waves
from hopfscope.numerics.generic import generic_vector
from hopfscope.numerics.tolerances import COINCIDENT, TINY

_STRIDE = 2**24
"""No index of a harmonic comes near half of this."""
_ANGLES = np.array([[0.4, 1.5], [1.1, 2.2]])
"""The directions of two wave vectors that are in no way special, before and after a rotation."""


def coded(m: Any, n: Any) -> Integers:
    return np.asarray(m * _STRIDE + n)


def decoded(modes: Integers) -> Integers:
    """The pair of indices, along a new first axis."""
    m = (modes + _STRIDE // 2) // _STRIDE
    return np.array([m, modes - m * _STRIDE])


def coded_labels(domain: Domain, mode: Integers) -> Integers:
    """The labels of the domain's modes mode[point], coded."""
    distinct, places = np.unique(mode, return_inverse=True)
    return coded(*np.array([domain.label(index) for index in distinct.tolist()])[places].T)


@dataclass(frozen=True, eq=False)
class _LatticeWaves(Waves):
    @property
    def _axes(self) -> Floats:
        """axes[axis, direction, point] are e₁ and e₂."""
        raise NotImplementedError

    def _vectors(self, modes: Integers) -> Floats:
        return np.asarray(np.einsum("a...p,adp->d...p", decoded(modes), self._axes))

    def _eigenvalues(self, modes: Integers) -> Floats:
        return np.asarray((self._vectors(modes) ** 2).sum(axis=0))

    def reflected(self, wave: Wave) -> Wave:
        return wave._replace(modes=-wave.modes)

    def _derivatives(self, modes: Integers) -> Complexes:
        """factors[input, term, point] by which the derivatives in the inputs multiply the modes."""
        (along_x, along_y), (orders, in_y) = 1j * self._vectors(modes), self._inputs[2:, :, None, None]
        return np.asarray(along_x ** (orders - in_y) * along_y**in_y)

    def _form(self, waves: Sequence[Wave]) -> tuple[Integers, Complexes]:
        directions = [self._derivatives(wave.modes) * self._delayed(wave) for wave in waves]
        return np.asarray(sum(wave.modes for wave in waves)), taylor_of(self.model).form(self.points, directions)


@dataclass(frozen=True, eq=False)
class PlaneWaves(_LatticeWaves):
    """The waves of the unbounded plane, on the lattice of two wave vectors of one length. A mode is given coded."""

    wavenumber: Floats
    angles: Sequence[float]

    @cached_property
    def _axes(self) -> Floats:
        return np.multiply.outer(np.column_stack([np.cos(self.angles), np.sin(self.angles)]), self.wavenumber)

    def _dilation(self, mode: Integers, changes: Floats) -> Floats:
        return np.zeros(len(mode))


@dataclass(frozen=True, eq=False)
class LiftedWaves(PlaneWaves):
    """The same for equations in x alone, in which u_xx is read as the Laplacian and u_x·v_x as grad u · grad v.

    To third order, a term has no first derivative or two. So the form is F(∂x) + F(∂y) − F(0).
    """

    def _form(self, waves: Sequence[Wave]) -> tuple[Integers, Complexes]:
        is_slope, directions = self._inputs[2, :, None, None, None] == 1, []
        for wave in waves:
            slopes = 1j * np.array([*self._vectors(wave.modes), np.zeros(wave.modes.shape)])
            factors = np.where(is_slope, slopes, self._spatial_factors(wave.modes)[:, None])
            directions.append(factors * self._delayed(wave)[:, None])
        along_x, along_y, neither = taylor_of(self.model).form(self.points, directions).swapaxes(0, 1)
        return np.asarray(sum(wave.modes for wave in waves)), along_x + along_y - neither


def is_anisotropic(model: Model, points: Floats, wavenumber: Floats) -> np.ndarray:
    """Mark the points at which B or C changes when three waves that are in no way special are rotated together."""
    channels, ones = len(model.channel_functions), np.ones((1, points.shape[1]), dtype=np.int64)
    amounts = generic_vector(3 * channels).reshape(3, channels, 1, 1) * (ones + 0j)
    waves = [
        Wave(1j * angle * ones[0], coded(m, n) * ones, values)
        for angle, (m, n), values in zip(_ANGLES.flat, [(1, 0), (0, 1), (2, -3)], amounts, strict=False)
    ]
    lattices = [PlaneWaves(model, points, wavenumber, angles) for angles in _ANGLES]
    before, after = (np.array([lattice._form(waves[:count])[1] for count in (2, 3)]) for lattice in lattices)
    sizes = (np.abs(before) + np.abs(after)).max(axis=(1, 2), keepdims=True)
    return np.asarray((np.abs(before - after) > COINCIDENT * sizes).any(axis=(0, 1, 2)))


@dataclass(frozen=True, eq=False)
class TorusWaves(_LatticeWaves):
    """The waves that travel round a torus."""

    @cached_property
    def _axes(self) -> Floats:
        assert isinstance(self.domain, PlanarDomain)
        return np.asarray(np.eye(2)[..., None] * self.domain.least_spacing / self.slopes.sizes)

    @staticmethod
    def occurs_in_power(domain: Domain, mode: int, base: int, power: int) -> bool:
        labels = np.array([domain.label(mode), domain.label(base)])
        return all(own in other * np.arange(power, -1, -2) for own, other in labels.T)

    def eigenfunction_modes(self, mode: Integers) -> Integers:
        return coded_labels(self.domain, mode)[None]

    def _dilation(self, mode: Integers, changes: Floats) -> Floats:
        squares = self._vectors(mode) ** 2
        return np.asarray((squares * changes / self.slopes.sizes).sum(axis=0) / (squares.sum(axis=0) + TINY))


@dataclass(frozen=True, eq=False)
class RectangleWaves(TorusWaves):
    """The modes cos(mπx/L)·cos(nπy/W), each of which is the mean of four waves that are mirror images."""

    def reflected(self, wave: Wave) -> Wave:
        return wave

    def _form(self, waves: Sequence[Wave]) -> tuple[Integers, Complexes]:
        """The equations have both mirror symmetries, so the last factor needs only one of its four waves."""
        mirrors = list(itertools.product((1, -1), repeat=2))
        signs = np.array([(*firsts, (1, 1)) for firsts in itertools.product(mirrors, repeat=len(waves) - 1)])
        terms, images = max(len(wave.modes) for wave in waves), []
        for wave, own in zip(waves, signs.transpose(1, 2, 0), strict=True):
            pairs = own[..., None, None] * decoded(wave.modes.repeat(terms // len(wave.modes), axis=0))[:, None]
            values = np.tile(wave.values, (1, len(signs) * terms // len(wave.modes), 1))
            images.append(wave._replace(modes=coded(*pairs).reshape(-1, len(wave.rate)), values=values))
        modes, values = super()._form(images)
        return coded(*np.abs(decoded(modes))), values / len(signs)

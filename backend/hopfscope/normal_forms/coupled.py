"""The waves of a model whose kernel couples the modes, by Galerkin's method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.domains.domain import Domain
from hopfscope.models.problem import Problem
from hopfscope.normal_forms.taylor import Slopes, taylor_of
from hopfscope.normal_forms.waves import Wave, Waves
from hopfscope.numerics.tolerances import DIFFERENCE_STEP
from hopfscope.spectrum.operators import coupling

_SIZE_OF_ZERO = 1e-3
"""A parameter that is 0 is taken to have this size when the step of a difference is chosen."""


def _mixed(mixing: Floats, local: Floats) -> Floats:
    """The matrices of the one system, whose rows and columns are ordered by channel and then by mode.

    mixing[channel, k, l] takes mode l of a channel's function to mode k of that channel.
    """
    matrices = mixing[None, :, :, None] * local[:, 0].transpose(1, 2, 3, 0)[:, :, None]
    return np.asarray(matrices.reshape(1, 1, len(matrices), *[mixing.shape[0] * mixing.shape[1]] * 2))


@dataclass(frozen=True, eq=False)
class CoupledWaves(Waves):
    """The waves on one constant state. Each holds all the modes up to `highest`, which form a single system."""

    problem: Problem
    highest: int

    @cached_property
    def domain(self) -> Domain:
        return self.model.domain.with_sizes(self.slopes.sizes[:, 0].tolist())

    @cached_property
    def _modes(self) -> Integers:
        return np.arange(self.highest + 1)[:, None]

    def _mixing_at(self, point: Floats) -> Floats:
        averages = coupling(replace(self.problem, values=point[self.species :, 0].copy()), self.highest)
        return np.concatenate([np.tile(np.eye(self.highest + 1), (self.species, 1, 1)), averages])

    @cached_property
    def _mixing(self) -> Floats:
        return self._mixing_at(self.points)

    @cached_property
    def _basis(self) -> Floats:
        """basis[order, x, mode] holds the derivatives of the modes, at enough centres to integrate products of four."""
        x = self.domain.centres(2 * self.highest + 2)[:, None]
        return np.array([self.domain.eigenfunction(self._modes.T, x, order) for order in range(3)])

    @cached_property
    def _by_input(self) -> Floats:
        """The basis that each input reads. It is real, so it acts on real and imaginary parts as two columns."""
        return np.asarray(self._basis[self._inputs[2]])

    def to_systems(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(1, -1)

    def from_systems(self, vectors: np.ndarray) -> np.ndarray:
        return vectors.reshape(-1, self.highest + 1, 1)

    def eigenfunction_modes(self, mode: Integers) -> Integers:
        return self._modes

    def _averaged(self, wave: Wave) -> Wave:
        return wave._replace(values=self._mixing @ wave.values)

    def _averaged_matrices(self, local: Floats, modes: Integers) -> Floats:
        return _mixed(self._mixing, local)

    def paired(self, products: Sequence[Sequence[Wave]]) -> Sequence[Sequence[Wave]]:
        return products

    def _form(self, waves: Sequence[Wave]) -> tuple[Integers, Complexes]:
        directions = [
            (self._by_input @ np.ascontiguousarray(self._delayed(wave)).view(np.float64)).view(np.complex128)
            for wave in waves
        ]
        values = taylor_of(self.model).form(self.points, directions)[..., 0]
        real, imaginary = self.domain.amplitudes(np.array([values.real, values.imag]))
        return self._modes, (real + 1j * imaginary)[:, self._modes]

    def _matrix_changes(self, change: Slopes, velocity: Floats, modes: Integers) -> Floats:
        """The coupling comes from a quadrature, so its part of the derivative is a central difference."""
        moving = np.flatnonzero(velocity[self.species :, 0]) + self.species
        sizes = np.where(self.points[moving] == 0, _SIZE_OF_ZERO, self.points[moving])
        step = DIFFERENCE_STEP * np.abs(sizes / velocity[moving]).min()
        ahead, behind = (self._mixing_at(self.points + sign * step * velocity) for sign in (1, -1))
        by_coupling = _mixed((ahead - behind) / (2 * step), self._local_matrices(self.slopes.jacobian, modes))
        return super()._matrix_changes(change, velocity, modes) + by_coupling

    def peaks(self, wave: Wave) -> Floats:
        shapes = self.domain.eigenfunction(self._modes.T, self.domain.points(8 * self.highest + 1)[:, None])
        return np.asarray(np.abs(shapes @ wave.values[: self.species]).max(axis=1))

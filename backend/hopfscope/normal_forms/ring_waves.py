"""The waves e^(2πimx/L) that travel round a ring. A mode is the integer m, of either sign."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.domains.domain import Domain
from hopfscope.models.laws import Laws
from hopfscope.models.problem import Problem
from hopfscope.normal_forms.taylor import Slopes, taylor_of
from hopfscope.normal_forms.waves import Eigenfunction, Wave, Waves
from hopfscope.numerics.generic import generic_vector
from hopfscope.numerics.tolerances import COINCIDENT, DIFFERENCE_STEP
from hopfscope.spectrum.operators import average_symbols

_SIZE_OF_NOUGHT = 1e-3
"""A parameter that is 0 is taken to have this size when the step of a difference is chosen."""


@dataclass(frozen=True, eq=False)
class RingWaves(Waves):
    """Every operator multiplies a wave by a number, which is complex under advection or a lopsided kernel."""

    @staticmethod
    def occurs_in_power(domain: Domain, mode: int, base: int, power: int) -> bool:
        return mode in base * np.arange(power, -1, -2)

    def reflected(self, wave: Wave) -> Wave:
        return wave._replace(modes=-wave.modes)

    def _spatial_factors(self, modes: Integers) -> Complexes:  # type: ignore[override]
        return np.asarray((1j * self.domain.wavenumber(modes)) ** self._inputs[2, :, None, None])

    def _form(self, waves: Sequence[Wave]) -> tuple[Integers, Complexes]:
        directions = [self._spatial_factors(wave.modes) * self._delayed(wave) for wave in waves]
        return np.asarray(sum(wave.modes for wave in waves)), taylor_of(self.model).form(self.points, directions)

    def _symbols(self, modes: Integers) -> Complexes:
        """factors[channel, term, point] by which each channel's averaging multiplies the modes."""
        factors = np.ones((len(self.model.channel_functions), *modes.shape), dtype=np.complex128)
        factors[self.model.spatial_channels] = modes == 0
        for at in np.flatnonzero(modes.any(axis=0)) if self.model.has_kernel else ():
            problem = Problem(self.model, self.points[self.species :, at].copy())
            factors[self.species :, :, at] = average_symbols(problem, problem.domain.wavenumber(modes[:, at]))
        return np.where(modes == 0, 1, factors)

    def _averaged(self, wave: Wave) -> Wave:
        return wave._replace(values=wave.values * self._symbols(wave.modes))

    def _averaged_matrices(self, local: Floats, modes: Integers) -> Floats:
        return np.asarray(local * self._symbols(modes).transpose(1, 2, 0)[:, :, None, :, None])

    def _matrix_changes(self, change: Slopes, velocity: Floats, modes: Integers) -> Floats:
        """The transform of a kernel comes from a quadrature, so its part of the derivative is a central difference."""
        by_terms = super()._matrix_changes(change, velocity, modes)
        if not self.model.has_kernel:
            return by_terms
        values, rates = self.points[self.species :], velocity[self.species :]
        step = DIFFERENCE_STEP / np.abs(rates / np.where(values == 0, _SIZE_OF_NOUGHT, values)).max(axis=0)
        ahead, behind = (replace(self, points=self.points + s * step * velocity)._symbols(modes) for s in (1, -1))
        slopes = ((ahead - behind) / (2 * step)).transpose(1, 2, 0)[:, :, None, :, None]
        return np.asarray(by_terms + slopes * self._local_matrices(self.slopes.jacobian, modes))

    def eigenfunction(self, laws: Laws, mode: Integers, omega: Floats) -> Eigenfunction:
        """Where the two waves of a mode differ, it is the one whose matrix is singular at iω."""
        if self.domain.components > 1:
            deltas = (self.scaled_systems(1j * omega + 0j, sign * mode[None])[0] for sign in (1, -1))
            own, other = (np.abs(np.linalg.det(delta)) for delta in deltas)
            mode = np.where(other < own, -mode, mode)
        return super().eigenfunction(laws, mode, omega)

    def breaks_symmetry(self, wave: Wave) -> np.ndarray:
        """Where the linear terms have the mirror symmetry, the others must have it too."""
        is_double = self.domain.multiplicity(np.abs(wave.modes[0])) > 1
        if not self.model.has_advection:
            return np.zeros_like(is_double)
        amounts = generic_vector(3 * len(wave.values)).reshape(3, -1, 1, 1) + 0 * wave.values
        waves = [
            Wave(wave.rate * (1 + m), m * wave.modes, values) for m, values in zip((1, 2, -5), amounts, strict=True)
        ]
        mirrored = list(map(self.reflected, waves))
        before, after = (np.array([self._form(each[:count])[1] for count in (2, 3)]) for each in (waves, mirrored))
        sizes = (np.abs(before) + np.abs(after)).max(axis=(1, 2), keepdims=True)
        return np.asarray(is_double & (np.abs(before - after) > COINCIDENT * sizes).any(axis=(0, 1, 2)))

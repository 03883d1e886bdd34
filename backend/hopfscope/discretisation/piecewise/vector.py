"""An orbit on a mesh with its frequency and its parameter, as a point or a direction on a branch."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.discretisation.discretisation import DiscreteSolution, Variation
from hopfscope.discretisation.piecewise.mesh import PhaseMesh
from hopfscope.discretisation.semi_discretisation import SampledOrbit
from hopfscope.numerics.tolerances import SUM_ROUNDING

_FIRST_INTERVALS = 12
"""An orbit that is born at a Hopf point begins on so many."""
_REVERSED = 1e-3
"""A null vector is a rough one, and has a parity if less than this fraction of it has the other."""
_KEPT = 1e-6
"""A solution has a symmetry if less than this fraction of its amplitude lacks it."""
_SHIFTS, _SHIFT_ZOOMS = 256, 4
"""The best shift in time is sought among so many, and then so many times among finer ones."""


@dataclass(frozen=True, eq=False)
class PiecewiseVector(SampledOrbit[Any]):
    """The other vector of a sum or a product may also be one of the discretisation that began the branch."""

    space: Any
    """Its `SpatialBasis`."""
    mesh: PhaseMesh
    values: Floats
    """values[node, species, index], in the coordinates of a `LogTransform`."""
    log_frequency: float = 0.0
    fraction: float = 0.0

    @classmethod
    def at_hopf_point(
        cls, space: Any, steady: Floats, eigenvector: Complexes, omega: float, fraction: float
    ) -> tuple[Self, Self]:
        """A steady solution [species, index] as an orbit, and the real part of e^(iωt) times its eigenvector."""
        mesh = PhaseMesh.even(_FIRST_INTERVALS)
        wave = (np.exp(2j * np.pi * mesh.phases)[:, None, None] * eigenvector).real
        return cls(space, mesh, steady + 0 * wave, math.log(omega), fraction), cls(space, mesh, wave)

    def __add__(self, other: DiscreteSolution) -> Self:
        values, log_frequency = self.values + self.values_of(other), self.log_frequency + other.log_frequency
        return type(self)(self.space, self.mesh, values, log_frequency, self.fraction + other.fraction)

    def __sub__(self, other: DiscreteSolution) -> Self:
        values, log_frequency = self.values - self.values_of(other), self.log_frequency - other.log_frequency
        return type(self)(self.space, self.mesh, values, log_frequency, self.fraction - other.fraction)

    def __mul__(self, factor: float) -> Self:
        values = factor * self.values
        return type(self)(self.space, self.mesh, values, factor * self.log_frequency, factor * self.fraction)

    def dot(self, other: DiscreteSolution) -> float:
        """The mean of the product over species, space and time, plus the products of the two numbers."""
        mean = float(np.vdot(self.weighted, self.values_of(other)))
        return mean + self.log_frequency * other.log_frequency + self.fraction * other.fraction

    @cached_property
    def weighted(self) -> Floats:
        """The values, each times its weight in that mean."""
        return np.asarray(self.values * (self.durations[:, None, None] * (self.space.weights / self.values.shape[1])))

    def with_fraction(self, fraction: float) -> Self:
        return type(self)(self.space, self.mesh, self.values, self.log_frequency, fraction)

    def state_part(self) -> Self:
        """The values alone, without the frequency either."""
        return self.holding(self.values)

    def holding(self, values: Floats) -> Self:
        """The direction with these values on the same mesh."""
        return type(self)(self.space, self.mesh, values)

    def values_of(self, other: DiscreteSolution) -> Floats:
        """The values of another vector on this mesh and in this basis."""
        if not isinstance(other, PiecewiseVector):
            return np.asarray(self.space.sampled(other, self.mesh.phases))
        values = other.values if other.mesh is self.mesh else other.at(self.mesh.phases)
        is_alike = other.space is self.space or other.space == self.space
        return values if is_alike else self.space.converted(values, other.space)

    def on(self, mesh: PhaseMesh, space: Any = None) -> Self:
        """The same vector on another mesh, and perhaps in another basis."""
        frame = replace(self, mesh=mesh, space=space or self.space)
        return self if mesh is self.mesh and frame.space == self.space else replace(frame, values=frame.values_of(self))

    def at(self, phases: Floats) -> Floats:
        return self.mesh.interpolated(self.values, phases)

    @property
    def durations(self) -> Floats:
        return self.mesh.durations

    @property
    def knots(self) -> Floats:
        return self.mesh.edges

    def oscillations(self) -> tuple[Floats, Floats]:
        """Those of as many harmonics as the quadrature of the mesh resolves."""
        harmonics = np.arange(1, int(1 / self.mesh.widths.max()) + 1, dtype=np.float64)
        waves = np.exp(-2j * np.pi * np.outer(harmonics, self.mesh.phases)) * self.mesh.durations
        values = self.values.reshape(len(self.values), -1)
        return self.frequency * harmonics, np.abs(waves @ (values - values.mean(axis=0))).max(axis=1)

    @property
    def resolution(self) -> tuple[int, int]:
        """A series with this highest harmonic has as many unknowns."""
        return self.space.highest_mode, len(self.values) // 2

    @property
    def is_periodic(self) -> bool:
        return True

    @cached_property
    def means(self) -> Floats:
        return np.asarray(self._over_time(self.values) @ (self.space.weights * self.space.one))

    @cached_property
    def amplitudes(self) -> Floats:
        """What rounding leaves of a constant is no amplitude."""
        deviations = self.values - self.means[:, None] * self.space.one
        amplitudes = np.sqrt(self._over_time(deviations**2) @ self.space.weights)
        return np.where(amplitudes > SUM_ROUNDING * np.maximum(1, np.abs(self.means)), amplitudes, 0.0)

    @cached_property
    def amplitude(self) -> float:
        return super().amplitude

    @property
    def strongest_mode(self) -> int:
        samples = self.values * np.sqrt(self.durations)[:, None, None]
        return int(self.space.strongest_mode(samples.reshape(-1, samples.shape[2])))

    @property
    def half(self) -> int:
        """Only steady branches are told apart by their halves."""
        return 1

    @cached_property
    def velocity(self) -> Floats:
        """The derivative of the values by the phase."""
        return self.mesh.slopes(self.values)

    def part(self, variation: Variation) -> Self:
        if variation is Variation.IN_SPACE:
            kept = (self.values @ (self.space.weights * self.space.one))[..., None] * self.space.one
            return self.holding(self.values - kept)
        if variation is Variation.IN_TIME:
            return self.holding(self.values - self._over_time(self.values))
        return self.holding((self.values - self._half_a_period_on) / 2)

    def odd_parts(self) -> list[Self]:
        return self._odd_parts

    def has_symmetry_reversing(self, direction: Self) -> bool:
        pairs = zip(self._reversed_parts(True), direction._reversed_parts(True), strict=True)
        return any(
            kept.norm < _KEPT * self.amplitude + SUM_ROUNDING and (direction - moved).norm < _REVERSED * direction.norm
            for kept, moved in pairs
        )

    def distance_up_to_phase(self, other: DiscreteSolution) -> float:
        if not isinstance(other, PiecewiseVector):
            other = other.represented_like(self)
        assert isinstance(other, PiecewiseVector)
        there, best, spacing = other.on(other.mesh, self.space), 0.0, 1 / _SHIFTS
        shifts = spacing * np.arange(_SHIFTS)
        for _ in range(_SHIFT_ZOOMS + 1):
            gaps = [self.holding(self.values - there.at(self.mesh.phases + shift)).norm for shift in best + shifts]
            best, spacing = best + shifts[np.argmin(gaps)], spacing / 8
            shifts = spacing * np.arange(-8, 9)
        return math.hypot(min(gaps), self.log_frequency - other.log_frequency, self.fraction - other.fraction)

    def run_twice(self) -> Self:
        """The same values as those of twice the period. As it may be a direction, the frequency is left alone."""
        mesh = PhaseMesh(np.concatenate([self.mesh.edges[:-1], 1 + self.mesh.edges]) / 2, self.mesh.degree)
        return replace(self, mesh=mesh, values=np.concatenate([self.values, self.values]))

    def _over_time(self, values: Floats) -> Floats:
        return (self.durations @ values.reshape(len(values), -1)).reshape(values.shape[1:])

    @cached_property
    def _half_a_period_on(self) -> Floats:
        return self.at(self.mesh.phases + 0.5)

    @cached_property
    def _odd_parts(self) -> list[Self]:
        return self._reversed_parts(False)

    def _reversed_parts(self, whole_domain: bool) -> list[Self]:
        """The parts that change sign under the mirror, under the shift by half a period, and under both."""
        later = self._half_a_period_on
        images = self.space.mirrored(self.values, whole_domain), later, self.space.mirrored(later, whole_domain)
        return [self.holding((self.values - image) / 2) for image in images]

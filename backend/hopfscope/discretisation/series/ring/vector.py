"""A series on a ring with the speed of its frame, as a point or a direction on a branch."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np
from scipy import fft

from hopfscope.core.schema import Complexes, Floats
from hopfscope.discretisation.series.basis import Basis
from hopfscope.discretisation.series.ring.basis import RingBasis
from hopfscope.discretisation.series.vector import ABSENT_TERM, SeriesVector
from hopfscope.domains.ring import Ring

_AT_REST, _AT_REST_IN_A_CYCLE = 1e-7, 1e-5
"""A symmetry that the basis does not impose may hold a solution in place. Its passing frequency then comes out below
the first number, or below the second fraction of its own frequency."""
_REVERSED = 1e-3
"""A null vector is a rough one, and counts as odd if less than this fraction of it is even."""
_AXES_PER_TERM, _AXIS_ITERATIONS = 16, 4
"""The best axis is sought on a grid with so many points for each term, and then by Newton's method."""


@dataclass(frozen=True, eq=False)
class RingVector(SeriesVector):
    basis: RingBasis
    drift: float = 0.0
    """The inverse hyperbolic sine of `turning`. Like log ω it changes little, however fast a wave is."""

    def __add__(self, other: SeriesVector) -> Self:
        return replace(super().__add__(other), drift=0.0 if self.basis.even else self.drift + _drift_of(other))

    def __mul__(self, factor: float) -> Self:
        return replace(super().__mul__(factor), drift=factor * self.drift)

    def dot(self, other: SeriesVector) -> float:
        return super().dot(other) + self.drift * _drift_of(other)

    def in_basis(self, basis: Basis) -> Self:
        vector = super().in_basis(basis)
        return replace(vector, drift=0.0) if vector.basis.even and vector.drift else vector

    def state_part(self) -> Self:
        """It keeps its speed, which may be all that changes where a pattern begins to drift."""
        return replace(super().state_part(), drift=self.drift)

    @property
    def turning(self) -> float:
        return math.sinh(self.drift)

    @property
    def passing_frequency(self) -> float:
        frequency = self.basis.stride * self.turning
        return frequency if abs(frequency) > max(_AT_REST, _AT_REST_IN_A_CYCLE * self.frequency) else 0.0

    @property
    def free_numbers(self) -> list[str]:
        return super().free_numbers + ([] if self.basis.even else ["drift"])

    def phase_directions(self) -> list[Self]:
        return super().phase_directions() + ([] if self.basis.even else [self.slope()])

    @property
    def strongest_mode(self) -> int:
        return self.basis.stride * int(self.basis.by_degree(self.strengths).argmax())

    @property
    def half(self) -> int:
        """Of two directions that are mirror images, the half +1 is that which travels toward rising x."""
        return int(np.sign(self.drift)) if self.basis.mirrored and self.passing_frequency else super().half

    def odd_parts(self) -> list[Self]:
        return super().odd_parts() + self._asymmetry(self)

    def odd_parts_with(self, tangent: Self) -> list[tuple[Self, Self]]:
        changes = [tangent.times(odd) for odd in tangent.basis.odd_terms()] + self._asymmetry(tangent)
        return list(zip(self.odd_parts(), changes, strict=True))

    def has_symmetry_reversing(self, direction: SeriesVector) -> bool:
        if super().has_symmetry_reversing(direction):
            return True
        return any(
            kept.norm < ABSENT_TERM * self.amplitude and (direction - moved).norm < _REVERSED * direction.norm
            for kept, moved in zip(self._asymmetry(self), self._asymmetry(cast(Self, direction)), strict=True)
        )

    def distance_up_to_phase(self, other: SeriesVector) -> float:
        """A shift in space is a change of phase too."""
        if self.basis.even:
            return super().distance_up_to_phase(other)
        here, there = (
            np.sqrt(self.basis.by_degree(np.abs(one.in_basis(self.basis).coefficients) ** 2 * self.basis.weights))
            for one in (self, other)
        )
        numbers = replace(self + other * -1.0, coefficients=0 * self.coefficients).norm
        return math.hypot(float(np.linalg.norm(here - there)) / math.sqrt(self.species), numbers)

    def slope(self) -> Self:
        """The derivative of the series by the angle 2πx/L, in a basis with sines."""
        whole = self.in_basis(replace(self.basis, even=False))
        return whole._multiplied(1j * np.abs(whole.basis.modes)).times(1.0)

    def shifted(self, xi: float) -> Self:
        """The series whose value at 0 is that of this one at `xi`. An even one may be shifted by π."""
        return self._multiplied(np.exp(1j * xi * np.abs(self.basis.numbers)))

    @cached_property
    def axis(self) -> float:
        """The ξ about which the series is most nearly even.

        The mean square of the even part is a constant plus Σ_j Re(S_j·e^(−2ijξ)), where a term a·cos jξ + b·sin jξ
        adds |a|² − |b|² + 2i·Re(a·b̄) to S_j, with its weight.
        """
        if self.basis.even:
            return 0.0
        weighted = self.coefficients * np.sqrt(self.basis.weights)
        a, b = weighted[..., 1::2], weighted[..., 2::2]
        sums = np.append(0, (np.abs(a) ** 2 - np.abs(b) ** 2 + 2j * (a * b.conj()).real).sum(axis=(0, 1)))
        j, count = np.arange(len(sums)), _AXES_PER_TERM * len(sums)
        angle = 2 * np.pi * int(fft.fft(sums, count).real.argmax()) / count
        for _ in range(_AXIS_ITERATIONS):
            terms = sums * np.exp(-1j * j * angle)
            curvature = j**2 @ terms.real
            angle += j @ terms.imag / curvature if curvature > 0 else 0.0
        return float(angle / 2)

    def _asymmetry(self, vector: Self) -> list[Self]:
        """The part of a vector that the mirror in this one's axis reverses, if a branch can gain that symmetry."""
        if self.basis.even or not self.basis.mirrored:
            return []
        centred = vector.in_basis(self.basis).shifted(self.axis)
        return [replace(centred.times(self.basis.numbers < 0), drift=vector.drift).shifted(-self.axis)]

    def _multiplied(self, factors: Complexes | Floats) -> Self:
        return replace(self, coefficients=self.coefficients @ Ring.wave_matrix(self.basis.modes, factors).T)


def _drift_of(vector: SeriesVector) -> float:
    return vector.drift if isinstance(vector, RingVector) else 0.0

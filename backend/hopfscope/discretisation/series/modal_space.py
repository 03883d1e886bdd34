"""The modes of a series without its harmonics, and the passage between a series and values at uneven times."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from hopfscope.core.schema import Floats
from hopfscope.discretisation.semi_discretisation import SampledOrbit, SpatialBasis
from hopfscope.discretisation.series.basis import HALF_WAVE, Basis
from hopfscope.discretisation.series.vector import SeriesVector


@dataclass(frozen=True)
class ModalSpace(SpatialBasis):
    basis: Basis
    """It has one harmonic, which only marks it as that of an orbit."""
    kind: type[SeriesVector]
    """The series of this domain."""

    @classmethod
    def of(cls, series: SeriesVector) -> Self:
        return cls(replace(series.basis, harmonics=1, staggered=False), type(series))

    def with_basis(self, basis: Basis) -> Self:
        changed = replace(self, basis=replace(basis, harmonics=1))
        return self if changed == self else changed

    @property
    def highest_mode(self) -> int:
        return self.basis.stride * self.basis.degree

    @cached_property
    def weights(self) -> Floats:
        return np.array(self.basis.weights[0])

    @cached_property
    def one(self) -> Floats:
        return np.eye(1, len(self.weights))[0]

    def converted(self, values: Floats, source: Self) -> Floats:
        return np.asarray(values @ (source.basis.modes[:, None] == self.basis.modes))

    def sampled(self, solution: SeriesVector, phases: Floats) -> Floats:
        harmonics = solution.basis.harmonics
        terms = solution.in_basis(replace(self.basis, harmonics=harmonics)).coefficients.swapaxes(0, 1)
        waves = np.vander(np.exp(2j * np.pi * phases), harmonics + 1, increasing=True)
        waves[:, 0] = 0.5
        return 2 * (waves @ terms.reshape(len(terms), -1)).real.reshape(len(phases), *terms.shape[1:])

    def at(self, values: Floats, places: Floats) -> Floats:
        return values @ HALF_WAVE.eigenfunction(np.arange(len(self.weights))[:, None], HALF_WAVE.extent * places)

    def strongest_mode(self, values: Floats) -> int:
        return int(self.basis.modes[(values**2).sum(axis=0).argmax()])

    def mirrored(self, values: Floats, whole_domain: bool = False) -> Floats:
        if not self.highest_mode:
            return values
        return np.asarray(
            values * HALF_WAVE.mirror_sign(self.basis.modes // (1 if whole_domain else self.basis.stride))
        )

    def outline(self, orbit: SampledOrbit["ModalSpace"]) -> SeriesVector:
        """The series with one harmonic in which each mode has the same mean and the same variance as in the orbit."""
        means = np.tensordot(orbit.durations, orbit.values, 1)
        swings = np.sqrt(np.tensordot(orbit.durations, (orbit.values - means) ** 2, 1) / 2)
        return self.kind(self.basis, np.stack([means, swings], axis=1) + 0j, orbit.log_frequency, orbit.fraction)

    def series_of(self, orbit: SampledOrbit["ModalSpace"], times: int) -> SeriesVector:
        """The series through this even number of evenly spaced samples, with the exact mean."""
        terms = fft.rfft(orbit.at(np.arange(times) / times), axis=0, norm="forward")[:-1]
        terms[0] = (orbit.durations @ orbit.values.reshape(len(orbit.values), -1)).reshape(terms.shape[1:])
        basis = replace(self.basis, harmonics=len(terms) - 1)
        return self.kind(basis, terms.swapaxes(0, 1), orbit.log_frequency, orbit.fraction)

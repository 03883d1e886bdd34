"""A series with its frequency and its parameter, as a point or a direction on a branch."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Complexes, Floats
from hopfscope.discretisation.discretisation import DiscreteSolution, Variation
from hopfscope.discretisation.series.basis import Basis

ABSENT_TERM = 1e-6
"""A term below this fraction of the largest is taken for the error with which a vanishing one was computed."""
_TAKES_PART = 0.01
"""A species decides the sign of a mode only if it has this fraction of the largest amplitude in it."""


@dataclass(frozen=True, eq=False)
class SeriesVector(DiscreteSolution):
    basis: Basis
    coefficients: Complexes
    """c[species, m, j], in the coordinates of a `LogTransform`."""
    log_frequency: float = 0.0
    fraction: float = 0.0

    def __add__(self, other: "SeriesVector") -> Self:
        coefficients = self.coefficients + other.in_basis(self.basis).coefficients
        return type(self)(
            self.basis, coefficients, self.log_frequency + other.log_frequency, self.fraction + other.fraction
        )

    def __mul__(self, factor: float) -> Self:
        return type(self)(self.basis, factor * self.coefficients, factor * self.log_frequency, factor * self.fraction)

    def dot(self, other: "SeriesVector") -> float:
        """The mean of the product over species, space and time, plus the products of the two numbers."""
        product = (self.coefficients.conj() * other.in_basis(self.basis).coefficients).real * self.basis.weights
        mean = product.sum() / len(product)
        return float(mean + self.log_frequency * other.log_frequency + self.fraction * other.fraction)

    def with_fraction(self, fraction: float) -> Self:
        return replace(self, fraction=fraction)

    def state_part(self) -> Self:
        """The series alone, without the frequency either."""
        return type(self)(self.basis, self.coefficients)

    def oscillations(self) -> tuple[Floats, Floats]:
        turned = np.abs(self.turning * self.basis.modes) if self.turning else np.zeros(self.coefficients.shape[2])
        frequencies = np.abs(self.harmonic_roots)[:, None] + turned
        return frequencies.ravel(), np.abs(self.coefficients).max(axis=0).ravel()

    @property
    def resolution(self) -> tuple[int, int]:
        return self.basis.stride * self.basis.degree, self.basis.harmonics

    @property
    def means(self) -> Floats:
        return self.coefficients[:, 0, 0].real

    @cached_property
    def amplitudes(self) -> Floats:
        return np.sqrt((np.abs(self.variation().coefficients) ** 2 * self.basis.weights).sum(axis=(1, 2)))

    @property
    def strongest_mode(self) -> int:
        return int(self.basis.modes[self.strengths.argmax()])

    @property
    def half(self) -> int:
        """The sign of the strongest mode."""
        return self.sign_of(int(self.strengths.argmax()))

    def part(self, variation: Variation) -> Self:
        m, j = np.indices(self.basis.shape)
        terms = {Variation.IN_SPACE: j > 0, Variation.IN_TIME: m > 0, Variation.BETWEEN_HALF_PERIODS: m % 2 == 1}
        return self.times(terms[variation])

    def odd_parts(self) -> list[Self]:
        return [self.times(odd) for odd in self.basis.odd_terms()]

    def has_symmetry_reversing(self, direction: "SeriesVector") -> bool:
        kept, moved = self.present_terms(), direction.present_terms()
        moved[0, 0] = np.abs(direction.means).max() > ABSENT_TERM * direction.norm
        reflections = self.basis.odd_terms(whole_domain=True)
        return any(not (kept & odd).any() and not (moved & ~odd).any() for odd in reflections)

    def distance_up_to_phase(self, other: "SeriesVector") -> float:
        """Orbits are compared by the moduli of their coefficients."""
        if not self.is_periodic:
            return (self - other).norm
        here, there = (replace(one, coefficients=np.abs(one.coefficients) + 0j) for one in (self, other))
        return (here - there).norm

    @property
    def species(self) -> int:
        return len(self.coefficients)

    @property
    def turning(self) -> float:
        """The angular speed of the frame in which a series on a ring is written."""
        return 0.0

    @property
    def free_numbers(self) -> list[str]:
        """The fields that are unknowns of a solution, besides its coefficients and its parameter."""
        return ["log_frequency"] if self.is_periodic else []

    def phase_directions(self) -> list[Self]:
        """For each of those, the direction of the shift that leaves a solution a solution."""
        return [self.velocity()] if self.is_periodic else []

    @property
    def strengths(self) -> Floats:
        """The sum of the squared coefficients of each mode."""
        return np.asarray((np.abs(self.coefficients) ** 2).sum(axis=(0, 1)))

    def sign_of(self, j: int) -> int:
        """The sign of the steady term j, in the first species that takes part in it."""
        column = self.coefficients[:, 0, j].real
        return 1 if column[np.abs(column) > _TAKES_PART * np.abs(column).max()][0] > 0 else -1

    @property
    def harmonic_roots(self) -> Complexes:
        """The exponent imω of each harmonic m."""
        return np.asarray(1j * self.frequency * np.arange(self.basis.harmonics + 1))

    def times(self, factors: np.ndarray | float) -> Self:
        """The series alone, with each coefficient multiplied by factors[m, j]."""
        return type(self)(self.basis, self.coefficients * factors)

    def variation(self) -> Self:
        """The series alone, without its constant term."""
        factors = np.ones(self.basis.shape)
        factors[0, 0] = 0
        return self.times(factors)

    def present_terms(self, threshold: float = ABSENT_TERM) -> NDArray[np.bool_]:
        """The terms [m, j] other than the constant that are above `threshold` times the largest of them."""
        sizes = np.abs(self.variation().coefficients).max(axis=0)
        return sizes > threshold * sizes.max()

    def velocity(self) -> Self:
        """The derivative ∂w/∂θ."""
        return self.times(1j * np.arange(self.basis.harmonics + 1)[:, None])

    def in_basis(self, basis: Basis) -> Self:
        """The same series in another basis, without the terms that this basis lacks."""
        if basis == self.basis:
            return self
        _, old, new = np.intersect1d(self.basis.modes, basis.modes, assume_unique=True, return_indices=True)
        rows = min(self.basis.harmonics, basis.harmonics) + 1
        coefficients = np.zeros((self.species, *basis.shape), dtype=np.complex128)
        coefficients[:, :rows, new] = self.coefficients[:, :rows, old]
        return replace(self, basis=basis, coefficients=coefficients * basis.active)

    def run_twice(self) -> Self:
        """The same series as one of twice the period. As it may be a direction, the frequency is left alone."""
        basis = replace(self.basis, harmonics=2 * self.basis.harmonics, staggered=False)
        coefficients = np.zeros((self.species, *basis.shape), dtype=np.complex128)
        coefficients[:, ::2] = self.coefficients
        return replace(self, basis=basis, coefficients=coefficients)


SeriesT = TypeVar("SeriesT", bound=SeriesVector)

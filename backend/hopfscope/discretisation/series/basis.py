"""The functions in which a solution is expanded, and the transforms between its coefficients and its values.

    w(x, t) = Σ_{|m| ≤ harmonics} Σ_{j ≤ degree} c[m, j]·e^(imθ)·φ_j(ξ),   θ = ωt.

Here φ_j(ξ) is mode j of `HALF_WAVE`, which is mode j·stride of the domain. As c[−m] is the conjugate of c[m], only the
coefficients with m ≥ 0 are kept.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.discretisation.discretisation import TimeMesh
from hopfscope.domains.domain import Domain
from hopfscope.domains.interval import Interval

HALF_WAVE = Interval(np.pi)
"""The part of the domain that determines a solution, rescaled so that mode j has the wave number j."""

Orders: TypeAlias = tuple[int, int]
"""The numbers of derivatives in x and in y."""
Multiplication: TypeAlias = Callable[[Floats, Orders], Floats]
"""From the `moments` of a function a, the coefficients [time, k, l] of mode k in a times `on_grid` of mode l."""


@dataclass(frozen=True)
class Basis:
    stride: int
    """Only the modes that are multiples of this occur. For a uniform solution it is 0, and so is `degree`."""
    degree: int
    harmonics: int
    """This is 0 for a steady solution."""
    staggered: bool = False
    """Whether half a period later the solution is its mirror image in ξ, so that only even m + j occur."""

    directions: ClassVar[Floats] = np.array([[1.0, 0.0]])
    """Unit vectors that stand for all the ways in which a fine ripple can run."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.harmonics + 1, len(self.modes)

    @property
    def degrees(self) -> tuple[int, ...]:
        """The degree along each side."""
        return (self.degree,)

    @property
    def fineness(self) -> Floats:
        """The rising fraction of the degree that each mode has."""
        return np.arange(self.degree + 1) / max(self.degree, 1)

    @cached_property
    def modes(self) -> Integers:
        return self.stride * np.arange(self.degree + 1)

    @property
    def half_waves(self) -> int:
        """How many of them determine a solution."""
        return 1

    def modes_at(self, xi: Floats) -> Floats:
        """values[j, point] of the functions φ_j."""
        return np.asarray(HALF_WAVE.eigenfunction(np.arange(self.degree + 1)[:, None], xi))

    def by_degree(self, squares: Floats) -> Floats:
        """The sums of squares[..., j] over the functions that have one wave number."""
        return squares

    def odd_terms(self, whole_domain: bool = False) -> list[NDArray[np.bool_]]:
        """The terms [m, j] that change sign under the mirror, under the shift by half a period, and under both.

        The mirror is in the middle of one half wave, or else of the whole domain.
        """
        m, j = np.indices(self.shape)
        mirrored, shifted = HALF_WAVE.mirror_sign(j * self.stride if whole_domain else j) < 0, m % 2 == 1
        return [mirrored, shifted, mirrored ^ shifted]

    @cached_property
    def active(self) -> NDArray[np.bool_]:
        """The terms that may occur."""
        return ~self.odd_terms()[2] if self.staggered else np.ones(self.shape, dtype=bool)

    @cached_property
    def weights(self) -> Floats:
        """The mean square of w is Σ weights·|c|²."""
        m, j = np.indices(self.shape)
        return np.where(m > 0, 2.0, 1.0) * HALF_WAVE.mean_square(j)

    @cached_property
    def size(self) -> int:
        """The number of real unknowns for each species."""
        return int(self.active.sum() + self.active[1:].sum())

    @cached_property
    def mesh(self) -> TimeMesh:
        """The quadrature in time. With it and with `points`, the product of two series is not aliased."""
        return TimeMesh(int(fft.next_fast_len(3 * self.harmonics + 1, real=True)))

    @property
    def points(self) -> int:
        """The number of points of the midpoint rule in ξ."""
        return 3 * self.degree // 2 + 1

    def derivative_factors(self, domain: Domain, modes: Integers) -> dict[Orders, Floats]:
        """The factors, such as 1, κ and −κ², that each derivative puts on what `on_grid` makes of these modes."""
        wavenumbers = domain.wavenumber(modes)
        return {(0, 0): np.ones(len(modes)), (1, 0): wavenumbers, (2, 0): -(wavenumbers**2)}

    def on_grid(self, terms: Floats, orders: Orders = (0, 0)) -> Floats:
        """The values [..., point] of terms[..., j], in which a derivative of odd order turns cos into −sin."""
        return terms @ sampled_modes(self.degree + 1, self.points, orders[0] % 2)

    def projected(self, values: Floats) -> Floats:
        """The inverse of `on_grid`."""
        return mode_coefficients(values, self.degree)

    def moments(self, values: Floats, orders: Orders) -> Floats:
        """The means of values[time, point] times each of `sampled_modes`, and a last column of zeros."""
        return values @ moment_tests(self.points, orders[0] % 2)

    def multiplication(self, modes: Integers) -> Multiplication:
        """The product of the modes k and l is half the sum of the modes k ± l: the matrix is Toeplitz plus Hankel."""
        difference = modes[None, :] - modes[:, None]
        differences, sums = (
            moment_column(mode, self.stride, self.points) for mode in (np.abs(difference), modes + modes[:, None])
        )
        signs, rows = np.sign(difference), 0.5 / HALF_WAVE.mean_square(modes)[:, None]

        def multiply(moments: Floats, orders: Orders) -> Floats:
            matrix = moments.take(differences, axis=1)
            if orders[0] == 1:
                matrix *= signs
            matrix += moments.take(sums, axis=1)
            matrix *= rows
            return matrix

        return multiply

    def pack(self, coefficients: Complexes) -> Floats:
        """The real unknowns of coefficients[species, m, j]: all real parts, then the imaginary parts for m > 0."""
        return np.concatenate(
            [coefficients.real[:, self.active].ravel(), coefficients.imag[:, 1:][:, self.active[1:]].ravel()]
        )

    def unpack(self, vector: Floats) -> Complexes:
        species = len(vector) // self.size
        split = species * int(self.active.sum())
        coefficients = np.zeros((species, *self.shape), dtype=np.complex128)
        coefficients.real[:, self.active] = vector[:split].reshape(species, -1)
        coefficients.imag[:, 1:][:, self.active[1:]] = vector[split:].reshape(species, -1)
        return coefficients


@lru_cache(maxsize=32)
def sampled_modes(count: int, points: int, order: int) -> Floats:
    """values[j, point] of the first `count` modes at the midpoints in ξ; with `order` 1, of their slopes over j."""
    j = np.arange(count)[:, None]
    return np.asarray(HALF_WAVE.eigenfunction(j, HALF_WAVE.centres(points), order) / np.maximum(j, 1) ** order)


@lru_cache(maxsize=16)
def moment_tests(points: int, order: int) -> Floats:
    """The matrix that takes values at the midpoints to their `moments`."""
    return np.vstack([sampled_modes(points, points, order) / points, np.zeros(points)]).T


def moment_column(mode: Integers, stride: int, points: int) -> Integers:
    """Where the moment of each mode of the domain stands. For one that the solution lacks, it is the last column."""
    j, remainder = np.divmod(mode, stride) if stride else (0 * mode, mode)
    return np.where((remainder == 0) & (j < points), j, points)


@lru_cache(maxsize=16)
def _projection(count: int, points: int) -> Floats:
    return np.asarray(sampled_modes(count, points, 0).T / (points * HALF_WAVE.mean_square(np.arange(count))))


def mode_coefficients(values: Floats, degree: int) -> Floats:
    """The coefficients [..., j] of values[..., point], by the midpoint rule."""
    return values @ _projection(degree + 1, values.shape[-1])


def fourier_coefficients(values: Floats, harmonics: int) -> Complexes:
    """The coefficients [..., m, j] of values[..., time, j] at evenly spaced times."""
    return fft.rfft(values, axis=-2, norm="forward")[..., : harmonics + 1, :]


def in_time(coefficients: Complexes, mesh: TimeMesh) -> Floats:
    """The values [..., time, j] on a mesh of the Fourier series with coefficients[..., m, j]."""
    *leading, rows, columns = coefficients.shape
    shifted = coefficients[..., None, :]
    if mesh.nodes != (0.0,):
        shifted = shifted * np.exp(2j * np.pi / mesh.steps * np.outer(np.arange(rows), mesh.nodes))[:, :, None]
    # On a mesh that is too coarse for the highest harmonic, the inverse transform would drop it.
    finer = -(-(2 * rows - 1) // mesh.steps)
    values = fft.irfft(shifted, finer * mesh.steps, axis=-3, norm="forward")[..., ::finer, :, :]
    return values.reshape(*leading, mesh.steps * len(mesh.nodes), columns)

"""The functions in which a solution on a ring is expanded.

    w(x, t) = Σ_m Σ_j c[m, j]·e^(imθ)·φ_j(ξ),   θ = ωt,   ξ = stride·2π(x − speed·t)/L.

The φ_j are 1, cos ξ, sin ξ, cos 2ξ, sin 2ξ, …, or the cosines alone if the solution is even. As in
`Ring.wave_matrix`, the number k stands for the cosine of mode k of the ring, and −k for its sine.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.discretisation.series.basis import HALF_WAVE, Basis, Multiplication, Orders, moment_column
from hopfscope.domains.domain import Domain


def with_sines(modes: Integers) -> Integers:
    """These rising modes, each followed by its sine if it has one."""
    return np.column_stack([modes, -modes]).ravel()[int(modes[0] == 0) :]


def _phasors(modes: Integers, order: int = 0) -> Complexes:
    """The α with which a mode is Re(α·e^(i|k|ξ)), or with `order` 1 its slope over |k|."""
    return np.where(modes < 0, -1j, 1) * (1j if order else 1)


@dataclass(frozen=True)
class RingBasis(Basis):
    even: bool = True
    """Whether the solution is its own mirror image in x = 0, or is uniform. Only one that is not can travel."""
    mirrored: bool = True
    """Whether the equations treat the two directions alike. If they do not, no pattern is even."""

    @cached_property
    def numbers(self) -> Integers:
        """The modes over the stride."""
        return _numbers(self.degree, self.even)

    @cached_property
    def modes(self) -> Integers:
        return self.stride * self.numbers

    @property
    def fineness(self) -> Floats:
        return np.abs(self.numbers) / max(self.degree, 1)

    @property
    def half_waves(self) -> int:
        return 1 if self.even else 2

    @property
    def points(self) -> int:
        """They span a whole wave."""
        return 2 * super().points if self.degree else 1

    def odd_terms(self, whole_domain: bool = False) -> list[NDArray[np.bool_]]:
        """A shift by half a wave takes the place of the mirror. It is a symmetry of the whole ring too."""
        m, j = np.indices(self.shape)
        moved, later = self.numbers[j] % 2 == 1, m % 2 == 1
        return [moved, later, moved ^ later]

    def by_degree(self, squares: Floats) -> Floats:
        if self.even:
            return squares
        return np.concatenate([squares[..., :1], squares[..., 1::2] + squares[..., 2::2]], axis=-1)

    def modes_at(self, xi: Floats) -> Floats:
        return _waves(self.numbers, xi)

    def derivative_factors(self, domain: Domain, modes: Integers) -> dict[Orders, Floats]:
        return super().derivative_factors(domain, np.abs(modes))

    def on_grid(self, terms: Floats, orders: Orders = (0, 0)) -> Floats:
        return terms @ _sampled_waves(self.degree, self.even, self.points, orders[0] % 2)

    def projected(self, values: Floats) -> Floats:
        points = values.shape[-1]
        sums = values @ _sampled_waves(self.degree, self.even, points, 0).T
        return np.asarray(sums / (points * HALF_WAVE.mean_square(self.numbers)))

    def moments(self, values: Floats, orders: Orders) -> Floats:
        """The real parts of the means of values·e^(−inξ), then their imaginary parts, each with a last zero."""
        n = np.arange(self._moment_count)
        means = np.zeros((len(values), len(n) + 1), dtype=np.complex128)
        means[:, :-1] = fft.rfft(values, norm="forward")[:, n] * np.exp(-1j * np.pi * n / self.points)
        return np.hstack([means.real, means.imag])

    def multiplication(self, modes: Integers) -> Multiplication:
        """The product of Re(αe^(ikξ)) and Re(βe^(ilξ)) is half the real part of ᾱβ·e^(i(l − k)ξ) + αβ·e^(i(k + l)ξ).

        Each of the two factors is real or imaginary, and so picks one moment.
        """
        sizes, count, tests = np.abs(modes), self._moment_count, _phasors(modes)[:, None]
        halves = 0.5 / HALF_WAVE.mean_square(modes)[:, None]

        @lru_cache
        def tables(order: int) -> list[tuple[Integers, Floats]]:
            trials = _phasors(modes, order)
            terms = (tests.conj() * trials, sizes - sizes[:, None]), (tests * trials, sizes + sizes[:, None])
            return [
                (
                    moment_column(np.abs(n), self.stride, count) + (count + 1) * (factor.imag != 0),
                    halves * (factor.real + factor.imag * np.sign(n)),
                )
                for factor, n in terms
            ]

        def multiply(moments: Floats, orders: Orders) -> Floats:
            differences, sums = (moments.take(columns, axis=1) * signs for columns, signs in tables(orders[0] % 2))
            return differences + sums

        return multiply

    @property
    def _moment_count(self) -> int:
        return (self.points + 1) // 2


def _numbers(degree: int, even: bool) -> Integers:
    return np.arange(degree + 1) if even else with_sines(np.arange(degree + 1))


def _waves(numbers: Integers, xi: Floats, order: int = 0) -> Floats:
    return np.ascontiguousarray((_phasors(numbers, order)[:, None] * np.exp(1j * np.outer(np.abs(numbers), xi))).real)


@lru_cache(maxsize=32)
def _sampled_waves(degree: int, even: bool, points: int, order: int) -> Floats:
    """values[j, point] at the midpoints of a whole wave."""
    return _waves(_numbers(degree, even), 2 * HALF_WAVE.centres(points), order)

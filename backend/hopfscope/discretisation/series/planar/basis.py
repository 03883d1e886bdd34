"""The functions in which a solution on a rectangle is expanded:

    w(x, y) = Σ c[i, j]·cos(i·stride·πx/L)·cos(j·stride_y·πy/W).

Products and derivatives keep the modes on a lattice that both mirrors preserve. Such a lattice is rectangular, or else
centred, with only even i + j. A stride of 0 gives stripes, and two of them give a uniform solution, which alone may
have harmonics. The terms are held in one row, as they are on an interval, so that all of harmonic balance is shared.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.series.basis import (
    HALF_WAVE,
    Basis,
    Multiplication,
    Orders,
    mode_coefficients,
    moment_column,
    moment_tests,
    sampled_modes,
)
from hopfscope.discretisation.series.resolution import FEWEST_TERMS
from hopfscope.domains.domain import Domain
from hopfscope.domains.planar import PlanarDomain
from hopfscope.numerics.tolerances import COINCIDENT

_ROW = 2**32
"""No label reaches this."""
_ANGLES = np.pi / 4 * np.arange(4)


def mode_codes(m: Any, n: Any) -> Integers:
    """The numbers by which a basis knows the modes (m, n). It needs far more of them than a domain gives indices."""
    return np.asarray(m * _ROW + n, dtype=np.int64)


def mode_pairs(codes: Any) -> tuple[Integers, Integers]:
    m, n = np.divmod(codes, _ROW)
    return m, n


def _mean_squares(codes: Integers) -> Floats:
    m, n = mode_pairs(codes)
    return np.asarray(HALF_WAVE.mean_square(m) * HALF_WAVE.mean_square(n))


@dataclass(frozen=True, kw_only=True)
class PlanarBasis(Basis):
    """`stride` and `degree` are those along x. Its `modes` are codes, in the order of their `fineness`."""

    stride_y: int = 0
    degree_y: int = 0
    centred: bool = False
    order: PlanarDomain
    """A rectangle that indexes the modes as the model's does."""
    aspect: float | None
    """That of the `ModelFamily`."""

    directions: ClassVar[Floats] = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])

    def spanning(self, codes: Integers, highest: tuple[int, int] = (0, 0)) -> Self:
        """The basis of the lattice that these modes generate, which reaches the `highest` mode along each side."""
        m, n = mode_pairs(codes)
        x, y = HALF_WAVE.symmetry_of(m), HALF_WAVE.symmetry_of(n)
        centred = bool(x and y and not ((m // x + n // y) % 2).any())
        degrees = (
            max(top, side.max(initial=0)) // max(g, 1) for top, side, g in zip(highest, (m, n), (x, y), strict=True)
        )
        return replace(self, stride=x, stride_y=y, centred=centred).with_degrees(*degrees)

    def with_degrees(self, x: int, y: int) -> Self:
        """In a square cell both sides get the larger degree, so that the truncation breaks no symmetry."""
        x, y = (max(x, y),) * 2 if self.has_square_cell else (x, y)
        x, y = (max(int(degree), FEWEST_TERMS) if g else 0 for degree, g in zip((x, y), self.strides, strict=True))
        return replace(self, degree=x, degree_y=y)

    @property
    def strides(self) -> tuple[int, int]:
        return self.stride, self.stride_y

    @property
    def degrees(self) -> tuple[int, int]:
        return self.degree, self.degree_y

    @property
    def highest(self) -> tuple[int, int]:
        return self.stride * self.degree, self.stride_y * self.degree_y

    @property
    def has_square_cell(self) -> bool:
        """Whether swapping i and j takes a solution to a solution."""
        return bool(
            self.aspect and self.stride and math.isclose(self.stride / self.aspect, self.stride_y, rel_tol=COINCIDENT)
        )

    @property
    def terms(self) -> tuple[Integers, Integers]:
        """The i and the j of each mode."""
        return _terms(self.degree, self.degree_y, self.centred)[:2]

    @property
    def fineness(self) -> Floats:
        return _terms(self.degree, self.degree_y, self.centred)[2]

    @cached_property
    def modes(self) -> Integers:
        i, j = self.terms
        return mode_codes(self.stride * i, self.stride_y * j)

    def indices(self, codes: Integers) -> Integers:
        """The domain's index of each mode, or −1 if it has none."""
        listed, indices = _listed_codes(self.order)
        places = np.minimum(np.searchsorted(listed, codes), len(listed) - 1)
        return np.where(listed[places] == codes, indices[places], -1)

    def codes(self, indices: Any) -> Integers:
        return mode_codes(*self.order.pairs(indices))

    def odd_terms(self, whole_domain: bool = False) -> list[NDArray[np.bool_]]:
        """The terms that change sign under the mirror in x, that in y, both, and the shift by half a period."""
        in_x, in_y = (side % 2 == 1 for side in (mode_pairs(self.modes) if whole_domain else self.terms))
        shifted = np.arange(self.harmonics + 1)[:, None] % 2 == 1
        return [np.broadcast_to(odd, self.shape) for odd in (in_x, in_y, in_x ^ in_y, shifted)]

    @cached_property
    def weights(self) -> Floats:
        return np.where(np.arange(self.harmonics + 1) > 0, 2.0, 1.0)[:, None] * _mean_squares(self.modes)

    @cached_property
    def _sides(self) -> tuple[Basis, Basis]:
        return Basis(self.stride, self.degree, 0), Basis(self.stride_y, self.degree_y, 0)

    @property
    def points(self) -> int:
        return math.prod(side.points for side in self._sides)

    def table(self, terms: NDArray[Any]) -> NDArray[Any]:
        """A row of terms as the table [..., i, j]."""
        table = np.zeros((*terms.shape[:-1], self.degree + 1, self.degree_y + 1), dtype=terms.dtype)
        table[..., *self.terms] = terms
        return table

    def derivative_factors(self, domain: Domain, modes: Integers) -> dict[Orders, Floats]:
        x, y = (np.pi * side / size for side, size in zip(mode_pairs(modes), domain.sizes, strict=True))
        return {(0, 0): np.ones(len(modes)), (1, 0): x, (0, 1): y, (2, 0): -(x**2), (1, 1): x * y, (0, 2): -(y**2)}

    def on_grid(self, terms: Floats, orders: Orders = (0, 0)) -> Floats:
        x, y = (sampled_modes(s.degree + 1, s.points, order % 2) for s, order in zip(self._sides, orders, strict=True))
        return np.asarray(x.T @ self.table(terms) @ y).reshape(*terms.shape[:-1], -1)

    def projected(self, values: Floats) -> Floats:
        return self.through(self._unflattened(values))

    def through(self, values: Floats) -> Floats:
        """The terms of values[..., x, y] at the midpoints of any grid over one half wave each way."""
        i, j = self.terms
        return mode_coefficients(mode_coefficients(values, self.degree_y).swapaxes(-1, -2), self.degree)[..., j, i]

    def moments(self, values: Floats, orders: Orders) -> Floats:
        """Those of an interval along each side, followed by those of the negative modes, as one flat table."""
        x, y = (moment_tests(side.points, order % 2) for side, order in zip(self._sides, orders, strict=True))
        x, y = (np.hstack([tests, (-1) ** order * tests]) for tests, order in zip((x, y), orders, strict=True))
        return np.asarray(x.T @ self._unflattened(values) @ y).reshape(len(values), -1)

    def multiplication(self, modes: Integers) -> Multiplication:
        """The product of two modes is a quarter of the sum of the four modes (m ± m′, n ± n′)."""
        in_x, in_y = (_signed_columns(*pair) for pair in zip(self._sides, mode_pairs(modes), strict=True))
        width = 2 * (self._sides[1].points + 1)
        first, *others = (x * width + y for x, y in product(in_x, in_y))
        rows = 0.25 / _mean_squares(modes)[:, None]

        def multiply(moments: Floats, orders: Orders) -> Floats:
            matrix = moments.take(first, axis=1)
            for columns in others:
                matrix += moments.take(columns, axis=1)
            matrix *= rows
            return matrix

        return multiply

    def _unflattened(self, values: Floats) -> Floats:
        return values.reshape(*values.shape[:-1], *(side.points for side in self._sides))


def _signed_columns(side: Basis, modes: Integers) -> list[Integers]:
    """Where the moments of l − k and of l + k stand, as [k, l]."""
    top = int(modes.max())
    signed = np.arange(-top, 2 * top + 1)
    columns = moment_column(np.abs(signed), side.stride, side.points) + (signed < 0) * (side.points + 1)
    return [columns.take(modes + top + sign * modes[:, None]) for sign in (-1, 1)]


@lru_cache(maxsize=64)
def _terms(degree: int, degree_y: int, centred: bool) -> tuple[Integers, Integers, Floats]:
    i, j = np.indices((degree + 1, degree_y + 1)).reshape(2, -1)
    fineness = np.sqrt((i / max(degree, 1)) ** 2 + (j / max(degree_y, 1)) ** 2)
    rising = np.argsort(fineness, kind="stable")
    kept = rising[(i + j)[rising] % 2 == 0] if centred else rising
    return i[kept], j[kept], fineness[kept]


@lru_cache(maxsize=8)
def _listed_codes(domain: PlanarDomain) -> tuple[Integers, Integers]:
    """The codes of the modes that have an index, in rising order, and those indices."""
    codes = mode_codes(*domain.pairs(np.arange(domain.last_mode + 1)))
    rising = np.argsort(codes)
    return codes[rising], rising

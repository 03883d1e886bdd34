"""A delay with any density, given on each of some panels of ages by its first Legendre moments.

The transform of such a piecewise polynomial is exact at every frequency, since ∫ P_k(x)·e^(yx) dx over (−1, 1) is twice
the modified spherical Bessel function i_k(y). The numbers are the mean and the first age, and then for each panel its
last age and its moments. All are written as times between 0 and the mean, so that they are rescaled with the delays and
none is taken for the longest.
"""

import cmath
import math
from typing import TypeVar

import numpy as np
from numpy.polynomial.legendre import legval

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.delays.density import Density
from hopfscope.expressions.expression import Expr
from hopfscope.numerics.scalars import reciprocal, square

MOMENTS = 16
_FORWARD_FROM, _SPARE_ORDERS = 48.0, 30
"""From this |y| on the recurrence of the i_k is stable upward. Below it, it starts this many orders above 1.25·|y|."""
_BESSEL_PEAK = 1.6
"""For the orders in use, |y·i_k(y)| is below this times e^|Re y|."""
_CUTS = np.array([0.15, 0.5, 0.85, 1.0])
"""Where a panel is cut, so that a rule of half its degree integrates it."""

_Number = TypeVar("_Number", Expr, float)


def written_age(age: _Number, mean: _Number) -> _Number:
    return mean * age / (mean + age)


def written_moment(moment: _Number, mean: _Number) -> _Number:
    return mean * (2 + moment) / 4


@compiled(allocates=False)
def read_age(number: float, mean: float) -> float:
    return mean * number / (mean - number)


@compiled(allocates=False)
def _moment(numbers: Floats, first: int, k: int) -> float:
    return 4 * numbers[first + k] / numbers[0] - 2 if 0 <= k < MOMENTS else 0.0


@compiled(allocates=False)
def _panel(numbers: Floats, first: int, y: complex, sign: float) -> tuple[complex, complex]:
    """The integrals of the density, and of x times it, against e^(sign·yx − y), where Re y ≥ 0.

    For a small y they are summed downward in the ratios i_k/i_(k−1), and divided by Σ (2k + 1)·i_k = e^y.
    """
    size, value, tilted = math.sqrt(square(y)), 0j, 0j
    if size < _FORWARD_FROM:
        ratio, whole = 0j, 0j
        for k in range(_SPARE_ORDERS + int(1.25 * size), -1, -1):
            value = (2 * k + 1) * _moment(numbers, first, k) + sign * ratio * value
            tilted = (
                k * _moment(numbers, first, k - 1) + (k + 1) * _moment(numbers, first, k + 1) + sign * ratio * tilted
            )
            whole = 2 * k + 1 + ratio * whole
            ratio = y * reciprocal(2 * k + 1 + y * ratio)
        return value * reciprocal(whole), tilted * reciprocal(whole)
    far, inverse = cmath.exp(-2 * y), reciprocal(y)
    before, bessel = sign * (1 + far) * inverse / 2, (1 - far) * inverse / 2
    for k in range(MOMENTS + 1):
        value += (2 * k + 1) * _moment(numbers, first, k) * bessel
        tilted += (k * _moment(numbers, first, k - 1) + (k + 1) * _moment(numbers, first, k + 1)) * bessel
        before, bessel = bessel, before - sign * (2 * k + 1) * inverse * bessel
    return value, tilted


@compiled(allocates=False)
def transform(numbers: Floats, root: complex) -> tuple[complex, complex]:
    value, slope, sign = 0j, 0j, -1.0 if root.real >= 0 else 1.0
    low = read_age(numbers[1], numbers[0])
    for at in range(2, len(numbers) - MOMENTS, MOMENTS + 1):
        high = read_age(numbers[at], numbers[0])
        half, factor = (high - low) / 2, cmath.exp(-root * (low if sign < 0 else high))
        own, tilted = _panel(numbers, at + 1, -sign * half * root, sign)
        value += factor * own
        slope -= factor * ((low + half) * own + half * tilted)
        low = high
    return value, slope


@compiled(allocates=False)
def bound(numbers: Floats, shift: float, omega: float) -> float:
    """A bound on |T| and on |T′|/mean where Re λ ≥ shift and |Im λ| ≥ omega, added up over the panels."""
    value, slope, low = 0.0, 0.0, read_age(numbers[1], numbers[0])
    for at in range(2, len(numbers) - MOMENTS, MOMENTS + 1):
        high, series = read_age(numbers[at], numbers[0]), 0.0
        for k in range(MOMENTS):
            series += (2 * k + 1) * abs(_moment(numbers, at + 1, k))
        own = series * min(1.0, 2 * _BESSEL_PEAK / (omega * (high - low))) if omega * (high - low) > 0 else series
        own *= math.exp(-shift * (high if shift < 0 else low))
        value, slope, low = value + own, slope + own * high, high
    return max(value, slope / numbers[0])


@compiled(allocates=False)
def last_age(numbers: Floats) -> float:
    return read_age(numbers[len(numbers) - MOMENTS - 1], numbers[0])


def density(numbers: Floats) -> Density:
    rows = numbers[2:].reshape(-1, MOMENTS + 1)
    ages = np.array([read_age(number, numbers[0]) for number in (numbers[1], *rows[:, 0])])
    edges, widths = ages - ages[0], np.diff(ages)
    series = (4 * rows[:, 1:] / numbers[0] - 2) * (2 * np.arange(MOMENTS) + 1)
    divisors = np.where(widths > 0, widths, np.inf)

    def values(at: Floats) -> Floats:
        own = np.searchsorted(edges[1:-1], at)
        places = 2 * (at - edges[own]) / divisors[own] - 1
        return np.asarray(legval(places, series.T[:, own], tensor=False) / divisors[own])

    return Density(ages[0], np.append(0, edges[:-1, None] + widths[:, None] * _CUTS), values)

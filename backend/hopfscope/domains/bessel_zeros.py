"""The zeros of the derivatives of the Bessel functions, which are the wave numbers of the unit disk."""

from functools import cache

import numpy as np
from scipy.special import jv

from hopfscope.core.schema import Floats, Integers

_EXACT_BELOW = 264
"""The zeros below this are solved for. They are more than a disk lists as modes, and the rest only serve as marks."""
_FIRST_PHASE = 2 / 3 * 1.018792971647471**1.5
"""The phase of the first zero, from that of Ai′. The later ones are near π(m + 1/4)."""
_MOST_STEPS, _LAST_STEP = 8, 1e-5
"""Halley's method cubes the error, so after a step of this length only rounding is left."""


def _estimates(order: Integers, rank: Integers) -> Floats:
    """The leading term of the expansion that is uniform in n: s − n·atan(s/n) is the phase, where s² = j² − n².

    Its error falls like j^(−1/3) for the first zero of an order, and like 1/j along the others.
    """
    phase, n = np.where(rank, np.pi * (rank + 0.25), _FIRST_PHASE), 1.0 * order
    s = phase + np.cbrt(3 * phase * n * n)
    for _ in range(_MOST_STEPS):
        s = s - (s - n * np.arctan2(s, n) - phase) * (1 + (n / s) ** 2)
    return np.hypot(s, n)


@cache
def _table() -> Floats:
    """zeros[order, rank], by Halley's method. Bessel's equation gives the higher derivatives from J and J′."""
    orders, ranks = np.indices((_EXACT_BELOW, int(_EXACT_BELOW / np.pi) + 1))
    zeros = _estimates(orders, ranks)
    zeros[0, 0] = 0
    moving = (zeros > 0) & (zeros < _EXACT_BELOW)
    for _ in range(_MOST_STEPS):
        n, x = orders[moving], zeros[moving]
        value, damping = jv(n, x), 1 - (n / x) ** 2
        first = jv(n - 1, x) - n / x * value
        second = -first / x - damping * value
        third = first / x**2 - second / x - damping * first - 2 * n * n / x**3 * value
        step = first / (second - first * third / (2 * second))
        zeros[moving] -= step
        moving[moving] = np.abs(step) > _LAST_STEP
    return zeros


def slope_zeros(order: Integers, rank: Integers) -> Floats:
    """Zero number `rank` of J′ of this order, counted from 0. That of the constant mode, at 0, is among them."""
    table = _table()
    is_listed = (order < table.shape[0]) & (rank < table.shape[1])
    listed = table[order * is_listed, rank * is_listed]
    return listed if np.all(is_listed) else np.where(is_listed, listed, _estimates(order, rank))

"""The transform of a delay of any kind, and bounds on it, for compiled loops.

Each function takes the kinds and the lengths of all the terms at one point, since a delay's shape stands behind it.
"""

import cmath
import math
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Complexes, Floats
from hopfscope.delays import fixed, gamma, panels, uniform, window
from hopfscope.numerics.scalars import reciprocal, square
from hopfscope.numerics.tolerances import ROUNDING

IN_TRANSIT = 8
"""Added to the kind of a distributed delay, this gives that of what is in transit in it."""
_RADIUS, _POINTS = 0.25, 24
"""Near λ = 0 that transform cancels. It is then taken from so many points of a circle of this radius in λτ."""


class DelayKind(IntEnum):
    FIXED = 0
    UNIFORM = 1
    """The mean over the whole length, which is what is in transit in a fixed delay."""
    SHAPE = 2
    """No delay, but one more number of the distributed delay before it."""
    WINDOW = 3
    GAMMA = 4
    PANELS = 5
    TRUNCATED = 6
    """Panels that leave out the far tail of an endless kernel."""


@compiled(allocates=False)
def after_shapes(kinds: NDArray[np.int8], term: int) -> int:
    """The next term that is a delay, or else the number of terms."""
    for j in range(term + 1, len(kinds)):
        if kinds[j] != DelayKind.SHAPE:
            return j
    return len(kinds)


@compiled(allocates=False)
def _distributed(kinds: NDArray[np.int8], lengths: Floats, term: int, root: complex) -> tuple[complex, complex]:
    kind = kinds[term] % IN_TRANSIT
    if kind == DelayKind.GAMMA:
        return gamma.transform(lengths[term], lengths[term + 1], lengths[term + 2], root)
    if kind == DelayKind.WINDOW:
        return window.transform(lengths[term], lengths[term + 1], root)
    return panels.transform(lengths[term : after_shapes(kinds, term)], root)


@compiled(allocates=False)
def _extent(kinds: NDArray[np.int8], lengths: Floats, term: int) -> float:
    """The last age of a distributed delay. For a gamma kernel it is the mean plus the scale."""
    if kinds[term] % IN_TRANSIT < DelayKind.PANELS:
        return lengths[term] + lengths[term + 1]
    return panels.last_age(lengths[term : after_shapes(kinds, term)])


@compiled(allocates=False)
def _in_transit(kinds: NDArray[np.int8], lengths: Floats, term: int, root: complex) -> tuple[complex, complex]:
    """(1 − T(λ))/(λτ) and its derivative in λ."""
    length, radius = lengths[term], _RADIUS / _extent(kinds, lengths, term)
    is_near, value, slope = square(root) < (radius / 5) ** 2, 0j, 0j
    for k in range(_POINTS if is_near else 1):
        point = cmath.rect(radius, 2 * math.pi * k / _POINTS) if is_near else root
        whole, change = _distributed(kinds, lengths, term, point)
        own = (1 - whole) * reciprocal(point * length)
        if not is_near:
            return own, -(change / length + own) * reciprocal(point)
        pull = reciprocal(point - root)
        value += own * point * pull / _POINTS
        slope += own * point * pull * pull / _POINTS
    return (value, slope) if root.imag else (complex(value.real, 0.0), complex(slope.real, 0.0))


@compiled(allocates=False)
def delay_transform(kinds: NDArray[np.int8], lengths: Floats, term: int, root: complex) -> tuple[complex, complex]:
    """The transform T(λ) of one delay, and its derivative in λ."""
    kind, length = kinds[term], lengths[term]
    if kind == DelayKind.SHAPE:
        return 0j, 0j
    if kind == DelayKind.FIXED or length == 0:
        return fixed.transform(length, root)
    if kind == DelayKind.UNIFORM:
        return uniform.transform(length, root)
    return _distributed(kinds, lengths, term, root) if kind < IN_TRANSIT else _in_transit(kinds, lengths, term, root)


@compiled(allocates=False)
def transform_bound(kinds: NDArray[np.int8], lengths: Floats, term: int, shift: float, omega: float) -> float:
    """A bound on |T(λ)| for Re λ ≥ shift and |Im λ| ≥ omega. Times the length of the delay, it bounds |T′(λ)| too.

    It is infinite where the transform does not exist.
    """
    kind, length = kinds[term], lengths[term]
    if kind == DelayKind.SHAPE:
        return 0.0
    if kind == DelayKind.FIXED or length == 0:
        return fixed.bound(length, shift)
    if kind == DelayKind.UNIFORM:
        return uniform.bound(length, shift)
    if kind == DelayKind.GAMMA:
        return gamma.bound(length, lengths[term + 1], lengths[term + 2], shift, omega)
    extent = _extent(kinds, lengths, term)
    growth = uniform.bound(extent, shift)
    if kind == DelayKind.WINDOW:
        return growth * window.fading(lengths[term + 1], omega)
    if kind % IN_TRANSIT >= DelayKind.PANELS:
        own = panels.bound(lengths[term : after_shapes(kinds, term)], shift, omega if kind < IN_TRANSIT else 0.0)
        growth = min(growth, own if kind < IN_TRANSIT else max(own, 1.0))
    if kind == DelayKind.GAMMA + IN_TRANSIT and shift < 0:
        growth = gamma.bound(length, lengths[term + 1], lengths[term + 2], shift, 0.0)
        growth /= abs(1 + shift * lengths[term + 1])
    return growth if kind < IN_TRANSIT else growth * max(1.0, extent / (2 * length))


@compiled(allocates=False)
def transform_change(
    kinds: NDArray[np.int8], lengths: Floats, drift: Floats, term: int, root: complex, step: float
) -> float:
    """A bound on the change of T from λ up to λ + i·step, while each length and shape moves by its `drift`.

    On the imaginary axis, moving every age by d changes T by at most ωd. The scale θ of a gamma kernel changes log T
    at a rate of at most ω²/2 times the mean. For the other shapes only the bound 2 is known.
    """
    kind, length, omega = kinds[term], lengths[term], root.imag + step
    moved = drift[term]
    if kind == DelayKind.WINDOW:
        moved += drift[term + 1]
    elif kind == DelayKind.GAMMA:
        moved += 2 * drift[term + 2] + drift[term + 1] * omega * (length + drift[term]) / 2
    elif kind > DelayKind.GAMMA:
        for j in range(term, after_shapes(kinds, term)):
            if drift[j] > 0:
                return 2.0
    change = min(2.0, step * length + omega * moved) + ROUNDING * (1 + root.imag * length)
    if kind == DelayKind.FIXED and root.real == 0:
        return change
    # In a family, the member that fades least bounds the others.
    if moved > 0 and kind == DelayKind.WINDOW:
        return change * window.fading(lengths[term + 1] - drift[term + 1], root.imag)
    if moved > 0 and kind == DelayKind.GAMMA:
        least, spread = lengths[term + 1] - drift[term + 1], length - drift[term] - lengths[term + 2] - drift[term + 2]
        if not (least > 0 and spread > 0):
            return change
        return change * gamma.bound(spread * least / (lengths[term + 1] + drift[term + 1]), least, 0.0, 0.0, root.imag)
    return change * transform_bound(kinds, lengths, term, root.real, root.imag)


@compiled(allocates=False)
def transform_each(kinds: NDArray[np.int8], lengths: Floats, roots: Complexes, out: Complexes) -> None:
    for i in range(len(roots)):
        for j in range(len(kinds)):
            out[0, i, j], out[1, i, j] = delay_transform(kinds, lengths[i], j, roots[i])

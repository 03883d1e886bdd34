"""How many roots of det Δ lie to the right of the line Re λ = shift, by the argument principle.

    count = N/2 − (the turn of arg det Δ(shift + iω) as ω goes from 0 to ∞) / π

A step from ω to ω + h is certified: Δ(ω + h) = Δ(ω)(I + Y) with |Y| ≤ |Δ(ω)⁻¹|·B(h), where B(h) bounds the change
of each entry, and `loop_gains` shows that det(I + Y) neither vanishes nor turns by π on the way. The walk ends where
the diagonal of Δ dominates for good.

By Rouché's theorem, a wider B certifies the same count for a whole family of matrices at once.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.delays.transforms import DelayKind, transform_bound, transform_change
from hopfscope.numerics.elimination import invert, loop_gains
from hopfscope.numerics.scalars import square
from hopfscope.numerics.tolerances import NEGLIGIBLE, ROUNDING
from hopfscope.roots.assembly import Scratch, fill

_MOST_GAIN, _MOST_TOTAL_GAIN = 0.95, 2.3
"""For q ≤ 0.95, arcsin q ≤ 1.32 q. Gains that add up to 2.3 therefore turn the determinant by less than π."""
_MOST_USED_BY_FAMILY = 0.85
"""If the family's width alone takes more than this of what a step may do, the steps would only get ever shorter."""
_SHORTENINGS = 60
"""Each one takes a step down to 0.4 of its length or less, so that these reach rounding from any start."""
_FIRST_MARGIN, _MARGINS = 1e-13, 16
"""A root on the axis is passed at this fraction of the fastest rate, and then at ten times as much, and so on."""
_LEAST_RATE = 1e-86
"""What stands for the fastest rate of a matrix of zeros."""


class NoCount(IntEnum):
    """What a compiled count returns in place of a number of roots. Every member is negative."""

    UNCERTAIN = -1
    """A root is on the line to within rounding, or some member of the family may have one there."""
    TOO_LONG = -2
    """The count needs more steps than it was allowed."""


class Uncertainty(NamedTuple):
    """The family around a characteristic matrix for which a count is to hold."""

    spread: Floats
    """How much the matrices of all the terms together may differ, entry by entry."""
    drift: Floats
    """How much each length or shape may differ. It must be zero unless the line is the imaginary axis."""


@compiled(allocates=False)
def axis_crossing(before: complex, after: complex) -> int:
    """+1 or −1 if the short way between two values crosses the negative real axis, anticlockwise or clockwise."""
    cross = before.real * after.imag - before.imag * after.real
    if before.imag >= 0:
        return 1 if after.imag < 0 and cross > 0 else 0
    return -1 if after.imag >= 0 and cross < 0 else 0


@compiled(allocates=False)
def _split_off_diagonal(matrices: Floats, delays: Delays, shift: float, scratch: Scratch) -> None:
    """Set `scratch.diagonal` and `scratch.rest` for the line Re λ = shift."""
    size, rest = matrices.shape[1], scratch.rest
    for i in range(size):
        for k in range(size):
            undelayed = 0.0
            for j in range(len(matrices)):
                undelayed += matrices[j, i, k] if delays.lengths[j] == 0 else 0.0
            rest[i, k] = abs(undelayed) if i != k else 0.0
            if i == k:
                scratch.diagonal[i] = shift - undelayed
    for j in range(len(matrices)):
        if delays.lengths[j] != 0:
            growth = transform_bound(delays.kinds, delays.lengths, j, shift, 0.0)
            for i in range(size):
                for k in range(size):
                    rest[i, k] += abs(matrices[j, i, k]) * growth if matrices[j, i, k] != 0 else 0.0


@compiled(allocates=False)
def _gain_against_diagonal(omega: float, scratch: Scratch) -> float:
    """The sum of the loop gains of the rest of Δ against its diagonal, or ∞ unless each is below 1. It falls with ω."""
    size, rest = len(scratch.diagonal), scratch.rest
    for i in range(size):
        diagonal = math.sqrt(scratch.diagonal[i] ** 2 + omega**2)
        if not rest[i, i] < diagonal:
            return np.inf
        for k in range(size):
            scratch.gains[i, k] = rest[i, k] * ((1 + NEGLIGIBLE) / diagonal)
    return loop_gains(scratch.gains)[1]


@compiled(allocates=False)
def frequency_bound(matrices: Floats, delays: Delays, shift: float, scratch: Scratch) -> float:
    """A bound on |Im λ| for the roots on the line Re λ = shift. It is 0 if the diagonal dominates all along it."""
    _split_off_diagonal(matrices, delays, shift, scratch)
    if _gain_against_diagonal(0.0, scratch) < np.inf:
        return 0.0
    high = 0.0
    for entry in scratch.rest.flat:
        high += 1.01 * entry
    for factor in (1 / 16, 1 / 2, 15 / 16):
        for _ in range(30):
            if not _gain_against_diagonal(high * factor, scratch) < np.inf:
                break
            high *= factor
    return high


@compiled(allocates=False)
def _allowance_used(
    matrices: Floats, delays: Delays, family: Uncertainty, root: complex, step: float, scratch: Scratch
) -> float:
    """How much of what a certified step may do this one does. The step is certified if that is at most 1."""
    size, change, gains = matrices.shape[1], scratch.change, scratch.gains
    for i in range(size):
        for k in range(size):
            change[i, k], gains[i, k] = family.spread[i, k], 0.0
        change[i, i] += step + ROUNDING * (abs(root.real) + root.imag)
    for j in range(len(matrices)):
        if delays.kinds[j] == DelayKind.SHAPE:
            continue
        fraction = transform_change(delays.kinds, delays.lengths, family.drift, j, root, step)
        for i in range(size):
            for k in range(size):
                change[i, k] += fraction * abs(matrices[j, i, k]) if matrices[j, i, k] != 0 else 0.0
    for i in range(size):
        for m in range(size):
            factor = scratch.inverse[i, m]
            for k in range(size):
                gains[i, k] += factor * change[m, k]
    largest, total = loop_gains(gains)
    return max(largest / _MOST_GAIN, total / _MOST_TOTAL_GAIN) if largest < 1 else largest / _MOST_GAIN


@compiled(allocates=False, inline=True)
def _nearness(scratch: Scratch) -> float:
    """A size of Δ⁻¹ that is free of units, and grows as a root draws near. The moduli go into `scratch.inverse`."""
    inverse, nearness = scratch.inverse, 0.0
    for i in range(len(inverse)):
        for k in range(len(inverse)):
            inverse[i, k] = math.sqrt(square(scratch.space.delta[i, k]))
        nearness += inverse[i, i]
        for k in range(i):
            nearness += math.sqrt(inverse[i, k] * inverse[k, i])
    return nearness if nearness > 0 else 1.0


@compiled(allocates=False)
def _closed_count(diagonal: Floats, omega: float, first: complex, last: complex, turns: int) -> int:
    """The count from the walk so far, given that past ω the determinant stays within π of its diagonal's product."""
    expected = 0.0
    for entry in diagonal:
        expected += math.atan2(omega, entry)
    angle = math.atan2(abs(last.imag), last.real) * (1 if last.imag >= 0 else -1) + 2 * np.pi * turns
    laps = math.floor((angle - expected) / (2 * np.pi) + 0.5)
    return (1 if first.real < 0 else 0) - 2 * laps


@compiled(allocates=False)
def count_roots(
    matrices: Floats, delays: Delays, family: Uncertainty, shift: float, steps: int, scratch: Scratch
) -> int:
    """The number of roots with Re λ > shift that every member of the family has, or a `NoCount`."""
    size = matrices.shape[1]
    _split_off_diagonal(matrices, delays, shift, scratch)
    for i in range(size):
        for k in range(size):
            scratch.rest[i, k] += family.spread[i, k]
            for j in range(len(matrices)):
                if delays.lengths[j] == 0 and family.drift[j] > 0:
                    scratch.rest[i, k] += 2 * abs(matrices[j, i, k])

    omega, stride, turns, first, last = 0.0, 1.0, 0, 0j, 0j
    for taken in range(steps):
        root = complex(shift, omega)
        fill(matrices, delays, root, scratch.space.delta)
        phase = invert(scratch.space.delta, scratch.space.pivots)
        if not square(phase) > 0.5:
            return NoCount.UNCERTAIN.value
        if taken:
            turns += axis_crossing(last, phase)
        else:
            first = phase
        last = phase
        if _gain_against_diagonal(omega, scratch) <= 2:
            return _closed_count(scratch.diagonal, omega, first, last, turns)

        nearness = _nearness(scratch)
        step = stride / nearness
        for attempt in range(_SHORTENINGS):
            suspect = attempt == 2 or (attempt == 0 and taken % 4 == 3)
            if suspect and not _allowance_used(matrices, delays, family, root, 0.0, scratch) < _MOST_USED_BY_FAMILY:
                return NoCount.UNCERTAIN.value
            used = _allowance_used(matrices, delays, family, root, step, scratch)
            if used <= 1:
                break
            step *= max(0.1, min(0.85 / used, 0.7 if attempt == 0 else 0.4))
        if not used <= 1:
            return NoCount.UNCERTAIN.value
        omega += step
        stride = step * nearness * min(4.0, 0.92 / used)
    return NoCount.TOO_LONG.value


@compiled
def count_each(
    matrices: Floats, delays: Delays, spreads: Floats, steps: int, scratch: Scratch
) -> tuple[Integers, Floats]:
    """For each of matrices[s, term, row, column], the roots with Re λ > margin or `NoCount.TOO_LONG`, and that margin.

    The margin is 0 unless a root is on the imaginary axis to within spreads[s]. Then it is just wide enough to pass it.
    """
    counts, margins = np.empty(len(matrices), dtype=np.int64), np.zeros(len(matrices))
    drift = np.zeros(matrices.shape[1])
    for s in range(len(matrices)):
        own, family = Delays(delays.kinds, delays.lengths[s]), Uncertainty(spreads[s], drift)
        for _ in range(_MARGINS):
            count = count_roots(matrices[s], own, family, margins[s], steps, scratch)
            if count != NoCount.UNCERTAIN:
                break
            if margins[s] == 0:
                rate = frequency_bound(matrices[s], own, 0.0, scratch)
                for i in range(matrices.shape[2]):
                    rate = max(rate, abs(matrices[s, 0, i, i]))
                margins[s] = _FIRST_MARGIN * (rate if rate > 0 else _LEAST_RATE)
            else:
                margins[s] *= 10
        counts[s] = count if count >= 0 else NoCount.TOO_LONG.value
    return counts, margins

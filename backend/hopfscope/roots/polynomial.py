"""The characteristic function written out as a quasi-polynomial, p(λ) = Σ_t T_t(λ) Σ_a terms[t, 0, a]·λ^a.

T_t is the transform of a sum of the model's delays, which must be fixed. Term 0 is undelayed and has a positive
coefficient of λ^n, and the others are of lower degree. For a few species this form is many times cheaper than the
matrix, and it allows longer certified steps, since between two frequencies p stays within h²/8·max|p″| of its chord.
Where term 0 outweighs the others, p stays within a right angle of it, and the steps need not resolve any delay.
"""

import math
from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.delays import fixed
from hopfscope.delays.delay import Delays
from hopfscope.numerics.scalars import reciprocal, square
from hopfscope.numerics.tolerances import NEGLIGIBLE
from hopfscope.roots.winding import NoCount, axis_crossing


class _Bounds(NamedTuple):
    """Bounds on these quantities along the imaginary axis, up to a frequency of which each is a polynomial."""

    own_bend: float
    """The second derivative of term 0."""
    delayed_bend: float
    """The second derivatives of the other polynomials, without their transforms."""
    bend: float
    """The second derivative of p."""
    radius: float
    """What the coefficients of the family can change."""
    drift: float
    """What the delays of the family can change, per unit of frequency."""
    lower: float
    """All of p but its term in λ^n."""


BOUNDS = len(_Bounds._fields)
"""The columns of the work space in which `count_polynomial` keeps the coefficients of these polynomials."""
_LEAST_ROOM = 0.1
"""Where the family comes nearer to zero than this fraction of its width, the steps would only get ever shorter."""


@compiled(allocates=False)
def polynomial_step(terms: Floats, delays: Delays, root: complex) -> complex:
    """Newton's step p/p′."""
    value, slope = 0j, 0j
    for t in range(len(terms)):
        part, derivative = 0j, 0j
        for a in range(terms.shape[2] - 1, -1, -1):
            derivative = derivative * root + part
            part = part * root + terms[t, 0, a]
        factor, change = fixed.transform(delays.lengths[t], root)
        value += part * factor
        slope += derivative * factor + part * change
    return value * reciprocal(slope)


@compiled(allocates=False)
def polynomial_bound(terms: Floats) -> float:
    """Roughly the largest |λ| of a root with Re λ ≥ 0."""
    degree, largest = terms.shape[2] - 1, 0.0
    for a in range(degree):
        size = 0.0
        for t in range(len(terms)):
            size += abs(terms[t, 0, a])
        largest = max(largest, size ** (1 / (degree - a)))
    return 1.5 * largest


@compiled(allocates=False)
def _on_axis(terms: Floats, delays: Delays, omega: float) -> tuple[complex, complex, float]:
    """p(iω), its term 0, and the sum of the moduli of the others."""
    value, own, delayed = 0j, 0j, 0.0
    for t in range(len(terms)):
        x, y = 0.0, 0.0
        for a in range(terms.shape[2]):
            x, y = terms[t, 0, np.uint32(terms.shape[2] - 1 - a)] - y * omega, x * omega
        if t:
            value += complex(x, y) * fixed.transform(delays.lengths[t], complex(0.0, omega))[0]
            delayed += math.sqrt(x * x + y * y)
        else:
            own = complex(x, y)
    return own + value, own, delayed


@compiled(allocates=False)
def _tabulate(terms: Floats, delays: Delays, radii: Floats, drift: Floats, bounds: Floats) -> None:
    """Write the coefficient of ω^a in each of the `_Bounds` into the row bounds[a]."""
    degree = terms.shape[2] - 1
    for a in range(degree + 1):
        own, others, bend, radius, drifting, lower = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for t in range(len(terms)):
            size, delay = abs(terms[t, 0, a]), delays.lengths[t]
            second = (a + 2) * (a + 1) * abs(terms[t, 0, a + 2]) if a + 2 <= degree else 0.0
            first = (a + 1) * abs(terms[t, 0, a + 1]) if a + 1 <= degree else 0.0
            radius += radii[t, 0, a] + NEGLIGIBLE * size
            lower += size + radii[t, 0, a] if a < degree else 0.0
            if t:
                others += second
                bend += second + delay * (2 * first + delay * size)
                drifting += size * (drift[t] + NEGLIGIBLE * delay)
            else:
                own = second
        for column, value in enumerate(_Bounds(own, others, own + bend, radius, drifting, lower)):
            bounds[a, column] = value


@compiled(allocates=False, inline=True)
def _bounds_up_to(omega: float, bounds: Floats) -> _Bounds:
    own_bend, delayed_bend, bend, radius, drift, lower, power = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0
    for a in range(len(bounds)):
        own_bend += power * bounds[a, 0]
        delayed_bend += power * bounds[a, 1]
        bend += power * bounds[a, 2]
        radius += power * bounds[a, 3]
        drift += power * bounds[a, 4]
        lower += power * bounds[a, 5]
        power *= omega
    return _Bounds(own_bend, delayed_bend, bend, radius, drift, lower)


@compiled(allocates=False)
def _clearance(start: complex, end: complex) -> float:
    """The distance from 0 to the chord between two values."""
    chord = end - start
    along = -(start.real * chord.real + start.imag * chord.imag) / square(chord)
    return math.sqrt(square(start + (min(along, 1.0) if along > 0 else 0.0) * chord))


@compiled(allocates=False)
def count_polynomial(terms: Floats, delays: Delays, radii: Floats, drift: Floats, steps: int, bounds: Floats) -> int:
    """The roots with Re λ > 0 of every function within `radii` and `drift` of this one, or a `NoCount`."""
    degree = terms.shape[2] - 1
    _tabulate(terms, delays, radii, drift, bounds)
    last, last_own, last_delayed = _on_axis(terms, delays, 0.0)
    at_zero = _bounds_up_to(0.0, bounds)
    negative, room = last.real < 0, abs(last.real) - at_zero.radius
    if not room > _LEAST_ROOM * abs(last.real):
        return NoCount.UNCERTAIN.value
    bend = at_zero.own_bend if abs(last_own.real) > 2 * last_delayed else at_zero.bend
    omega, step, turns = 0.0, math.sqrt(4 * room / bend) if bend > 0 else room, 0
    for _ in range(steps):
        top, sag = omega + step, step * step / 8
        bound = _bounds_up_to(top, bounds)
        value, own, delayed = _on_axis(terms, delays, top)
        lead = _clearance(last_own, own) - max(last_delayed, delayed) - bound.radius
        if lead > sag * (bound.own_bend + bound.delayed_bend):
            # Term 0 outweighs the rest throughout the step, so p turns as it does.
            turns += axis_crossing(last, last_own) + axis_crossing(last_own, own) + axis_crossing(own, value)
            step *= 2.0 if omega < 3 * step else 1.5
        else:
            error, spread, distance = sag * bound.bend, bound.radius + top * bound.drift, _clearance(last, value)
            if not distance > error + spread:
                # The curve passes within `error` of the chord, so here it comes too close for the family.
                if step < 0.3 * top and (distance + error < 1.15 * spread or error < 0.05 * spread):
                    return NoCount.UNCERTAIN.value
                step *= 0.5 if distance < spread else max(0.3, min(0.7, math.sqrt((distance - spread) / error)))
                continue
            turns += axis_crossing(last, value)
            room = math.sqrt(square(value)) - spread
            if room < _LEAST_ROOM * spread:
                return NoCount.UNCERTAIN.value
            leap = 2.0 if square(own) > 2.5 * (delayed + bound.radius) ** 2 else 0.0
            step *= max(leap, min(3.0, math.sqrt(0.6 * room / error)))
        omega, last, last_own, last_delayed = top, value, own, delayed
        leading = terms[0, 0, degree] - radii[0, 0, degree]
        for _ in range(degree):
            leading *= top
        if leading > bound.lower:
            # From here on p stays within a right angle of (iω)^n, whose argument is `quarter` right angles.
            quarter = (degree + 1) % 4 - 1
            turns += axis_crossing(last, complex(1 - abs(quarter), quarter if quarter < 2 else 0))
            return (degree - quarter) // 2 - 2 * turns + negative
    return NoCount.TOO_LONG.value

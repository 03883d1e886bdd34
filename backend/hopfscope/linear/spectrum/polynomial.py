"""The characteristic function written out: p(λ) = Σ_t e^(−λ·delays[t]) Σ_a terms[t, 0, a] λ^a.

Term 0 is undelayed and monic, and the others are of lower degree. For a few species this is many times cheaper than
the matrix, and it allows longer certified steps: between two frequencies p stays within h²/8·max|p″| of its chord.
"""

import math

from hopfscope.core.kernel import kernel
from hopfscope.core.schema import Floats
from hopfscope.linear.spectrum.matrix import lag, reciprocal, square
from hopfscope.linear.spectrum.winding import TOO_LONG, UNCERTAIN, axis_crossing

_ROUNDING = 1e-12
# The rows of the table of bounds, each a polynomial in ω.
_BEND, _DELAYED, _SPREAD, _LOWER = range(4)


@kernel(allocates=False)
def polynomial_step(terms: Floats, delays: Floats, root: complex) -> complex:
    """p/p′."""
    value, slope = 0j, 0j
    for t in range(len(delays)):
        part, derivative = 0j, 0j
        for a in range(terms.shape[2] - 1, -1, -1):
            derivative = derivative * root + part
            part = part * root + terms[t, 0, a]
        factor, change = lag(root, delays[t])
        value += part * factor
        slope += derivative * factor + part * change
    return value * reciprocal(slope)


@kernel(allocates=False)
def polynomial_reach(terms: Floats) -> float:
    """Roughly the largest |λ| of a root with Re λ ≥ 0."""
    degree, largest = terms.shape[2] - 1, 0.0
    for a in range(degree):
        size = 0.0
        for t in range(len(terms)):
            size += abs(terms[t, 0, a])
        largest = max(largest, size ** (1 / (degree - a)))
    return 1.5 * largest


@kernel(allocates=False)
def _on_axis(terms: Floats, delays: Floats, omega: float) -> complex:
    real, imag = 0.0, 0.0
    for t in range(len(delays)):
        x, y = 0.0, 0.0
        for a in range(terms.shape[2] - 1, -1, -1):
            x, y = terms[t, 0, a] - y * omega, x * omega
        if delays[t] != 0:
            cos, sin = math.cos(omega * delays[t]), math.sin(omega * delays[t])
            x, y = x * cos + y * sin, y * cos - x * sin
        real, imag = real + x, imag + y
    return complex(real, imag)


@kernel(allocates=False)
def _tabulate(terms: Floats, delays: Floats, radii: Floats, drift: Floats, bounds: Floats) -> None:
    """Bounds on |p″| of the delayed terms, on their size, on the spread of the family, and on |p − λ^n|."""
    degree = terms.shape[2] - 1
    for a in range(degree + 1):
        for row in range(4):
            bounds[row, a] = 0.0
    for a in range(degree):
        for t in range(len(delays)):
            size, delay = abs(terms[t, 0, a]), delays[t]
            bounds[_LOWER, a] += size + radii[t, 0, a]
            bounds[_SPREAD, a] += radii[t, 0, a] + _ROUNDING * size
            bounds[_SPREAD, a + 1] += size * (drift[t] + _ROUNDING * delay)
            if t:
                bounds[_DELAYED, a] += size
                bounds[_BEND, a] += delay * delay * size
                if a >= 1:
                    bounds[_BEND, a - 1] += 2 * a * delay * size
                if a >= 2:
                    bounds[_BEND, a - 2] += a * (a - 1) * size


@kernel(allocates=False)
def count_polynomial(terms: Floats, delays: Floats, radii: Floats, drift: Floats, steps: int, bounds: Floats) -> int:
    """The roots with Re λ > 0 of every function within `radii` and `drift` of this one, `UNCERTAIN` or `TOO_LONG`."""
    degree = terms.shape[2] - 1
    _tabulate(terms, delays, radii, drift, bounds)
    first, scale = 0.0, 0.0
    for t in range(len(delays)):
        first += terms[t, 0, 0]
    room = abs(first) - bounds[_SPREAD, 0]
    if not room > 0.1 * abs(first):
        return UNCERTAIN
    for t in range(len(delays)):
        scale += abs(terms[t, 0, 1]) + delays[t] * abs(terms[t, 0, 0])
    bend = bounds[_BEND, 0] + (2 * abs(terms[0, 0, 2]) if degree > 1 else 0.0)
    step = math.sqrt(4 * room / bend) if bend > 0 else room / scale if scale > 0 else 1.0
    omega, last, turns = 0.0, complex(first, 0.0), 0
    for _ in range(steps):
        top = omega + step
        bend, delayed, spread, lower, plain, power = 0.0, 0.0, bounds[_SPREAD, degree], 0.0, 0.0, 1.0
        for a in range(degree - 1, -1, -1):
            bend = bend * top + bounds[_BEND, a]
            delayed = delayed * top + bounds[_DELAYED, a]
            spread = spread * top + bounds[_SPREAD, a]
            lower = lower * top + bounds[_LOWER, a]
            power *= top
            if a >= 1:
                plain = plain * top + (a + 1) * a * abs(terms[0, 0, a + 1])
        sag = step * step / 8
        error = sag * plain + min(sag * bend, 2 * delayed)
        value = _on_axis(terms, delays, top)
        chord = value - last
        along = -(last.real * chord.real + last.imag * chord.imag) / square(chord)
        distance = math.sqrt(square(last + (min(along, 1.0) if along > 0 else 0.0) * chord))
        if not distance > error + spread:
            # The curve passes within `error` of the chord, so it comes too close for the family here.
            if distance + error < 1.15 * spread and step < 0.3 * top or error < 0.05 * spread and step < 0.3 * top:
                return UNCERTAIN
            step *= 0.5 if distance < spread else max(0.3, min(0.7, math.sqrt((distance - spread) / error)))
            continue
        turns += axis_crossing(last, value)
        omega, last = top, value
        if power > lower:
            quarter = (degree + 1) % 4 - 1
            turns += axis_crossing(last, complex(1 - abs(quarter), quarter if quarter < 2 else 0))
            return (degree - quarter) // 2 - 2 * turns + (1 if first < 0 else 0)
        room = math.sqrt(square(value)) - spread
        if room < 0.1 * spread:
            return UNCERTAIN
        step *= min(3.0, math.sqrt(0.7 * room / error))
    return TOO_LONG

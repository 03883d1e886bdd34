"""A delay with a gamma distribution: after a fixed lag, the density is proportional to r^(p − 1)·e^(−r/θ).

Its numbers are the mean, the scale θ and the lag, so the shape is p = (mean − lag)/θ. The transform
e^(−λ·lag)·(1 + λθ)^(−p) exists for Re λ > −1/θ. There it has a pole if p is whole, and otherwise a branch point.
"""

import cmath
import math

import numpy as np
from scipy.special import gammainccinv, gammaincinv, xlogy

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.delays import fixed
from hopfscope.delays.density import LEFT_OUT, Density
from hopfscope.numerics.scalars import reciprocal, square

_WHOLE, _MOST_FACTORS = 1e-14, 8
"""A shape within this fraction of a whole number is that number, and up to this one the power is a product."""
_PIECES, _GRADING = 12, 3.0
"""The density is a polynomial on each of so many pieces, and toward a singular start on pieces in this ratio."""
_NEAREST = 1e-290
"""The pieces come no nearer to the start than this many scales."""


@compiled(allocates=False)
def whole_shape(mean: float, scale: float, lag: float) -> int:
    """The shape if it is whole, and otherwise 0."""
    shape = math.floor((mean - lag) / scale + 0.5) if 0 < mean - lag < 1e9 * scale else 0
    return shape if abs(mean - lag - shape * scale) <= _WHOLE * mean else 0


@compiled(allocates=False)
def transform(mean: float, scale: float, lag: float, root: complex) -> tuple[complex, complex]:
    """The transform and its derivative in λ. Left of −1/θ they are continued, with a cut along the real axis."""
    if scale == 0:
        return fixed.transform(mean, root)
    z = root * scale
    stage, value, shape = reciprocal(1 + z), fixed.transform(lag, root)[0], whole_shape(mean, scale, lag)
    if 0 < shape <= _MOST_FACTORS:
        for _ in range(shape):
            value *= stage
    else:
        modulus = math.log1p(2 * z.real + square(z)) if z.real > -0.5 else math.log(square(1 + z))
        value *= cmath.exp(complex(modulus / 2, math.atan2(z.imag, 1 + z.real)) * ((lag - mean) / scale))
    return value, -value * (lag + (mean - lag) * stage)


@compiled(allocates=False)
def bound(mean: float, scale: float, lag: float, shift: float, omega: float) -> float:
    """A bound on |T| and on |T′|/mean where Re λ ≥ shift and |Im λ| ≥ omega."""
    if scale == 0:
        return fixed.bound(mean, shift)
    if not 1 + shift * scale > 0:
        return math.inf
    modulus = math.log1p(scale * (2 * shift + scale * (shift**2 + omega**2))) / 2
    return math.exp(-shift * lag - modulus * (mean - lag) / scale - min(modulus, 0.0))


def density(numbers: Floats) -> Density:
    mean, scale, lag = numbers[:3]
    shape = (mean - lag) / scale
    low, high = max(gammaincinv(shape, LEFT_OUT), _NEAREST), gammainccinv(shape, LEFT_OUT)
    edges = np.linspace(low, high, _PIECES + 1)
    if not whole_shape(mean, scale, lag):
        levels = max(math.ceil(math.log(edges[1] / low, _GRADING)), 1)
        edges = np.append(np.geomspace(low, edges[1], levels + 1), edges[2:])

    def values(ages: Floats) -> Floats:
        return np.asarray(np.exp(xlogy(shape - 1, ages / (shape * scale)) + shape - ages / scale))

    return Density(lag, scale * edges, values)

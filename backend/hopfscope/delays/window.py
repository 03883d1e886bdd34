"""A delay that is spread evenly over a window of ages. Its numbers are the mean and half the width."""

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.delays import fixed, uniform
from hopfscope.delays.density import Density


@compiled(allocates=False)
def transform(mean: float, half: float, root: complex) -> tuple[complex, complex]:
    """The transform of a fixed delay up to the window times that of the mean over it, and its derivative in λ."""
    lag, lag_slope = fixed.transform(mean - half, root)
    value, slope = uniform.transform(2 * half, root)
    return lag * value, lag_slope * value + lag * slope


@compiled(allocates=False)
def fading(half: float, omega: float) -> float:
    """By how much |T| and |T′| have fallen below their bounds at this frequency. T is a sine over ω·half."""
    return 3 / max(omega * half, 3.0)


def density(numbers: Floats) -> Density:
    mean, half = numbers[:2]
    return Density(mean - half, np.array([0, 2 * half]), np.ones_like)

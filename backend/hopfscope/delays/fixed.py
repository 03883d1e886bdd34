"""A fixed delay, which reads u(t − τ)."""

import math

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.numerics.scalars import expi


@compiled(allocates=False)
def transform(length: float, root: complex) -> tuple[complex, complex]:
    """e^(−λτ) and its derivative in λ."""
    if length == 0:
        return 1 + 0j, 0j
    value = expi(-root.imag * length) * (math.exp(-root.real * length) if root.real != 0 else 1.0)
    return value, -length * value


@compiled(allocates=False)
def bound(length: float, shift: float) -> float:
    return math.exp(-shift * length) if shift != 0 else 1.0


def quadrature(degree: int) -> tuple[Floats, Floats]:
    return np.ones(1), np.ones(1)

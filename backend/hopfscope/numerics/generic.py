"""Values in general position: reproducible, but unrelated to any structure that a model may have."""

from collections.abc import Sequence

import numpy as np

from hopfscope.core.schema import Floats

GENERIC_FRACTION = 0.513
"""A place near the middle of a range. The middle itself is often a special value, such as 0."""

GENERIC_FRACTIONS = (0.37, 0.71)
"""Two places on a curve. What vanishes at one may do so by chance, but not at both."""

GENERIC_SHIFT = 0.0137
"""A relative change that is far above rounding, but too small to alter the character of a model."""


def generic_vector(size: int) -> Floats:
    """A vector with no symmetry and no zero entry, which is a safe start for inverse iteration."""
    return np.cos(np.arange(size))


def generic_values(values: Floats, varied: Sequence[int], shift: float = GENERIC_SHIFT) -> Floats:
    """`values` with the varied ones moved a little, off any special value and any coincidence between them."""
    moved = values.copy()
    for order, i in enumerate(varied):
        moved[i] += shift * np.sqrt(order + 1) * (abs(values[i]) or 1.0)
    return moved

"""Where two breaks pass each other.

The element between them shrinks and then grows again. So the values at the nodes turn back there, though the profile
does not, and no step along the tangent gets past. Shorter steps would only lead to an element too thin to compute with.
"""

from collections.abc import Callable

import numpy as np

from hopfscope.continuation.problem import V
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.numerics.tolerances import DIFFERENCE_STEP

_NEAR = 5e-3
"""The place is leapt over from within this fraction of the ranges."""
_LEAP = 2.37
"""The leap is this many times as long. With 2, a bisection would land exactly on the place."""


def beyond_collision(state: V, heading: V, collocation: Callable[[V], Collocation]) -> V | None:
    """A guess on the far side, if such a place lies just ahead. The unit `heading` changes only the parameters."""

    def gaps_at(distance: float) -> np.ndarray:
        return np.diff(collocation(state + heading * distance).breaks)

    gaps, before = gaps_at(0.0), gaps_at(-DIFFERENCE_STEP)
    if len(gaps) != len(before) or not (is_near := gaps * DIFFERENCE_STEP < (before - gaps) * _NEAR).any():
        return None
    distance = _LEAP * DIFFERENCE_STEP * float((gaps[is_near] / (before - gaps)[is_near]).max())
    return state + heading * distance if len(gaps_at(distance)) == len(gaps) else None

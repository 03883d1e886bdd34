"""A limiter that keeps a density from going negative where it is too small for the error control to see."""

from enum import IntEnum
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers

_REACH = 7
"""The distance, in cells, over which the stencil of diffusion moves mass."""
_SIDES = 4
"""A cell has at most this many sides."""
_NEIGHBOURHOOD = np.dtype([("weight", "f8"), ("near", "i4", (_REACH, _SIDES))], align=True)
"""The weight of a cell in the mass, and the cells that lie 1, 2, … away beyond each of its sides, or −1 for none."""


class Positivity(IntEnum):
    """What the equations guarantee of the sign of a species."""

    SIGNED = 0
    POSITIVE = 1
    POSITIVE_AND_MOVING = 2
    """The species cannot be negative, and it has a flux."""


def neighbourhoods_of(weights: Floats, adjacent: Integers | None = None) -> NDArray[Any]:
    """All that the limiter knows of a grid. adjacent[cell, side] is the next cell, or −1 if there is none."""
    table = np.empty(len(weights), dtype=_NEIGHBOURHOOD)
    table["weight"], table["near"] = weights, -1
    if adjacent is not None:
        near, sides, reached = table["near"], np.arange(adjacent.shape[1]), adjacent
        for distance in range(_REACH):
            near[:, distance, : len(sides)] = reached
            reached = np.where(reached < 0, -1, adjacent[reached, sides])
        # Round a short ring two sides lead to the same cell, which must give only once.
        for earlier, later in combinations(sides, 2):
            near[..., later][near[..., later] == near[..., earlier]] = -1
    return table


@compiled(allocates=False)
def _take_back(values: Floats, neighbourhoods: NDArray[Any], cell: int, owed: float) -> float:
    """Take the mass `owed` from the nearest cells that hold anything, and return what they could not give."""
    near = neighbourhoods[cell].near
    for distance in range(_REACH):
        held = 0.0
        for side in range(_SIDES):
            other = near[distance, side]
            if other >= 0 and values[np.uint32(other)] > 0:
                held += neighbourhoods[other].weight * values[other]
        if held > 0:
            kept = max(1 - owed / held, 0.0)
            for side in range(_SIDES):
                other = near[distance, side]
                if other >= 0 and values[other] > 0:
                    values[other] *= kept
            owed -= held
            if owed <= 0:
                return 0.0
    return owed


@compiled(allocates=False)
def _limit_overdrawn(values: Floats, before: Floats, positivity: int, neighbourhoods: NDArray[Any]) -> None:
    """The rare part of `limit_losses`. It stands apart so that the common part is small enough to be inlined."""
    owed = 0.0
    for i in range(len(values)):
        value, held = values[i], before[i]
        if value < 0:
            values[i] = held * (held / (2 * held - value))
            if positivity == Positivity.POSITIVE_AND_MOVING:
                owed += _take_back(values, neighbourhoods, i, neighbourhoods[i].weight * (values[i] - value))
    if owed == 0:
        return
    mass = 0.0
    for i in range(len(values)):
        mass += neighbourhoods[i].weight * values[i]
    if owed < mass:
        for i in range(len(values)):
            values[i] *= 1 - owed / mass


@compiled(allocates=False)
def limit_losses(values: Floats, before: Floats, positivity: int, neighbourhoods: NDArray[Any]) -> None:
    """Change `values` in place so that no cell of a positive species loses more than it held `before`.

    No linear method above first order keeps signs, so at the edge of an empty region a cell can be overdrawn. There the
    loss is weighted by new/old (Patankar's rule, which is of first order and positive). If the species moves, the cell
    has handed its neighbours what it did not have. That amount is taken back from them, so that mass is conserved.
    """
    if positivity == Positivity.SIGNED:
        return
    overdrawn = 0
    for i in range(len(values)):
        overdrawn += values[i] < 0
    if overdrawn:
        _limit_overdrawn(values, before, positivity, neighbourhoods)

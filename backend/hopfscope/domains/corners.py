"""Gauss's rule for a kernel that has kinks or jumps away from y = x, as a top hat does.

For each x the corners are located to rounding. A panel that holds some is integrated piece by piece, against the
polynomial through its nodes. The nodes so stay the same for every x, and only the smooth factor is interpolated.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from hopfscope.core.schema import Floats
from hopfscope.expressions.expression import ZERO, Expr, ordered, substitute, variable
from hopfscope.expressions.keys import X, Y
from hopfscope.expressions.kinks import kink_distances
from hopfscope.numerics.tolerances import COINCIDENT

PairValues: TypeAlias = Callable[[Expr, Floats, Floats], Floats]
"""The values of an expression of x and y, at two arrays of places from 0 to 1 that are broadcast against each other."""

_BRACKETS = np.linspace(0, 1, 257)
_BISECTIONS = 46
"""Corners are bracketed between these places and the corners found before. Bisection then takes them to rounding."""


def has_corners(kernel: Expr) -> bool:
    """Whether a kernel may have a jump anywhere, or a kink away from y = x."""
    on_the_diagonal = substitute(kink_distances([kernel]), {Y: variable(X)})
    return any(gap is not ZERO for gap in on_the_diagonal) or any(n.op in ("sign", "step") for n in ordered([kernel]))


def _corners(kernel: Expr, values: PairValues, here: Floats) -> Floats:
    """corners[row, :] along the second place, for each of here[row]. They include that place, which fills them up."""
    found = here[:, None]
    for gap in kink_distances([kernel]):
        there = np.sort(np.hstack([np.tile(_BRACKETS, (len(here), 1)), found]), axis=1)
        is_positive = values(gap, here[:, None], there) > 0
        rows, cells = np.nonzero(is_positive[:, 1:] != is_positive[:, :-1])
        low, high = there[rows, cells], there[rows, cells + 1]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_before = (values(gap, here[rows], middle) > 0) == is_positive[rows, cells]
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        columns = np.arange(len(rows)) - np.searchsorted(rows, rows)
        more = np.repeat(here[:, None], columns.max(initial=-1) + 1, axis=1)
        more[rows, columns] = high
        found = np.hstack([found, more])
    return np.sort(found, axis=1)


def corners_of_the_average(kernel: Expr, values: PairValues) -> Floats:
    """The inner places at which an average is not smooth, because a corner of its kernel passes an end there."""

    def at_an_end(gap: Expr, end: Floats, here: Floats) -> Floats:
        return values(gap, here, end)

    places = np.unique(_corners(kernel, at_an_end, np.array([0.0, 1.0])))
    is_distinct = np.diff(places, prepend=0) > COINCIDENT
    return places[is_distinct & (places < 1 - COINCIDENT)]


def parted_weights(kernel: Expr, values: PairValues, here: Floats, panels: int, order: int) -> Floats:
    """weights[row, node] with the kernel in them, for Gauss's nodes on equal panels of (0, 1) and each of here[row]."""
    points, gauss = leggauss(order)
    nodes, gauss = (points + 1) / 2, gauss / (2 * panels)
    starts = np.arange(panels)[:, None]
    weights = values(kernel, here[:, None, None], (starts + nodes) / panels) * gauss
    corners = panels * _corners(kernel, values, here)
    owners = corners.astype(np.int64).clip(0, panels - 1)
    rows, columns = np.nonzero(np.diff(owners, prepend=-1))
    panel = owners[rows, columns]
    cuts = np.pad((corners[rows] - panel[:, None]).clip(0, 1), ((0, 0), (1, 1)), constant_values=(0, 1))
    widths = np.diff(cuts)[..., None]
    within = cuts[:, :-1, None] + widths * nodes
    # A piece of no width lies on a corner, where the kernel need not be finite.
    pieces = np.where(widths > 0, values(kernel, here[rows, None, None], (panel[:, None, None] + within) / panels), 0)
    moments = np.einsum("pqn,pqnd->pd", pieces * widths * gauss, legvander(2 * within - 1, order - 1))
    weights[rows, panel] = moments @ np.linalg.inv(legvander(points, order - 1))
    return np.asarray(weights.reshape(len(here), -1))

"""A history with fewer nodes, for a run whose steps were much shorter than reading it back requires.

A step is held to the relative accuracy of every cell, down to the deepest trough. After a violent start that takes
thousands of steps, all within one delay, although polynomials through a few of them describe the solution well.
"""

from collections.abc import Callable

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.delays.history import HISTORY_ROUNDING, MAX_ORDER, History

_LONGEST_GAP = 64
"""One interval replaces at most this many steps, which bounds the work of testing it."""


def _fits(history: History, stencil: list[int], changes: Floats, tolerance: float) -> bool:
    """Whether the polynomial through the `stencil` matches the nodes that its last interval skips.

    The error is compared with the size of each species there, or with how much it `changes` in all if that is less.
    """
    values, skipped = history.values[stencil], slice(stencil[-2] + 1, stencil[-1])
    polynomial = History.through(history.times[stencil], values, history.positivity, history.neighbourhoods)
    errors = np.abs(polynomial.sample(history.times[skipped]) - history.values[skipped]).max(axis=(0, 2))
    sizes = np.abs(values[-2:]).max(axis=(0, 2))
    return bool((errors <= tolerance * np.minimum(sizes, changes) + HISTORY_ROUNDING * sizes).all())


def thinned_history(history: History, first: int, tolerance: float, check: Callable[[], None]) -> History:
    """A copy that keeps the nodes up to `first`, those that the next steps need, and as few as will do in between.

    A polynomial reaches back only, so each interval can be made as long as possible in turn. Where a derivative
    jumps, the steps began again at order 1, and no polynomial reaches back across the last such node.
    """
    count, changes = len(history.times), np.ptp(history.values[first:], axis=0).max(axis=1)
    kept, orders = list(range(first + 1)), history.orders[: first + 1].tolist()
    end, gap, smooth = count - 2 * MAX_ORDER - 2, 1, int(history.orders[first])
    while kept[-1] < count - 1:
        check()
        at = kept[-1]
        if history.orders[at + 1] == 1:
            smooth = 0
        order = smooth = min(smooth + 1, MAX_ORDER, len(kept))
        gap = max(min(2 * gap, _LONGEST_GAP, end - at), 1)
        while gap > 1 and not _fits(history, [*kept[-order:], at + gap], changes, tolerance):
            gap = 2 * gap // 3
        kept.append(at + gap)
        orders.append(order if gap > 1 else min(order, int(history.orders[at + 1])))
    return history.only(kept)._replace(orders=np.array(orders))

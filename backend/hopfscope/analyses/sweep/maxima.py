"""The local maxima in time of the mean of each species, which lie between the steps."""

from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.history import History
from hopfscope.discretisation.grid import Grid
from hopfscope.outcomes.window import NOISE_FLOOR, SETTLED, Window

_RIPPLE = 0.1
"""A rise below this fraction of the run's tolerance, in swings, is no maximum, and two so close are one."""
_ZOOMS, _SAMPLES = 4, 17
"""Each zoom narrows the two steps around a maximum eightfold, so that the polynomials alone limit its accuracy."""
_DISTINCT = 10
"""Maxima that differ by less than this many times their drift may yet merge, as those of a symmetric orbit do."""


def means_of(history: History, grid: Grid) -> History:
    means = np.ascontiguousarray(grid.mean(history.values)[:, :, None])
    return History.through(history.times.copy(), means)._replace(orders=history.orders.copy())


def ripples(window: Window, tolerance: float) -> Floats:
    """For each species, the changes of its mean that are too small to count."""
    return _RIPPLE * tolerance * window.swings + NOISE_FLOOR * window.scales


def _peak_nodes(heights: Floats, ripple: float) -> Integers:
    """The highest node between each rise and the next fall by more than the `ripple`."""
    rises = np.diff(heights) > 0
    turns = np.concatenate([[0], 1 + np.flatnonzero(rises[1:] != rises[:-1]), [len(heights) - 1]])
    peaks, top, extreme = [], None, np.inf
    for node, height in zip(turns.tolist(), heights[turns].tolist(), strict=True):
        if height > (extreme + ripple if top is None else extreme):
            top, extreme = node, height
        elif top is None:
            extreme = min(extreme, height)
        elif height < extreme - ripple:
            peaks.append(top)
            top, extreme = None, height
    return np.array(peaks, dtype=np.int64)


def local_maxima(means: History, species: int, ripple: float) -> tuple[Floats, Floats]:
    """Their times and their heights."""
    own = means._replace(values=np.ascontiguousarray(means.values[:, [species]]), positivity=means.positivity[:1])
    nodes = _peak_nodes(own.values[:, 0, 0], ripple)
    before, after, rows = own.times[nodes - 1], own.times[nodes + 1], np.arange(len(nodes))
    for _ in range(_ZOOMS):
        times = np.linspace(before, after, _SAMPLES, axis=1)
        heights = own.sample(times.ravel()).reshape(times.shape)
        best = heights.argmax(axis=1)
        before, after = (times[rows, (best + side).clip(0, _SAMPLES - 1)] for side in (-1, 1))
    return times[rows, best], heights[rows, best]


def distinct_heights(heights: Floats, gap: float) -> Floats:
    """In ascending order, with the mean in place of those that are within the `gap` of the lowest among them."""
    groups: list[list[float]] = []
    for height in np.sort(heights).tolist():
        if groups and height - groups[-1][0] <= gap:
            groups[-1].append(height)
        else:
            groups.append([height])
    return np.array([sum(group) / len(group) for group in groups])


class CycleMaxima(NamedTuple):
    heights: list[Floats]
    """The distinct ones of each species in the last period."""
    drift: float
    """The most by which any has moved in the last half of the window, in swings."""


def cycle_maxima(window: Window, period: float, tolerance: float) -> CycleMaxima:
    """The period is cut at the lowest point of each species, so that no maximum is counted at both of its ends."""
    means, lag = means_of(window.history, window.grid), max(window.length // (2 * period), 1) * period
    first, found, drifts = means.node_at(window.end - period), [], [0.0]
    for species, (ripple, swing) in enumerate(zip(ripples(window, tolerance), window.swings, strict=True)):
        times, heights = local_maxima(means, species, ripple)
        cut = means.times[first + means.values[first:, species, 0].argmin()]
        is_last = (times > cut - period) & (times <= cut)
        if not is_last.any():
            found.append(means.values[-1, species])
            continue
        earlier = np.abs(times - (times[is_last, None] - lag)).argmin(axis=1)
        is_kept = times[is_last] - lag > means.times[0]
        drift = np.abs(heights[is_last] - heights[earlier])[is_kept].max(initial=0)
        found.append(distinct_heights(heights[is_last], max(ripple, min(_DISTINCT * drift, SETTLED * swing))))
        drifts.append(drift / swing)
    return CycleMaxima(found, max(drifts))

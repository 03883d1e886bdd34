"""A Poincaré section of a run: the times at which the run passes through it, and its states there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.outcomes.window import Window

_FEWEST_PASSAGES, _MOST_PASSAGES, _MOST_VALUES = 10, 900, 1_000_000
"""Fewer passages cannot show that a run is stationary. The other two numbers bound what is kept of them."""
_LEVEL = 0.55
"""The section lies off the middle of the range, where a symmetric orbit may pause or cross itself."""
_SECANT_STEPS = 6
"""Within one time step the signal is nearly linear, so regula falsi gains digits quickly."""
STATE_LAGS = np.array([0.0, 0.23, 0.57])
"""The state of a delay equation is its history, so it is taken at these fractions of a cycle before each passage."""


@dataclass(frozen=True)
class PoincareSection:
    times: Floats
    states: Floats
    """states[passage, lag, species, cell], with each species in units of its swing."""
    root_weights: Floats

    @property
    def cycle(self) -> float:
        return float(np.diff(self.times).mean())

    @cached_property
    def is_stationary(self) -> bool:
        """Whether there are many passages, and those of the two halves have roughly the same centre and spread."""
        if len(self.times) < _FEWEST_PASSAGES:
            return False
        early, late = np.array_split((self.states * self.root_weights).reshape(len(self.times), -1), 2)
        spreads = [np.sqrt(half.var(axis=0).sum()) for half in (early, late)]
        shift = np.linalg.norm(early.mean(axis=0) - late.mean(axis=0))
        return bool(shift < 0.5 * sum(spreads) and max(spreads) < 2 * min(spreads))


def passage_times(window: Window) -> Floats:
    """The times at which the run's component toward its farthest state rises through about the middle of its range."""
    late = window.as_vectors(np.concatenate(window.quarters[2:]))
    offsets = late - late.mean(axis=0)
    signal = window.projected(offsets[None, np.einsum("ij,ij->i", offsets, offsets).argmax()])
    times, y = signal.times, signal.values[:, 0, 0]
    recent = y[signal.node_at(0.5 * (window.begin + window.end)) :]
    y -= (1 - _LEVEL) * recent.min() + _LEVEL * recent.max()
    rising = np.flatnonzero((y[:-1] < 0) & (y[1:] >= 0) & (times[:-1] >= window.begin))[-_MOST_PASSAGES:]
    a, b, below, above = times[rising], times[rising + 1], y[rising], y[rising + 1]
    for _ in range(_SECANT_STEPS):
        t = a - below * (b - a) / (above - below)
        value = signal.sample(t)[:, 0, 0]
        a, below, b, above = np.where(value < 0, (t, value, b, above), (a, below, t, value))
    return t


def poincare_section(window: Window) -> PoincareSection | None:
    """The section, or None if the run does not oscillate."""
    return section_at(window, passage_times(window))


def section_at(window: Window, times: Floats) -> PoincareSection | None:
    """The states at the latest of these times, or None if there are too few."""
    history = window.history
    times = times[-min(max(_MOST_VALUES // (len(STATE_LAGS) * history.values[0].size), 16), _MOST_PASSAGES) :]
    if len(times) < 2:
        return None
    lags = STATE_LAGS * np.diff(times).mean()
    times = times[times - lags[-1] >= history.times[0]]
    states = window.in_swings(history.sample((times[:, None] - lags).ravel()))
    if len(times) < 2:
        return None
    return PoincareSection(times, states.reshape(len(times), len(lags), *states.shape[1:]), window.root_weights)

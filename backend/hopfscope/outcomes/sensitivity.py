"""Whether a neighbour of the run parts from it exponentially.

The neighbour starts from a slightly enlarged history, which has every symmetry that the run has. Its distance is taken
across the run's orbit: a mere shift in time looks small while a bursting solution rests, and large while it spikes.
"""

from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.integration.integrator import Integrator
from hopfscope.integration.step_control import StepStatus
from hopfscope.numerics.tolerances import TINY
from hopfscope.outcomes.section import STATE_LAGS
from hopfscope.outcomes.window import Window
from hopfscope.runs.run import Run

_NUDGE, _PARTED = 1e-5, 0.05
"""The two start this far apart, in swings, and they count as parted beyond the second distance."""
_MOST_SAMPLES, _FEWEST_SAMPLES, _SAMPLED_VALUES = 400, 60, 5_000_000
"""The distance is taken at between these many times, so that the states there hold about this many numbers."""
_BATCH = 20
"""It is looked at after each batch of this many."""
_GROWTH = 15
"""On a torus the distance grows at most in proportion to the time, so by 4 from the first quarter to the last."""
_ALIGNMENTS = 4
"""The iterations that look for the best shift in time."""
_INSTANT = 1e-5
"""A velocity is taken over this fraction of a cycle."""
_LONGEST_ALIGNMENT = 0.05
"""One iteration may shift the time by this fraction of a cycle."""


def _distances_across(window: Window, times: Floats, states: Floats, cycle: float) -> Floats:
    """The distance of each states[k], taken at times[k, lag], from the run at the best shift (by Gauss–Newton)."""

    def run_at(shifts: Floats) -> Floats:
        values = window.history.sample((times + shifts[:, None]).ravel())
        return window.in_swings(values).reshape(len(times), -1)

    shifts, distances = np.zeros(len(times)), np.full(len(times), np.inf)
    for _ in range(_ALIGNMENTS):
        own = run_at(shifts)
        gaps, velocities = states - own, (own - run_at(shifts - _INSTANT * cycle)) / _INSTANT
        distances = np.minimum(distances, np.abs(gaps).max(axis=1))
        steps = (gaps * velocities).sum(axis=1) / np.maximum((velocities**2).sum(axis=1), TINY)
        shifts += cycle * steps.clip(-_LONGEST_ALIGNMENT, _LONGEST_ALIGNMENT)
    return distances


def _neighbour(window: Window, original: Integrator) -> Integrator | None:
    history = window.history
    first = history.node_at(max(window.begin, history.times[0] + original.problem.delays.memory))
    if first >= len(history.times) - 1:
        return None
    past = history.only(slice(first + 1))
    nudged = past._replace(values=past.values * (1 + _NUDGE * (window.swings / window.scales)[:, None]))
    return original.branched(nudged, window.grid, window.end - past.times[-1])


class _Separation(NamedTuple):
    elapsed: Floats
    distances: Floats
    parting: float
    """The time that the two took to part, or all the time that there was if they did not."""


def _separation(window: Window, run: Run, cycle: float) -> _Separation | None:
    """The distance of a neighbour from the run, for twice as long as they take to part, if it can be followed."""
    neighbour = _neighbour(window, run.integrator)
    if neighbour is None or (span := window.end - (1 + _LONGEST_ALIGNMENT) * cycle - neighbour.t) <= 0:
        return None
    samples = _SAMPLED_VALUES // (len(STATE_LAGS) * window.history.values[0].size)
    samples = min(max(samples, _FEWEST_SAMPLES), _MOST_SAMPLES)
    # The samples are dense at first, since strong chaos needs only a small part of the window.
    elapsed = span * np.linspace(0, 1, samples) ** 2
    times = neighbour.t + elapsed[:, None] + cycle * STATE_LAGS
    states = np.empty((*times.shape, window.history.values[0].size))
    distances, seen, parting = np.zeros(0), -np.inf, span
    while len(distances) < samples and elapsed[len(distances)] <= 2 * parting:
        status = neighbour.advance(times[min(len(distances) + _BATCH, samples) - 1, -1])
        run.work.check()
        if status != StepStatus.RUNNING:
            return None
        due, seen = (times > seen) & (times <= neighbour.t), neighbour.t
        states[due] = window.in_swings(neighbour.history.sample(times[due])).reshape(-1, states.shape[2])
        new = slice(len(distances), np.count_nonzero(times[:, -1] <= seen))
        if new.stop > new.start:
            flat = states[new].reshape(len(times[new]), -1)
            distances = np.append(distances, _distances_across(window, times[new], flat, cycle))
            parting = min(parting, elapsed[: len(distances)][distances > _PARTED].min(initial=span))
    return _Separation(elapsed[: len(distances)], distances, parting)


def is_sensitive(window: Window, run: Run, cycle: float) -> bool:
    """Whether the distance grows much faster than the time until the two have parted, and stays large as long again."""
    if (separation := _separation(window, run, cycle)) is None:
        return False
    elapsed, distances, parting = separation
    early = max(distances[elapsed <= parting / 4].max(), _NUDGE / _GROWTH)
    grown = distances[(elapsed > parting / 2) & (elapsed <= parting)].max(initial=0)
    return bool(grown > _GROWTH * early and np.median(distances[elapsed >= 0.75 * elapsed[-1]]) > early)

"""Quasi-periodic, irregular, or still on its way: a run that is neither steady nor periodic.

Motion on a torus has almost-periods: shifts in time under which the whole run nearly repeats. Chaos has at best shifts
under which a short stretch does, since neighbouring trajectories part. A transient is not the same early and late.
"""

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.simulation.outcome.section import LAGS, Section, projected
from hopfscope.simulation.outcome.window import Window
from hopfscope.simulation.result import PatternType
from hopfscope.simulation.time.stepper import sample

_FEWEST_PASSAGES = 14
_COMPONENTS, _ANCHORS = 6, 32


def _spread(states: Floats) -> float:
    return float(np.sqrt(states.var(axis=0).sum()))


def _is_stationary(states: Floats) -> bool:
    early, late = np.array_split(states, 2)
    spreads = _spread(early), _spread(late)
    shift = np.linalg.norm(early.mean(axis=0) - late.mean(axis=0))
    return bool(shift < 0.5 * sum(spreads) and max(spreads) < 2 * min(spreads))


def _mismatches(window: Window, section: Section) -> Floats:
    """mismatch[k, anchor] between the run and itself k + 1 passages earlier, at anchors in its last third."""
    size, times = window.nodes.values[0].size, section.times
    directions = np.eye(size) if size <= _COMPONENTS else np.random.default_rng(0).standard_normal((_COMPONENTS, size))
    signal = projected(window, directions)
    lags = 2 * len(times) // 3
    anchors = times[np.unique(np.linspace(lags, len(times) - 1, _ANCHORS).astype(int))]
    at = anchors[:, None] - LAGS * section.cycle
    shifted = at - (times[-1] - times[::-1][: lags + 1])[:, None, None]
    states = sample(signal, shifted.ravel()).reshape(lags + 1, len(anchors), -1)
    return np.linalg.norm(states[1:] - states[0], axis=2)


def aperiodic_type(window: Window, section: Section) -> PatternType:
    states = section.states.reshape(len(section.times), -1)
    if len(states) < _FEWEST_PASSAGES or not _is_stationary(states):
        return "unsettled"
    mismatch = _mismatches(window, section)
    overall = np.sqrt(np.mean(mismatch**2, axis=1))
    departed = int(np.argmax(overall >= 0.7 * overall.max()))
    if overall[departed:].min() > 0.25 * overall.max():
        return "irregular" if departed <= len(states) / 8 else "unsettled"
    if np.median(mismatch[departed:], axis=1).min() > 3 * np.median(mismatch[departed:].min(axis=0)):
        return "irregular"
    # The modulation must be as strong as it was a whole number of modulations ago, or it is a spiral.
    half = len(overall) // 2
    lag, count = 1 + half + int(overall[half:].argmin()), len(states) - len(overall)
    ratio = _spread(states[-count:]) / _spread(states[-count - lag : -lag])
    return "quasi-periodic" if abs(ratio - 1) < 0.04 else "unsettled"

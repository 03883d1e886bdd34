"""Quasi-periodic, irregular, or still on its way: a run that is neither steady nor periodic.

A transient is not the same early and late. In chaos, neighbouring solutions part exponentially. Motion on a torus has
almost-periods: shifts in time under which the whole run nearly repeats.
"""

from collections.abc import Callable

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.simulation.outcome.section import Section, projected
from hopfscope.simulation.outcome.window import Window
from hopfscope.simulation.result import PatternType
from hopfscope.simulation.time.nodes import Nodes
from hopfscope.simulation.time.stepper import sample

_FEWEST_PASSAGES = 10
_COMPONENTS, _COARSE, _FINE = 6, 48, 2_000


def _is_stationary(states: Floats) -> bool:
    """Whether the passages of the two halves have roughly the same centre and spread."""
    early, late = np.array_split(states.reshape(len(states), -1), 2)
    spreads = [np.sqrt(half.var(axis=0).sum()) for half in (early, late)]
    shift = np.linalg.norm(early.mean(axis=0) - late.mean(axis=0))
    return bool(shift < 0.5 * sum(spreads) and max(spreads) < 2 * min(spreads))


def _mismatches(signal: Nodes, times: Floats, shifts: Floats) -> Floats:
    """Per shift: the root mean square of y(t) − y(t − shift) over these times."""
    shifted = sample(signal, (times - shifts[:, None]).ravel()).reshape(len(shifts), -1)
    return np.sqrt(np.mean((shifted - sample(signal, times).ravel()) ** 2, axis=1))


def _is_on_a_torus(window: Window, section: Section) -> bool:
    size, span = window.nodes.values[0].size, window.end - window.begin
    # A few random components keep distances, roughly, and are quick to interpolate.
    directions = np.eye(size) if size <= _COMPONENTS else np.random.default_rng(0).standard_normal((_COMPONENTS, size))
    signal = projected(window, directions)
    shifts = section.times[-1] - section.times[-2::-1]
    shifts = shifts[shifts < span / 2]
    if len(shifts) < 3:
        return False
    mismatch = _mismatches(signal, window.end - span / 3 * np.random.default_rng(0).random(_COARSE), shifts)
    departed = int(np.argmax(mismatch >= 0.5 * mismatch.max()))
    late = len(shifts) // 3
    almost_period = late + int(mismatch[late:].argmin())
    if shifts[departed] > span / 6 or almost_period < departed or mismatch[almost_period] > 0.35 * mismatch.max():
        return False
    # The modulation must be as strong as it was an almost-period ago, or the run is on a spiral.
    times = np.linspace(window.end - span / 3, window.end, _FINE)
    now, then = (_mismatches(signal, times - ago, shifts[[departed]])[0] for ago in (0, shifts[almost_period]))
    return bool(abs(now / then - 1) < 0.03)


def aperiodic_type(window: Window, section: Section, is_sensitive: Callable[[], bool]) -> PatternType:
    stationary = len(section.times) >= _FEWEST_PASSAGES and _is_stationary(section.states)
    # Of a long run with many steps in a cycle, too few cycles are kept to compare early with late.
    long_since_begun = window.begin > 0.75 * window.end
    if (stationary or long_since_begun) and is_sensitive():
        return "irregular"
    return "quasi-periodic" if stationary and _is_on_a_torus(window, section) else "unsettled"

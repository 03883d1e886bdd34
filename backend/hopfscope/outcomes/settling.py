"""Whether a sequence of states has stopped moving.

The same tests serve for a steady state and for the passages of a cycle through a section. They compare consecutive
stretches of the sequence, each of which is an array states[k, …, cell] of scaled values.
"""

from collections.abc import Sequence

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.grid import Grid
from hopfscope.outcomes.reflections import asymmetries, has_reflections, kept_reflections
from hopfscope.outcomes.window import SETTLED, SHRINKING, diameter
from hopfscope.runs.schedule import Schedule

_STEADY_HEIGHT = 5e-4
"""A pattern's height may change by this fraction in an eighth of the run through the errors of the steps alone."""
_RIPPLE, _RIPPLE_GROWTH = 30, 1.3
"""Steps keep up a ripple of this many of their errors. One that keeps growing by this factor is an instability."""
_SMALL_PART = 0.02
"""A drift or a mode below this fraction of a pattern's height is no part of its shape."""
_MODE_GROWTH = 1.03
"""A mode counts as growing if it gains this factor from each stretch to the next."""
_SLOWLY_SHRINKING = 0.999
"""A very small pattern is fading if it falls below this fraction of itself from one stretch to the next."""


def remaining_drift(earlier: Floats, later: Floats, noise: float) -> float:
    """How far the states have yet to go if they keep contracting as between these stretches, or ∞ if they do not."""
    before, now = diameter(earlier), diameter(later)
    if now <= noise:
        return now
    return now * max(1.0, now / (before - now)) if now < SHRINKING * before else np.inf


def without_rounding_asymmetry(stretches: list[Floats], grid: Grid, schedule: Schedule) -> list[Floats]:
    """The stretches without the modes that the exact solution cannot hold, as long as rounding has left those small."""
    domain = schedule.problem.domain
    if domain.has_symmetry(np.arange(grid.size), schedule.symmetry).all():
        return stretches
    errors = [grid.asymmetric_part(domain, states, schedule.symmetry) for states in stretches]
    if np.abs(errors[-1]).max() > SETTLED / 10:
        return stretches
    return [states - error for states, error in zip(stretches, errors, strict=True)]


def pattern_height(states: Floats) -> float:
    """The largest range in space."""
    return float(np.ptp(states, axis=-1).max())


def becomes_uniform(earlier: Floats, later: Floats, noise: float) -> bool:
    """Whether the pattern is within the noise, or is small and shrinking. A very small one may shrink slowly."""
    before, now = pattern_height(earlier), pattern_height(later)
    return (
        now <= noise or now < min(SHRINKING * before, SETTLED) or now < min(_SLOWLY_SHRINKING * before, SETTLED / 100)
    )


def is_only_rippled(stretches: Sequence[Floats], step_error: float) -> bool:
    """Whether the states are uniform but for what the errors of single steps can keep up, and that is not growing."""
    ripples = np.array([pattern_height(states) for states in stretches])
    return ripples[-1] < _RIPPLE * step_error and not (ripples[1:] > _RIPPLE_GROWTH * ripples[:-1]).all()


def keeps_fading_or_growing(states: Floats, noise: float) -> bool:
    """Whether the pattern in states[k, …] changes its height steadily, however slowly that moves the states."""
    heights = np.array([pattern_height(states[k]) for k in (0, (len(states) - 1) // 2, -1)])
    first, second = np.diff(heights)
    steady = first * second > 0 and abs(second) > SHRINKING * abs(first)
    return bool(steady and abs(second) > max(_STEADY_HEIGHT * heights[-1], noise))


def _loses_a_reflection(stretches: Sequence[Floats], grid: Grid, schedule: Schedule, noise: float) -> bool:
    """Whether the pattern is leaving a reflection that it nearly has, as a standing wave does that begins to turn.

    A start that has a reflection is exempt, since rounding would be to blame. Its answer has a note instead.
    """
    if kept_reflections(schedule):
        return False
    found = [asymmetries(schedule.problem, grid, states[-1]) for states in stretches]
    sizes = (np.array([own[name] for own in found]) for name in found[0])
    small = _SMALL_PART * pattern_height(stretches[-1])
    return any(noise < own[-1] < small and (own[1:] > _MODE_GROWTH * own[:-1]).all() for own in sizes)


def holds_its_shape(stretches: Sequence[Floats], drift: float, grid: Grid, schedule: Schedule, noise: float) -> bool:
    """Whether the drift is small beside the pattern, and no mode that would break the pattern's symmetry is growing.

    Only modes with the symmetry of the start count, since in the exact solution the others are 0 for ever.
    """
    if drift > _SMALL_PART * pattern_height(stretches[-1]):
        return False
    domain = schedule.problem.domain
    if has_reflections(schedule.problem) and _loses_a_reflection(
        stretches, grid, schedule, max(noise, schedule.step_tolerance())
    ):
        return False
    amplitudes = (grid.amplitudes(domain, states.reshape(-1, grid.size)) for states in stretches)
    envelopes = np.array([np.abs(each[:, 1:]).max(axis=0) for each in amplitudes])
    modes = 1 + np.arange(envelopes.shape[1])
    own = domain.symmetry_of(modes[envelopes[-1] > _SMALL_PART * envelopes[-1].max()])
    breaks_it = domain.has_symmetry(modes, schedule.symmetry) & ~domain.has_symmetry(modes, own)
    breaking = envelopes[:, breaks_it].max(axis=1, initial=0)
    return not (breaking[-1] > noise and (breaking[1:] > _MODE_GROWTH * breaking[:-1]).all())

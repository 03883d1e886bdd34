"""Whether the passages of a run through its section converge to a periodic orbit, and of how many loops."""

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.outcomes.finding import Finding
from hopfscope.outcomes.section import PoincareSection
from hopfscope.outcomes.settling import (
    becomes_uniform,
    holds_its_shape,
    is_only_rippled,
    keeps_fading_or_growing,
    remaining_drift,
)
from hopfscope.outcomes.window import NOISE_FLOOR, SETTLED, Window, diameter
from hopfscope.runs.records import PatternType
from hopfscope.runs.schedule import Schedule

_MOST_PASSAGES_PER_PERIOD = 256
_OVERDUE = 1.05
"""The next passage is missing if this many periods have gone by without it."""
_DISTINCT = 10
"""The loops of a period must differ by this many times the drift that is left, or they may yet merge."""
_STEADY_GAP = 2e-3
"""The gap between two loops may change by this fraction through the errors of the steps alone."""
_SCATTER, _LEAST_SCATTER = 0.2, 1e-6
"""The passages of an exact orbit scatter by this fraction of the run's tolerance, or by this much at least."""


def _tends_to_zero(first: float, middle: float, last: float) -> bool:
    """Whether three evenly spaced values fall, and Aitken's extrapolation takes away more than half of the last."""
    before, now = first - middle, middle - last
    return min(before, now) > _STEADY_GAP * last / 2 and now * now > 0.5 * last * (before - now)


def _loops_may_merge(states: Floats, stride: int, drift: float) -> bool:
    """Whether a divisor of `stride` may be the period in the end.

    A spiral toward a cycle nearly repeats after the number of passages that is closest to a whole number of its turns.
    """
    step = (len(states) - stride) // (2 * stride) * stride or (len(states) - stride) // 2
    periods = [states[end - stride : end] for end in len(states) - step * np.arange(3)[::-1]]
    for divisor in (d for d in range(1, stride // 2 + 1) if stride % d == 0):
        gaps = [float(np.abs(period[divisor:] - period[:-divisor]).max()) for period in periods]
        if gaps[-1] < _DISTINCT * drift or _tends_to_zero(*gaps):
            return True
    return False


def _period_settles(times: Floats, span: int, noise: float) -> bool:
    """Whether the time between passages converges. Toward a heteroclinic or homoclinic cycle it grows without end."""
    periods = np.diff(times) / (times[-1] - times[-2])
    if len(periods) <= 2 * span:
        return diameter(periods) <= SETTLED
    if diameter(periods[-2 * span - 1 :]) <= max(noise, SETTLED / 10):
        return True
    return remaining_drift(periods[-2 * span - 1 : -span], periods[-span - 1 :], noise) <= SETTLED


def _may_be_passing(stretches: list[Floats], noise: float) -> bool:
    """Whether the approach may be that of chaos, which nears orbits too, but neither steadily nor for many periods."""
    if len(stretches) < 3:
        return max(map(diameter, stretches)) > noise
    if diameter(stretches[-1]) <= noise:
        return False
    steadily = remaining_drift(stretches[0], stretches[1], noise) < np.inf
    return not steadily or len(stretches[-1]) < 3 or diameter(stretches[1]) > 10 * SETTLED


def _in_space(states: Floats, stretches: list[Floats], drift: float, window: Window, schedule: Schedule) -> PatternType:
    """What kind of oscillation it is whose passages have converged. Its pattern may not have done so yet."""
    rounding = NOISE_FLOOR * float((window.scales / window.swings).max())
    if is_only_rippled(stretches, schedule.step_tolerance()) or becomes_uniform(stretches[-2], stretches[-1], rounding):
        return "homogeneous-oscillation"
    if keeps_fading_or_growing(states, rounding):
        return "unsettled"
    holds = holds_its_shape(stretches, drift, window.grid, schedule, rounding)
    return "synchronous-oscillation" if holds else "unsettled"


def find_periodic_orbit(window: Window, section: PoincareSection, schedule: Schedule) -> Finding | None:
    """The orbit whose period is the fewest passages after which the state recurs, if there is one."""
    noise, count = max(_SCATTER * schedule.tolerance, _LEAST_SCATTER), len(section.times)
    for stride in range(1, min((count - 1) // 2, _MOST_PASSAGES_PER_PERIOD) + 1):
        states, times = (each[(count - 1) % stride :: stride] for each in (section.states, section.times))
        span = max((len(states) - 1) // 4, 1)
        ends = [end for end in (len(states) - 2 * span, len(states) - span, len(states)) if end > span]
        stretches = [states[end - span - 1 : end] for end in ends]
        drift = remaining_drift(stretches[-2], stretches[-1], noise)
        if drift > max(SETTLED, noise):
            continue
        if stride > 1 and (_may_be_passing(stretches, noise) or _loops_may_merge(section.states, stride, drift)):
            continue
        period = float(times[-1] - times[-2])
        # The passages may stop before the run does, and an oscillation that has just collapsed is not the outcome.
        if window.end - times[-1] > _OVERDUE * period or not _period_settles(times, span, noise):
            return None
        kind = _in_space(states[-2 * span - 1 :], stretches, drift, window, schedule)
        if kind == "unsettled":
            return Finding(kind, uniform=False, cycle=section.cycle)
        uniform = kind == "homogeneous-oscillation"
        return Finding(kind, uniform, period, section.cycle, extrapolated=stride > 1 and drift > noise)
    return None

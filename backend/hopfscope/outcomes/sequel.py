"""The sequel of a run, which is its continuation beyond the end that the user sees.

A long period or a torus takes more cycles to prove than a run needs to reach it.
"""

from collections.abc import Iterator

import numpy as np

from hopfscope.integration.step_control import StepStatus
from hopfscope.outcomes.extremes import extremes_since
from hopfscope.outcomes.finding import Finding
from hopfscope.outcomes.locking import find_orbit
from hopfscope.outcomes.section import poincare_section
from hopfscope.outcomes.torus import InvariantTorus, find_torus, return_distance
from hopfscope.outcomes.window import SETTLED, Window
from hopfscope.runs.observers import Tail
from hopfscope.runs.run import Run, step_cost

_DOUBLINGS = 3
_BUDGET = 4e6
"""A sequel may cost this much, as `Run.cost` counts, which is a few tenths of a second."""
_OVERRUN = 10_000
"""The budget may be passed by this many steps, since their number is only estimated beforehand."""
_SAMPLES = 1_024
_ARRIVED = 2.0
"""A run is on a torus if an almost-period moves it no more than this many times as far as it moves the torus."""


def _sequels(window: Window, run: Run) -> Iterator[Window]:
    """The ends of the runs that are 2, 4 and 8 times as long, as far as they are cheap. The grid stays as it is."""
    history, tail = window.history, Tail()
    pace = np.count_nonzero(history.times > window.begin) / window.length
    integrator = run.integrator.branched(run.integrator.history, run.integrator.grid, window.end)
    tail.see(history, window.grid, history.node_at(window.begin))
    steps_left = _BUDGET / step_cost(history)
    for horizon in window.end * 2.0 ** np.arange(1, _DOUBLINGS + 1):
        if pace * (horizon - integrator.t) > steps_left:
            return
        while integrator.t < horizon:
            status = integrator.advance(horizon)
            run.work.check()
            tail.see(integrator.history, integrator.grid, integrator.first_new)
            steps_left -= integrator.last + 1 - integrator.first_new
            if status != StepStatus.RUNNING or steps_left < -_OVERRUN:
                return
        yield Window(tail.since(0), tail.grid, np.maximum(window.peaks, integrator.peaks), window.negligible)


def _has_reached_orbit(window: Window, later: Window, period: float) -> bool:
    """Whether the run's last period closes, and has the extremes of the orbit on which the sequel ends."""
    if period > window.length:
        return False
    ends = window.history.sample(np.array([window.end - period, window.end]))
    own, its = (extremes_since(each, each.end - period) for each in (window, later))
    gaps = np.maximum(np.abs(own - its).max(axis=0), np.abs(ends[1] - ends[0]).max(axis=1))
    return bool((gaps < SETTLED * later.swings).all())


def _has_reached_torus(window: Window, later: Window, torus: InvariantTorus) -> bool:
    """Whether the run's last quarter recurs in the sequel about as closely as the sequel itself recurs."""
    times = np.linspace(0.25 * window.begin + 0.75 * window.end, window.end, _SAMPLES)
    # A tail that is full has lost the beginning of the sequel, which is then judged by what is left of it.
    times += max(later.history.times[0] - times[0], 0)
    signal = later.projected(torus.directions)
    return return_distance(signal, times, -torus.almost_period) < _ARRIVED * torus.distance


def confirmed_by_sequel(window: Window, run: Run, finding: Finding) -> Finding:
    """The finding, unless it is a period that is still extrapolated, and a run twice as long ends otherwise."""
    later = next(_sequels(window, run), None) if finding.extrapolated else None
    if later is None or finding.period is None:
        return finding
    again = find_orbit(later, poincare_section(later), run.schedule)
    if again and again.period and abs(again.period - finding.period) < SETTLED * finding.period:
        return finding
    return Finding("unsettled", finding.uniform, cycle=finding.cycle)


def finding_from_sequel(window: Window, run: Run, undecided: Finding) -> Finding:
    """The orbit or the torus on which a longer run ends, if this one has reached it already."""
    for later in _sequels(window, run):
        if (section := poincare_section(later)) is None:
            break
        if orbit := find_orbit(later, section, run.schedule):
            if orbit.extrapolated:
                continue
            return orbit if orbit.period and _has_reached_orbit(window, later, orbit.period) else undecided
        if not section.is_stationary:
            break
        if torus := find_torus(later, run.schedule.tolerance):
            reached = _has_reached_torus(window, later, torus)
            return Finding("quasi-periodic", undecided.uniform, cycle=section.cycle) if reached else undecided
    return undecided

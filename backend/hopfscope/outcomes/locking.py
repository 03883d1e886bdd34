"""The end of a periodically forced run, judged against the forcing period.

The run is looked at once in each period. If those states converge to a cycle of m of them, it is locked, and the
oscillations in those m periods are counted as for any run.
"""

from dataclasses import replace

import numpy as np

from hopfscope.outcomes.finding import Finding
from hopfscope.outcomes.periodicity import find_periodic_orbit
from hopfscope.outcomes.section import PoincareSection, passage_times, section_at
from hopfscope.outcomes.window import Window, diameter
from hopfscope.runs.schedule import Schedule

_MOVING = 1e-8
"""A run whose relative change is below this is at rest, whatever its forcing does."""
_SAME_MOMENT = 1e-3
"""A passage comes again a period later to within this fraction of it."""


def _oscillations(window: Window, period: float) -> int:
    times = passage_times(window)
    return int(np.count_nonzero(times > times[-1] - (1 - _SAME_MOMENT) * period)) if len(times) else 1


def _locked_orbit(window: Window, schedule: Schedule, forcing_period: float) -> Finding | None:
    if diameter(window.scaled_quarters[-1][:, ~window.dying | window.dying.all()]) <= _MOVING or window.dying.all():
        return None
    section = section_at(window, window.end - forcing_period * np.arange(window.length // forcing_period + 1)[::-1])
    orbit = find_periodic_orbit(window, section, schedule) if section else None
    if orbit is None or orbit.period is None:
        return orbit
    periods, oscillations = round(orbit.period / forcing_period), _oscillations(window, orbit.period)
    period = periods * forcing_period
    return replace(orbit, period=period, cycle=period / oscillations, locking=(oscillations, periods))


def find_orbit(window: Window, section: PoincareSection | None, schedule: Schedule) -> Finding | None:
    """The periodic orbit of any run. Under a forcing it has a period of its own only if the forced species die out."""
    period = schedule.forcing_period
    if period and ((orbit := _locked_orbit(window, schedule, period)) or not window.dying.any()):
        return orbit
    return find_periodic_orbit(window, section, schedule) if section else None

"""Where the steps of a forced run must stop, and how long they may be in between."""

from bisect import bisect_right
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.models.forcing.forcing import Forcing
from hopfscope.models.forcing.timetable import JUMP_MARGIN, apart
from hopfscope.models.problem import Problem

_AS_GOOD_AS_THERE = 1e-10
"""A stop that is no jump is left out within this fraction of the time from another: the step would be tiny."""


class Stop(NamedTuple):
    t: float
    is_jump: bool
    longest_step: float
    """That of the steps up to it."""


class Stops:
    """The landmarks of a forcing, and the echoes of its jumps after each of these `lags`."""

    def __init__(self, forcing: Forcing, lags: tuple[float, ...]) -> None:
        self._timetable, self._lags = forcing.timetable, np.array([0.0, *lags])
        self._times: list[float] = []
        self._stops: list[Stop] = []
        self._stretches, self._echoes = 0, np.zeros(0)
        self.jumps: Floats = np.zeros(0)
        """Those that have been listed so far, echoes included."""

    def _list_more(self) -> None:
        _, end, longest, (jumps, others) = self._timetable.stretch(self._stretches)
        echoes = apart(np.append(self._echoes, jumps[:, None] + self._lags))
        jumps, self._echoes, self._stretches = echoes[echoes <= end], echoes[echoes > end], self._stretches + 1
        marks = sorted([*((t, True) for t in jumps.tolist()), *((t, False) for t in [*others.tolist(), float(end)])])
        self._stops += [Stop(t, is_jump, longest) for t, is_jump in marks]
        self._times += [t for t, _ in marks]
        self.jumps = np.append(self.jumps, jumps)

    def after(self, t: float, until: float) -> Stop:
        """The next stop, which is at the time `until` at the latest."""
        while not self._times or self._times[-1] <= t * (1 + 2 * _AS_GOOD_AS_THERE):
            self._list_more()
        index = bisect_right(self._times, t * (1 + JUMP_MARGIN))
        while not self._stops[index].is_jump and self._times[index] <= t * (1 + _AS_GOOD_AS_THERE):
            index += 1
        stop = self._stops[index]
        is_due = stop.t <= until * (1 if stop.is_jump else 1 - _AS_GOOD_AS_THERE)
        return stop if is_due else Stop(until, False, stop.longest_step)


@lru_cache(maxsize=16)
def _stops(forcing: Forcing, lags: tuple[float, ...]) -> Stops:
    return Stops(forcing, lags)


def stops_of(problem: Problem) -> Stops | None:
    if problem.forcing is None:
        return None
    return _stops(problem.forcing, tuple(problem.delays.breakpoints(3 * problem.delays.memory)))

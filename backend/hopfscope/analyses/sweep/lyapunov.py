"""The largest Lyapunov exponent, from the growth of the distance between a run and a neighbour that is kept near it.

The two go on from the end of the run, on one fixed grid. After each short interval the neighbour's whole history is
moved back to a small distance from the run's, in the direction that it has reached (Benettin, Galgani and Strelcyn
1976; with a delay, Farmer 1982). The exponent is the slope of the summed logarithms of the growth against the time.
"""

import math
from typing import NamedTuple

import numpy as np

from hopfscope.analyses.simulation.ending import Ending
from hopfscope.analyses.sweep.carrying import restore_totals
from hopfscope.analyses.sweep.maxima import means_of
from hopfscope.core.schema import Floats
from hopfscope.delays.history import MAX_ORDER, History
from hopfscope.discretisation.grid import Grid
from hopfscope.integration.step_control import StepStatus
from hopfscope.numerics.tolerances import TINY
from hopfscope.runs.noise import gaussian_field

_LAGS = np.linspace(0, 1, 9)
"""The distance of two histories is taken at these fractions of the longest delay."""
_SHALLOW = 0.01
"""A density's distance is relative to its value, but in no cell to less than this fraction of its highest."""
_LEAST_SWING = 1e-3
"""The distance shrinks with the oscillation down to this relative size, below which rounding would show in it."""
_FEWEST_INTERVALS, _MOST_INTERVALS = 80, 20_000
"""Within these bounds, an interval is so long that the distance changes by about the factor e."""
_SPARE_INTERVALS = MAX_ORDER + 3
"""No step is longer than an interval, so this many hold the nodes before the longest delay that are in use."""
_ALIGNING = 0.2
"""This fraction of the time is left out, since the neighbour must first turn into the direction that grows fastest."""
_BATCHES = 8
"""The scatter of the slopes in this many stretches gives the standard error."""
_EVEN_PACE, _MOST_CLOSER, _FINEST_STEP = 10.0, 100.0, 1e-12
"""If the top speed exceeds the usual one by more than the first factor, the pair is kept closer in proportion, by at
most the second. A step's error falls with the square of that, to no less than the third."""


class Divergence(NamedTuple):
    exponent: float
    error: float
    means: History
    """Those of the run while it was followed."""


def _slope(times: Floats, growth: Floats) -> float:
    centred = times - times.mean()
    return float(centred @ growth / (centred @ centred))


def _fitted(times: Floats, growth: Floats) -> tuple[float, float]:
    """The slope, and its standard error or half the difference between the two halves, whichever is larger."""
    even = np.linspace(_ALIGNING * times[-1], times[-1], _BATCHES * len(times))
    both = np.array([even, np.interp(even, times, growth)])
    halves, batches = ([_slope(*part) for part in np.split(both, count, axis=1)] for count in (2, _BATCHES))
    return _slope(*both), float(max(np.std(batches, ddof=1) / math.sqrt(_BATCHES), abs(halves[1] - halves[0]) / 2))


def _step_tolerance(ending: Ending) -> float:
    """A neighbour mostly lags in time, so a spike multiplies its distance, which must stay small even then."""
    window, tolerance = ending.window, ending.run.integrator.tolerance
    steps = np.diff(window.history.times)
    if ending.finding.cycle is None or not steps.any():
        return tolerance
    moves = np.diff(window.history.values, axis=0)[steps > 0] / window.scales[:, None]
    speeds, steps = np.sqrt(window.grid.mean(moves**2).sum(axis=1)) / steps[steps > 0], steps[steps > 0]
    order = np.argsort(speeds)
    usual = speeds[order[np.searchsorted(steps[order].cumsum(), steps.sum() / 2)]]
    closer = float(np.clip(speeds.max() / (_EVEN_PACE * usual + TINY), 1.0, _MOST_CLOSER))
    return min(tolerance, max(tolerance / closer**2, _FINEST_STEP))


class _Pair:
    """A run and its neighbour, from the time `begin`. They are the root of a step's error apart, far from it and 1."""

    def __init__(self, ending: Ending, grid: Grid, duration: float) -> None:
        original, schedule, window = ending.run.integrator, ending.run.schedule, ending.window
        self._problem, self._grid, self._scales = original.problem, grid, window.scales[:, None]
        history = original.history_in_use
        history = history if grid == original.grid else original.grid.transfer(history, grid)
        self.begin = original.t if original.problem.model.is_forced else 0.0
        history = history._replace(times=history.times - (original.t - self.begin))
        self._is_relative = (history.positive & ~window.dying)[:, None]
        swing = 1.0 if ending.finding.cycle is None else (window.swings / window.scales).max()
        tolerance = _step_tolerance(ending)
        self._distance = math.sqrt(tolerance) * min(max(swing, _LEAST_SWING), 1.0)
        self._lags = np.unique(self._problem.delays.memory * _LAGS)

        seeds = ((schedule.seed, 0, 0, species) for species in range(len(window.scales)))
        noise = np.array([gaussian_field(self._problem.domain, own, schedule.noise_modes, grid) for own in seeds])
        nudge = self._distance * noise * np.where(self._is_relative, history.values, self._scales)
        self.run = original.branched(history, grid, duration, tolerance)
        self._neighbour = original.branched(history, grid, duration, tolerance)
        self._set_neighbour(history.values, nudge)
        # The neighbour's steps may reach further back than the run's, so the run keeps more of its past.
        self.run.memory += duration / _FEWEST_INTERVALS * _SPARE_INTERVALS
        self.run.longest_step = self._neighbour.longest_step = original.longest_step

    def _set_neighbour(self, own: Floats, offset: Floats) -> None:
        history = self._neighbour.history_in_use
        values = own + offset
        # Where a density is absent it stays so, whatever the sign of the offset.
        values = np.where(history.positive[:, None], np.abs(values), values)
        restore_totals(self._problem, self._grid, values, own)
        history.values[:] = values

    def separation(self) -> float:
        """The root mean square of the difference, in units of the distance at which the two are kept."""
        times = self.run.t - self._lags
        own, other = self.run.history.sample(times), self._neighbour.history.sample(times)
        units = np.where(self._is_relative, own + _SHALLOW * own.max(axis=2, keepdims=True) + TINY, self._scales)
        return math.sqrt(self._grid.mean(((other - own) / units) ** 2).mean()) / self._distance

    def advance(self, until: float, ending: Ending, means: list[History]) -> bool:
        """Take both to this time, with the run's `means` on the way. Say whether that was possible."""
        for integrator in (self.run, self._neighbour):
            while integrator.t < until:
                ending.run.work.check()
                if integrator.advance(until) != StepStatus.RUNNING:
                    return False
                if integrator is self.run:
                    means.append(means_of(integrator.history.only(slice(integrator.first_new, None)), self._grid))
        return True

    def pull_back(self, separation: float) -> None:
        theirs = self._neighbour.history_in_use
        own = self.run.history.sample(theirs.times)
        self._set_neighbour(own, (theirs.values - own) / separation)


def measure_divergence(ending: Ending, grid: Grid, duration: float) -> Divergence | None:
    """The exponent over this `duration`, or None if the run or its neighbour cannot go on for so long."""
    pair = _Pair(ending, grid, duration)
    longest, shortest = duration / _FEWEST_INTERVALS, duration / _MOST_INTERVALS
    times, growth, interval, separation = [0.0], [0.0], longest / 8, pair.separation()
    means: list[History] = []
    while times[-1] < duration:
        if not (separation > 0 and pair.advance(pair.run.t + interval, ending, means)):
            return None
        before, separation = separation, pair.separation()
        if not 0 < separation < math.inf:
            return None
        gain = math.log(separation / before)
        times.append(pair.run.t - pair.begin)
        growth.append(growth[-1] + gain)
        if abs(math.log(separation)) > 1:
            pair.pull_back(separation)
            separation = pair.separation()
        interval = min(max(interval / min(max(abs(gain), 0.5), 2.0), shortest), longest)
    whole = means[0]._replace(
        times=np.concatenate([piece.times for piece in means]),
        orders=np.concatenate([piece.orders for piece in means]),
        values=np.concatenate([piece.values for piece in means]),
    )
    return Divergence(*_fitted(np.array(times), np.array(growth)), whole)

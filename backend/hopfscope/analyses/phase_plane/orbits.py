"""Orbits of the kinetics, forward or backward in time, by the integrator of every other run."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hopfscope.analyses.phase_plane.kinetics import VectorField, well_mixed
from hopfscope.analyses.phase_plane.schema import OrbitFate
from hopfscope.core.schema import Floats, Integers
from hopfscope.core.work import Work
from hopfscope.delays.history import History
from hopfscope.discretisation.choice import method_for, reference_grid_for
from hopfscope.discretisation.method_of_lines import MethodOfLines
from hopfscope.discretisation.positivity import positivity_of
from hopfscope.integration.integrator import Integrator
from hopfscope.integration.step_control import StepStatus
from hopfscope.numerics.limiter import Positivity
from hopfscope.numerics.tolerances import NEGLIGIBLE, TINY
from hopfscope.runs.scales import time_scale

_STEP_TOLERANCE = 1e-9
"""One turn of an orbit is then good to about 1e-7 of its size."""
_BATCH, _MOST_STEPS = 128, 60_000
"""An orbit is looked at after a batch of steps, which is less than a turn, or after a quarter of all before if more."""
_FOR_EVER = 1e12
"""No orbit is followed for more than this many time scales of the model."""
_FIRST_STEP = 1e4
"""The first step is that of a run of this many time scales."""
_AT_REST = 1e-6
"""An orbit is at rest this near to a state that does not repel it, in sizes."""
_INVISIBLE = 2e-5
"""A bend does not count where a step is shorter than this fraction of the window."""
_LONGEST_PIECE, _MOST_PIECES, _SHARPEST_BEND = 0.02, 64, 0.09
"""A line for drawing has a vertex after this fraction of the window, or once it has turned by this angle."""


@dataclass(frozen=True)
class FollowedOrbit:
    history: History
    """Its times ascend, even if the orbit runs backward."""
    fate: OrbitFate

    @property
    def points(self) -> Floats:
        return self.history.values[:, :, 0]

    def drawn(self, window: Floats) -> tuple[Floats, Floats]:
        """The times and the points[k, species] of a line that looks smooth in the window[species, end]."""

        def pieces(points: Floats) -> Floats:
            return np.diff(((points - window[:, 0]) / np.ptp(window, axis=1)).clip(-0.1, 1.1), axis=0)

        times = self.history.times
        if len(times) < 2:
            return times, self.points
        parts = np.ceil(2 * np.hypot(*pieces(self.points).T) / _LONGEST_PIECE).clip(1, _MOST_PIECES)
        knots = np.append(0, np.cumsum(parts))
        times = np.interp(np.arange(knots[-1] + 1), knots, times)
        points = self.history.sample(times)[:, :, 0]
        steps = pieces(points)
        lengths = np.hypot(*steps.T)
        bends = np.append(0, np.abs(_bends(steps))) * (lengths > _INVISIBLE)
        marks = np.floor(np.cumsum(lengths / _LONGEST_PIECE + bends / _SHARPEST_BEND))
        kept = np.unique(np.concatenate([[0], 1 + np.flatnonzero(np.diff(marks, prepend=0)), [len(times) - 1]]))
        return times[kept], points[kept]


def _bends(steps: Floats) -> Floats:
    directions = steps[:, 0] + 1j * steps[:, 1]
    return np.angle(directions[1:] * directions[:-1].conj())


Watcher = Callable[[History, int, float], OrbitFate | None]
"""Of the orbit so far, its first new node, and the turns that its direction has made: its fate, once that is known."""


class OrbitTracer:
    """`sizes` are those of the species. No orbit is followed below the `floor`, or beyond ± the `ceiling`."""

    def __init__(self, field: VectorField, sizes: Floats, floor: Floats, ceiling: Floats, work: Work) -> None:
        self.field, self.sizes, self.work = field, sizes, work
        self.floor, self.ceiling = np.maximum(floor, -ceiling), ceiling
        self._time = time_scale(field.problem, sizes)

    @cached_property
    def _methods(self) -> dict[int, tuple[MethodOfLines, Integers]]:
        """For each direction of time, the method, and the positivity of species that start above 0."""
        methods, forward = {}, self.field.problem
        for way, problem in ((1, forward), (-1, replace(forward, model=well_mixed(forward.model, backward=True)))):
            method = method_for(problem)(problem, reference_grid_for(problem))
            methods[way] = method, positivity_of(problem, np.zeros(2, dtype=np.bool_))
        return methods

    def _is_at_rest(self, point: Floats, way: int) -> bool:
        """Whether Newton's step is tiny, and nothing grows. A species that is absent for good cannot."""
        rates, slopes = self.field.linearised(point)
        moving = (point != 0) | (rates != 0) | (slopes[[0, 1], [1, 0]] != 0)
        if not rates.any():
            return True
        with np.errstate(all="ignore"):
            rates, slopes = rates / self.sizes, slopes * self.sizes / self.sizes[:, None]
            rates, slopes = rates[moving], slopes[moving][:, moving]
            # Each equation is measured by its own slopes, or a slow drift would pass for rest beside a stiff one.
            units = np.abs(slopes).max(axis=1) + TINY
            offsets, rows = rates / units, slopes / units[:, None]
        if not (np.isfinite(rows).all() and np.abs(offsets).max() <= _AT_REST):
            return False
        step = np.linalg.lstsq(rows, offsets, rcond=NEGLIGIBLE)[0]
        left_over = np.abs(rows @ step - offsets).max()
        is_near = np.abs(step).max() < _AT_REST and left_over <= 0.1 * np.abs(offsets).max() + NEGLIGIBLE
        return bool(is_near and (way * np.linalg.eigvals(slopes).real).max() <= NEGLIGIBLE * np.abs(slopes).max())

    def follow(self, start: Floats, way: int, watch: Watcher, t_end: float | None = None) -> FollowedOrbit:
        """The orbit forward (`way` = 1) or backward (−1), until `watch` or the orbit itself says where it ends."""
        method, positivity = self._methods[way]
        positivity = np.full(2, Positivity.SIGNED) if (start < 0).any() else positivity
        history = History.through(np.zeros(1), start[None, :, None].copy(), positivity, method.grid.neighbourhoods)
        integrator, turns = Integrator(method, history, math.inf, _STEP_TOLERANCE), 0.0
        until = t_end or _FOR_EVER * self._time
        ceiling = np.maximum(self.ceiling, 2 * np.abs(start))
        floor = np.where(start < self.floor, -ceiling, self.floor)
        integrator.restart(min(_FIRST_STEP * self._time, until))
        while integrator.t < until and integrator.last < _MOST_STEPS:
            self.work.check()
            status = integrator.advance(until, max(_BATCH, integrator.last // 4))
            history, first = integrator.history, integrator.first_new
            points = history.values[:, :, 0]
            if len(beyond := np.flatnonzero(((points[first:] < floor) | (points[first:] > ceiling)).any(axis=1))):
                history = history.only(slice(first + beyond[0] + 1))
            turns += _bends(np.diff(history.values[max(first - 2, 0) :, :, 0], axis=0) / self.sizes).sum() / math.tau
            if fate := watch(history, first, abs(turns)):
                return FollowedOrbit(history, fate)
            if len(beyond) or status != StepStatus.RUNNING:
                return FollowedOrbit(history, "leaves" if len(beyond) else "undefined")
            if (t_end is None or integrator.t >= until) and self._is_at_rest(points[-1], way):
                return FollowedOrbit(history, "state")
        return FollowedOrbit(integrator.history, "unfinished")

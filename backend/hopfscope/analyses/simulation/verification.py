"""The error of a whole run is estimated from a second, coarser one. If it is too large, the run is repeated."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hopfscope.analyses.simulation.ending import Ending, adaptive_run, complete_run
from hopfscope.analyses.simulation.recording import RunRecording
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.delays.history import HISTORY_ROUNDING, History
from hopfscope.discretisation.grid import Grid
from hopfscope.numerics.tolerances import TINY
from hopfscope.runs.grids import AdaptiveGrids, ReplayedGrids
from hopfscope.runs.observers import FrameRecorder
from hopfscope.runs.request import SimulationRequest
from hopfscope.runs.run import Run
from hopfscope.runs.schedule import Schedule

_COMPARED_FRAMES, _COMPARED_INTERVALS = 256, 1_024
"""Two runs are compared in about this many frames, and with at most this many intervals along a direction."""
_TRANSIENT_STEPS, _CHEAP = 1_500, 1e6
"""The tolerance is promised for this many steps, some dozens of oscillations, or to the end of a run this cheap."""
_MOST_REPEATS = 2
_VIOLENT = 4
"""A range counts only up to this many times the size that a species has after the first frame."""
_FLAT = 1e-9
"""An error is measured against at least this fraction of a species' size, since a constant has no range."""


class _Transient:
    """An observer that notes how far the first `_TRANSIENT_STEPS` steps get."""

    def __init__(self) -> None:
        self.end, self._left = 0.0, _TRANSIENT_STEPS

    def see(self, history: History, grid: Grid, first: int) -> None:
        if self._left > 0:
            self.end = float(history.times[min(first + self._left, len(history.times)) - 1])
            self._left -= len(history.times) - first


@dataclass(frozen=True)
class VerifiedRun:
    """A run with its estimated error. errors[j] is the largest error up to times[j], as a fraction of the range."""

    ending: Ending
    grids: AdaptiveGrids
    recording: RunRecording
    times: Floats
    errors: Floats
    transient: float
    """The time up to which the tolerance is promised."""
    coarse: Ending | None

    @property
    def frames(self) -> FrameRecorder:
        return self.recording.whole.frames

    def error_until(self, t: float) -> float:
        """The largest error up to the first frame that is not before the time `t`."""
        return float(self.errors[min(int(np.searchsorted(self.times, t)), len(self.errors) - 1)])


def _ranges(values: Floats, sizes: Floats) -> Floats:
    """Each species' range in values[frame, species, i], without a start that would dwarf every later error.

    `sizes` are those that the species have in the model.
    """
    later = np.maximum(np.abs(values[1:]).max(axis=(0, 2), initial=0), sizes)
    return np.minimum(np.ptp(values, axis=(0, 2)), _VIOLENT * later)


def _compare(values: Floats, others: Floats, weights: Floats, peaks: Floats, sizes: Floats) -> Floats:
    """The largest difference of two runs up to each frame, times weights[point], as a fraction of the range.

    A frame that the other run lacks is off by the whole range.
    """
    differences, count = np.ones(len(values)), min(len(values), len(others))
    if count:
        rounding = 4 * weights.max() * HISTORY_ROUNDING * peaks
        gaps = (weights * np.abs(values[:count] - others[:count])).max(axis=2) - rounding
        differences[:count] = (gaps / (_ranges(values, sizes) + _FLAT * peaks + TINY)).max(axis=1, initial=0)
    # The first frame is given, not computed.
    differences[0] = 0
    return np.maximum.accumulate(differences)


def _run_twice(
    request: SimulationRequest,
    schedule: Schedule,
    tightening: float,
    horizons: list[float],
    work: Work,
    show: Callable[[RunRecording], None] | None,
) -> VerifiedRun:
    (run, grids), transient = adaptive_run(schedule, work.portion(0, 0.7), tightening), _Transient()
    recording = RunRecording(request, schedule.problem.domain, horizons[0], show)
    ending, frames = complete_run(run, horizons, recording, [transient]), recording.whole.frames

    # A stride that divides the number of intervals keeps the last frame among those compared.
    intervals = max(len(frames.frames) - 1, 1)
    stride = next(s for s in range(max(intervals // _COMPARED_FRAMES, 1), 0, -1) if intervals % s == 0)
    compared = FrameRecorder(frames.times[: len(frames.frames) : stride])
    points = Grid.joined(*{frame.grid for frame in frames.frames}).clipped(most=_COMPARED_INTERVALS).corners()
    smooth = not grids.too_rough and schedule.start.is_smooth(grids.changes[0][0].grid)
    margins = run.integrator.method.error_margins(points, smooth)
    margin = float(margins.max())
    coarse, step_tolerance = None, (1 + 2 * margin) * schedule.step_tolerance(tightening)
    if reach := compared.times[-1]:
        try:
            second = Run(schedule, step_tolerance, ReplayedGrids(grids), work.portion(0.7, 1))
            coarse = complete_run(second, [reach], compared)
        except Refusal:
            work.check()
    values, others = frames.on(points, stride), compared.on(points)
    distances = _compare(values, others, margin / margins, ending.window.peaks, schedule.estimates.sizes)
    # Once the two runs have nothing to do with each other, their distance no longer bounds anything.
    errors = distances * np.maximum(np.minimum(2 * distances, 1), 1 / margin)
    whole = run.cost < _CHEAP and ending.evident.type != "irregular"
    promised = ending.t_end if whole else transient.end
    return VerifiedRun(ending, grids, recording, compared.times, errors, promised, coarse)


def verified_run(
    request: SimulationRequest, schedule: Schedule, work: Work, show: Callable[[RunRecording], None]
) -> VerifiedRun:
    """Repeat the run more finely while its error over the transient is above the tolerance and that still helps.

    A short run counts as a transient to its end. `show` is offered the frames of the first run as they come.
    """
    best, tightening = _run_twice(request, schedule, 1.0, schedule.horizons, work.portion(0, 0.9), show), 1.0
    for repeat in range(_MOST_REPEATS):
        error = best.error_until(best.transient)
        if error <= schedule.tolerance or best.ending.run.stopped or best.grids.too_rough:
            break
        tightening *= float(np.clip(4 * error / schedule.tolerance, 8, 300))
        portion = work.portion(0.9 + 0.05 * repeat, 0.95 + 0.05 * repeat)
        # A finer run may settle later, if its transient is chaotic.
        horizons = [horizon for horizon in schedule.horizons if horizon >= best.ending.t_end]
        finer = _run_twice(request, schedule, tightening, horizons, portion, None)
        helped = finer.error_until(best.transient) < 0.5 * error
        best = replace(finer, transient=best.transient)
        if not helped:
            break
    return best

"""The error of a whole run, from a second and coarser one; and a finer run if that error is too large."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.simulation.course import Course
from hopfscope.simulation.ending import Ending, complete
from hopfscope.simulation.observers import FrameRecorder
from hopfscope.simulation.outcome.window import NOISE
from hopfscope.simulation.request import SimulationRequest
from hopfscope.simulation.time.nodes import Nodes

_DISCOUNT = 3
"""The coarser run errs at least four times as much, so the two differ by at least three times the finer one's error."""
_COMPARED_FRAMES, _COMPARED_POINTS = 256, 1_024
_TRANSIENT_STEPS, _CHEAP = 2_000, 2e6
_MOST_REPEATS = 2


class _Transient:
    """Notes how far the first few thousand steps get: some dozens of oscillations."""

    def __init__(self) -> None:
        self.end, self._left = 0.0, _TRANSIENT_STEPS

    def see(self, nodes: Nodes, first: int) -> None:
        if self._left > 0:
            self.end = float(nodes.times[min(first + self._left, len(nodes.times)) - 1])
            self._left -= len(nodes.times) - first


@dataclass(frozen=True)
class Checked:
    """A run, with its estimated error as a share of the range: errors[j] is the largest up to times[j]."""

    ending: Ending
    frames: FrameRecorder
    zoom: FrameRecorder | None
    times: Floats
    errors: Floats
    transient: float
    """The time up to which the tolerance is promised."""
    coarse: Ending | None

    def error_until(self, t: float) -> float:
        """Up to the first frame that is not before `t`."""
        return float(self.errors[min(np.searchsorted(self.times, t), len(self.errors) - 1)])


def _compare(fine: FrameRecorder, coarse: FrameRecorder, stride: int, peaks: Floats) -> Floats:
    """A frame that the coarser run did not reach is taken to be off by the whole range."""
    cells = max(frame.shape[1] for frame in fine.frames)
    points = 1 if cells == 1 else min(cells, _COMPARED_POINTS) + 1
    values, others = fine.on(points, stride), coarse.on(points) if coarse.frames else None
    differences = np.full(len(values), float(_DISCOUNT))
    if others is not None:
        count = min(len(values), len(others))
        gaps = np.abs(values[:count] - others[:count]).max(axis=2) - NOISE * peaks
        differences[:count] = (gaps / (np.ptp(values, axis=(0, 2)) + NOISE * peaks + 1e-300)).max(axis=1, initial=0)
    # The first frame is given, not computed.
    differences[0] = 0
    return np.maximum.accumulate(differences) / _DISCOUNT


def _checked_run(
    request: SimulationRequest,
    course: Course,
    tightening: float,
    horizons: list[float],
    work: Work,
    show: Callable[[FrameRecorder], None] | None,
) -> Checked:
    accuracy, transient = course.accuracy(tightening), _Transient()
    frames = FrameRecorder(np.linspace(0, horizons[0], request.frames), show)
    zoom = FrameRecorder(np.linspace(*request.window, request.frames)) if request.window else None
    ending = complete(course, accuracy, horizons, work.portion(0, 0.7), frames, [transient, *([zoom] if zoom else [])])

    # A stride that divides the number of intervals keeps the last frame among those compared.
    intervals = max(len(frames.frames) - 1, 1)
    stride = next(s for s in range(max(intervals // _COMPARED_FRAMES, 1), 0, -1) if intervals % s == 0)
    compared = FrameRecorder(frames.times[: len(frames.frames) : stride])
    reach = ending.t_end if ending.run.stopped is None else compared.times[-1]
    try:
        coarse = (
            complete(course, accuracy.coarser(course.is_smooth), [reach], work.portion(0.7, 1), compared)
            if reach
            else None
        )
    except Refusal:
        work.check()
        coarse = None
    errors = _compare(frames, compared, stride, ending.window.peaks)
    whole = ending.run.cost < _CHEAP and ending.finding.type != "irregular"
    return Checked(ending, frames, zoom, compared.times, errors, ending.t_end if whole else transient.end, coarse)


def verified_run(
    request: SimulationRequest, course: Course, work: Work, show: Callable[[FrameRecorder], None]
) -> Checked:
    """Repeat the run more finely while its error over the transient is above the tolerance and that still helps.

    A short run counts as a transient to its end. `show` is offered the frames of the first run as they come.
    """
    best, tightening = _checked_run(request, course, 1.0, course.horizons, work.portion(0, 0.9), show), 1.0
    for repeat in range(_MOST_REPEATS):
        error = best.error_until(best.transient)
        if error <= course.tolerance or best.ending.run.stopped or best.ending.run.too_rough:
            break
        tightening *= float(np.clip(4 * error / course.tolerance, 8, 300))
        share = work.portion(0.9 + 0.05 * repeat, 0.95 + 0.05 * repeat)
        finer = _checked_run(request, course, tightening, [best.ending.t_end], share, None)
        helped = finer.error_until(best.transient) < 0.5 * error
        best = replace(finer, transient=best.transient)
        if not helped:
            break
    return best

"""The stretch of a run that a figure shows, chosen so that an oscillation is not aliased."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.figures.drawing.canvas import Canvas
from hopfscope.figures.drawing.text import number, paragraph
from hopfscope.runs.records import Frames, SimulationResult
from hopfscope.runs.request import SimulationRequest

FEWEST_FRAMES_PER_CYCLE = 5
_MOST_CYCLES = 80
_LAST_SHARE = 0.1


@dataclass(frozen=True)
class FrameStretch:
    frames: Frames | SimulationResult
    rows: slice
    span: tuple[float, float]
    """What the time axis covers: more than the frames while the run goes on."""

    @property
    def t(self) -> Floats:
        return self.frames.t[self.rows]

    def values(self, species: str) -> Floats:
        return self.frames.values[species][self.rows]

    def amplitudes(self, species: str) -> Floats:
        return self.frames.amplitudes[species][self.rows]

    def resolves(self, cycle: float | None, frames: int = FEWEST_FRAMES_PER_CYCLE) -> bool:
        return not cycle or len(self.t) < 2 or frames * (self.t[1] - self.t[0]) <= cycle


def _cut(frames: Frames | SimulationResult, start: float, end: float, most: int) -> FrameStretch:
    """At most `most` evenly spaced frames that reach from `start` to `end`, the last one among them."""
    last = min(int(np.searchsorted(frames.t, end)), len(frames.t) - 1)
    first = min(max(int(np.searchsorted(frames.t, start, side="right")) - 1, 0), last)
    step = 1 + (last - first) // most
    return FrameStretch(frames, slice(first + (last - first) % step, last + 1, step), (start, end))


def _finer(result: SimulationResult, detail: Frames) -> Frames | SimulationResult:
    return result if 0 < np.ptp(result.t[:2]) < np.ptp(detail.t[:2]) else detail


def whole_run(result: SimulationResult, most: int) -> FrameStretch:
    return _cut(result, 0.0, float(result.t[-1]) if result.stopped and result.t[-1] else result.t_end, most)


def last_periods(result: SimulationResult, most: int) -> FrameStretch:
    if result.detail:
        return _cut(_finer(result, result.detail), result.detail.t[0], result.detail.t[-1], most)
    return _cut(result, (1 - _LAST_SHARE) * result.t[-1], result.t[-1], most)


def cycle_of(result: SimulationResult) -> float | None:
    """How long an oscillation lasts: as measured, or else, in a run that has not settled, as predicted."""
    pattern, prediction = result.pattern, result.prediction
    if pattern.period or pattern.cycle:
        return pattern.period or pattern.cycle
    return prediction.period if prediction and pattern.type in ("unsettled", "irregular") else None


def choose_stretch(
    canvas: Canvas,
    request: SimulationRequest,
    result: SimulationResult,
    most: int,
    per_cycle: int = FEWEST_FRAMES_PER_CYCLE,
    most_cycles: float = _MOST_CYCLES,
) -> FrameStretch:
    """What the options ask for, in at most `most` frames.

    By default that is the whole run, if it has `per_cycle` frames a cycle and no more cycles than the eye can follow.
    """
    options, cycle = canvas.options, cycle_of(result)
    stretch, window = whole_run(result, most), "all"
    legible = stretch.resolves(cycle, per_cycle) and not (cycle and result.t_end > most_cycles * cycle)
    if options.t_from is not None or options.t_to is not None:
        start = max(options.t_from or 0.0, 0.0)
        end = min(result.t_end if options.t_to is None else options.t_to, result.t_end)
        if start >= end:
            raise Refusal(
                f"`t_from` must be below `t_to`, and between them must lie some of the run, 0 to {result.t_end:g}."
            )
        slack = 0.02 * (end - start)
        detail = result.detail
        covered = detail and detail.t[0] - slack <= start and end <= detail.t[-1] + slack
        stretch, window = _cut(_finer(result, detail) if detail and covered else result, start, end, most), "chosen"
    elif options.window == "end" or (options.window is None and result.detail and (request.window or not legible)):
        stretch, window = last_periods(result, most), "end"
    canvas.layout["meta"]["window"] = window
    if cycle and not stretch.resolves(cycle):
        remark_aliasing(canvas, stretch.t, cycle)
    remark_stop(canvas, result)
    return stretch


def remark_aliasing(canvas: Canvas, t: Floats, cycle: float) -> None:
    canvas.remark(f"aliased: frames are {number(t[1] - t[0], 3)} apart, a cycle lasts {number(cycle, 3)}")


def remark_stop(canvas: Canvas, result: SimulationResult) -> None:
    if result.stopped:
        cause = result.stopped.cause.replace("-diffusion", " diffusion")
        canvas.remark(f"stopped at <i>t</i> = {number(result.stopped.t)}: {cause}", paragraph(result.stopped.detail))


def probe(canvas: Canvas, x: Floats, values: Floats) -> Floats:
    """values[frame, i] at the chosen place, by default the left end, where every mode has an antinode."""
    place = canvas.options.x
    if place is None or len(x) == 1:
        return values[:, 0]
    if not x[0] <= place <= x[-1] * (1 + 1e-6):
        raise Refusal(f"`x` = {place:g} is outside the domain, which reaches from 0 to {x[-1]:g}.")
    near = np.sort(np.argsort(np.abs(x - place))[:4])
    return CubicSpline(x[near], values[:, near], axis=1)(place)


def probe_title(canvas: Canvas, x: Floats, symbol: str, time: str = "<i>t</i>") -> str:
    """u(0, t); u(0, 0, t) in two dimensions; or u(t) without space."""
    place = canvas.layout["meta"].get("place", [] if len(x) == 1 else [canvas.options.x or 0])
    return f"{symbol}({', '.join([*(number(coordinate, 4) for coordinate in place), time])})"

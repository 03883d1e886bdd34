"""A run in two dimensions at one time, and at several times side by side."""

import numpy as np

from hopfscope.figures.drawing.canvas import Canvas
from hopfscope.figures.drawing.pictures import Pictures, draw_pictures
from hopfscope.figures.drawing.text import number
from hopfscope.figures.simulation.reel import Reel, chosen_reel, is_aliased
from hopfscope.figures.simulation.stretch import cycle_of, remark_aliasing, remark_stop
from hopfscope.runs.records import SimulationResult
from hopfscope.runs.request import SimulationRequest

_SNAPSHOTS = 4
_FILM_DIGITS, _VALUE_DIGITS = 3, 6
"""How many digits of a frame's range a hover label shows. A film holds only 255 levels."""


def time_title(time: float) -> str:
    return f"<i>t</i> = {number(time, 5)}"


def remark_on_run(canvas: Canvas, result: SimulationResult) -> int:
    """Say if the run was stopped, and give the number of lines that its remarks will take."""
    remark_stop(canvas, result)
    return canvas.remark_count + bool(result.unresolved)


def _draw_frames(canvas: Canvas, request: SimulationRequest, reel: Reel, indices: list[int], whole_run: bool) -> None:
    result, titles = reel.result, [time_title(reel.t[index]) for index in indices]
    groups = [
        Pictures(name, [reel.frame(name, index) for index in indices], titles, reel.span(name) if whole_run else None)
        for name in canvas.species(result.values)
    ]
    remarks, digits = remark_on_run(canvas, result), _FILM_DIGITS if result.film else _VALUE_DIGITS
    draw_pictures(canvas, request.problem().domain, reel.x, reel.y, groups, remarks, digits)


def draw_field(canvas: Canvas, request: SimulationRequest, result: SimulationResult) -> None:
    """Each species at one time. `meta` has that time and those of the film, from which a page makes an animation."""
    time, cycle = canvas.options.t, cycle_of(result)
    reel = chosen_reel(canvas, request, result, [] if time is None else [time])
    index = reel.index_at(time, "t")
    if time is None and cycle and is_aliased(reel.result):
        remark_aliasing(canvas, reel.t, cycle)
    canvas.layout["meta"] |= {"t": reel.t[index], "film_t": reel.t.tolist() if result.film else None}
    _draw_frames(canvas, request, reel, [index], canvas.options.colours == "run")


def draw_snapshots(canvas: Canvas, request: SimulationRequest, result: SimulationResult) -> None:
    """A row for each species, with one colour bar for all the chosen times."""
    reel, cycle = chosen_reel(canvas, request, result, canvas.options.times or []), cycle_of(result)
    is_last_cycle = canvas.layout["meta"]["window"] == "end" and not request.window
    start = max(reel.t[0], reel.t[-1] - cycle) if cycle and is_last_cycle else reel.t[0]
    times = canvas.options.times or np.linspace(start, reel.t[-1], _SNAPSHOTS + 1)[1:].tolist()
    _draw_frames(canvas, request, reel, list(dict.fromkeys(reel.index_at(time, "times") for time in times)), False)

"""The stability map."""

from collections.abc import Sequence
from itertools import count

from hopfscope.analyses.map.schema import MapRequest, MapResult
from hopfscope.domains.domain import ModeLabel
from hopfscope.figures.drawing.canvas import DOTTED, Canvas, axis
from hopfscope.figures.drawing.plane import PlaneAxes
from hopfscope.figures.drawing.text import parameter_title
from hopfscope.figures.drawing.unresolved import hatch_unresolved
from hopfscope.figures.map.branch_curves import draw_bistable_regions, draw_branch_curves
from hopfscope.figures.map.cells import draw_cells
from hopfscope.figures.map.curves import draw_curves

_MOST_MODE_LINES, _MOST_PAIR_LINES = 30, 8


def draw_map(canvas: Canvas, request: MapRequest, result: MapResult) -> None:
    plane = PlaneAxes(request.x, request.y, result.x_name, result.y_name)
    file = request.file()
    canvas.panels(
        axis(parameter_title(file, plane.x_name), plane.x), axis(parameter_title(file, plane.y_name), plane.y)
    )
    canvas.layout["hoverdistance"] = 8
    # Room for two rows of legend, so that the plot keeps its place when the curves arrive.
    canvas.layout["margin"]["t"] = 56
    draw_cells(canvas, plane, result)
    draw_bistable_regions(canvas, result)
    _draw_mode_lines(canvas, plane, result)
    x, y = (plane.x_name, plane.x.start, plane.x.end), (plane.y_name, plane.y.start, plane.y.end)
    hatch_unresolved(canvas, result.unresolved, x, y)
    draw_branch_curves(canvas, plane, result)
    draw_curves(canvas, plane, result)


def _draw_mode_lines(canvas: Canvas, plane: PlaneAxes, result: MapResult) -> None:
    """Against a continuous wave number: those that fit into the domain."""
    upright = plane.y_name == "wavenumber"
    along, across = (plane.y, plane.x) if upright else (plane.x, plane.y)
    marks = zip(result.mode_labels or count(), result.mode_wavenumbers, strict=False)
    modes = [(mode, value) for mode, value in marks if along.start < value < along.end]
    if result.mode_labels and len(modes) > _MOST_PAIR_LINES:
        _draw_mode_ticks(canvas, plane, modes)
        return
    for mode, value in modes[:: 1 + len(modes) // _MOST_MODE_LINES]:
        ends, level = [across.start, across.end], [value, value]
        colour = canvas.theme.mode(mode)
        canvas.add(
            x=ends if upright else level,
            y=level if upright else ends,
            mode="lines+text",
            line={"color": colour, "width": 1, "dash": DOTTED},
            text=["", f" <i>k</i> = {mode} " if len(modes) < 12 and not result.mode_labels else f" {mode} "],
            textposition="top left" if upright else "bottom right",
            textfont={"color": colour, "size": 11},
        )


def _draw_mode_ticks(canvas: Canvas, plane: PlaneAxes, modes: Sequence[tuple[ModeLabel, float]]) -> None:
    """Pairs lie unevenly and ever closer, so each gets a tick at the border, which names it under the pointer."""
    upright = plane.y_name == "wavenumber"
    values, border = [value for _, value in modes], [(plane.x if upright else plane.y).start] * len(modes)
    marker = canvas.marker(canvas.theme.muted, "line-ew" if upright else "line-ns", 14, canvas.theme.muted)
    text = [f"<b>mode {mode}</b>" for mode, _ in modes]
    canvas.markers(*((border, values) if upright else (values, border)), marker, hover="%{text}", text=text)
    canvas.marker_key(f"modes up to {modes[-1][0]}", marker)

"""The stability map."""

from itertools import count

from hopfscope.analyses.map.schema import MapRequest, MapResult
from hopfscope.figures.drawing.canvas import DOTTED, Canvas, axis
from hopfscope.figures.drawing.plane import PlaneAxes
from hopfscope.figures.drawing.text import parameter_title
from hopfscope.figures.drawing.unresolved import hatch_unresolved
from hopfscope.figures.map.cells import draw_cells
from hopfscope.figures.map.curves import draw_curves

_MOST_MODE_LINES = 30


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
    _draw_mode_lines(canvas, plane, result)
    x, y = (plane.x_name, plane.x.start, plane.x.end), (plane.y_name, plane.y.start, plane.y.end)
    hatch_unresolved(canvas, result.unresolved, x, y)
    draw_curves(canvas, plane, result)


def _draw_mode_lines(canvas: Canvas, plane: PlaneAxes, result: MapResult) -> None:
    """Against a continuous wave number: those that fit into the domain."""
    upright = plane.y_name == "wavenumber"
    along, across = (plane.y, plane.x) if upright else (plane.x, plane.y)
    marks = zip(result.mode_labels or count(), result.mode_wavenumbers, strict=False)
    modes = [(mode, value) for mode, value in marks if along.start < value < along.end]
    for mode, value in modes[:: 1 + len(modes) // _MOST_MODE_LINES]:
        ends, level = [across.start, across.end], [value, value]
        colour = canvas.theme.mode(mode)
        canvas.add(
            x=ends if upright else level,
            y=level if upright else ends,
            mode="lines+text",
            line={"color": colour, "width": 1, "dash": DOTTED},
            text=["", f" <i>k</i> = {mode} " if len(modes) < 12 else f" {mode} "],
            textposition="top left" if upright else "bottom right",
            textfont={"color": colour, "size": 11},
        )

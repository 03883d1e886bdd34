"""The curves of a map's cycles and patterns, and the regions in which one is stable beside the state."""

from itertools import pairwise

import numpy as np

from hopfscope.analyses.map.schema import MapResult
from hopfscope.branches.curves.records import BranchCurve
from hopfscope.figures.drawing.canvas import DOTTED, Attributes, Canvas
from hopfscope.figures.drawing.lines import styled_stretches, subdivided
from hopfscope.figures.drawing.plane import Path, PlaneAxes
from hopfscope.figures.drawing.text import slot
from hopfscope.figures.drawing.theme import mix

_SADDLE_NODE = "saddle-node"
_LOOKS = {
    "fold": ("fold of {}s", "circle"),
    "period-doubling": ("period doubling", "square"),
    "torus": ("torus", "diamond"),
    "homoclinic": ("homoclinic loop", "triangle-up"),
    _SADDLE_NODE: ("saddle-node loop", "triangle-down"),
    "branch": ("branch point of {}s", "x"),
    "hopf": ("Hopf of patterns", "pentagon"),
}
"""The name of each kind of curve, and the beads that set it apart from the others and from the curves of the state."""
_WIDTH, _FAINT, _BEAD, _BEAD_SPACING = 1.8, 1.1, 7, 0.09
_SHADES = {"cycle": 4, "pattern": 2}
"""The stable colour is mixed with that of this mode, which is amber for a cycle and green for a pattern."""


def draw_bistable_regions(canvas: Canvas, result: MapResult) -> None:
    for region in (region for region in result.bistable_regions if canvas.shows(region.mode)):
        name = f"stable, and a {region.solution} too"
        colour = mix(canvas.theme.stable, canvas.theme.mode(_SHADES[region.solution]), 0.38)
        canvas.line(region.x, region.y, colour, 0.5, fill="toself", fillcolor=colour, legendgroup=name)
        canvas.area_key(name, colour)


def draw_branch_curves(canvas: Canvas, plane: PlaneAxes, result: MapResult) -> None:
    """A stretch is solid where a stable solution is lost on it. Only those belong to the `boundary`."""
    has_modes = any(curve.mode for curve in result.branch_curves)
    for index, curve in enumerate(result.branch_curves if canvas.options.curves != "none" else ()):
        kinds = [_SADDLE_NODE if flag else curve.type for flag in curve.saddle_node or [False] * len(curve.x)]
        styles = zip(kinds, (first and second for first, second in pairwise(curve.stable)), strict=False)
        for (kind, is_stable), vertices in styled_stretches(styles) if canvas.shows(curve.mode) else ():
            if is_stable or canvas.options.curves == "all":
                _draw_stretch(canvas, plane, curve, index, kind, is_stable, vertices, has_modes)


def _draw_stretch(
    canvas: Canvas,
    plane: PlaneAxes,
    curve: BranchCurve,
    index: int,
    kind: str,
    is_stable: bool,
    vertices: slice,
    has_modes: bool,
) -> None:
    theme, (name, symbol) = canvas.theme, _LOOKS[kind]
    name, colour = name.format(curve.solution), theme.mode(curve.mode if has_modes else None)
    places = plane.to_unit(curve.x[vertices], curve.y[vertices])
    points, nearest = subdivided(places)
    periods = np.zeros(len(curve.x)) if curve.period is None else curve.period
    details = np.column_stack([np.arange(len(curve.x)), curve.x, curve.y, periods])[vertices][nearest]
    lines = [
        f"<b>{name}{f', mode {curve.mode}' * has_modes}</b>",
        f"the {curve.solution} is {'stable on one side' if is_stable else 'unstable on both sides'}",
        plane.hover(x="customdata[1]", y="customdata[2]"),
        *[f"period {slot('customdata[3]', 5)}"] * (curve.period is not None and curve.type != "homoclinic"),
    ]
    pointer: Attributes = {
        "kind": "branch-curve",
        "hover": "<br>".join(lines),
        "meta": {"index": index},
        "customdata": details,
    }
    look = (_WIDTH, "solid") if is_stable else (_FAINT, DOTTED)
    canvas.line(*plane.from_unit(points), colour, *look, legendgroup=name, **pointer)

    path = Path(places)
    beads = path.at(path.spaced(int(path.length / _BEAD_SPACING + 0.8)))
    if len(beads):
        marker = canvas.marker(theme.paper, symbol, _BEAD if is_stable else _BEAD - 2, colour)
        canvas.markers(*plane.from_unit(beads), marker, legendgroup=name)
    canvas.line_key(name, theme.ink, _WIDTH, marker=canvas.marker(theme.paper, symbol, _BEAD, theme.ink))
    if not is_stable:
        canvas.line_key("unstable on both sides", theme.ink, *look)

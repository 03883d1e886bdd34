"""The special points of a map under the names of the field, and the curves of the coexisting states."""

import numpy as np
import shapely

from hopfscope.analyses.map.schema import MapResult, SpecialPoint
from hopfscope.figures.drawing.canvas import Attributes, Canvas
from hopfscope.figures.drawing.plane import PlaneAxes
from hopfscope.figures.drawing.text import critical_name, number, paragraph, type_name

SPECIAL_TAGS = {"bogdanov-takens": "BT", "cusp": "CP", "zero-hopf": "ZH", "bautin": "GH", "degenerate-turing": "DT"}
_SYMBOLS = {"BT": "triangle-up", "CP": "triangle-down", "ZH": "hexagon", "GH": "star", "DT": "star-diamond"}
_MOST_NAMED = 24
"""With more points than this, only those with no other unstable root are named beside their markers."""
_OTHER_WIDTH, _OTHER_DASH, _OTHER_TINT = 1.4, "2px,3px", 0.75
_SIDES = {"top right": (1, 1), "top left": (-1, 1), "bottom right": (1, -1), "bottom left": (-1, -1)}
_NAME_OFFSET = np.array([0.025, 0.017])
"""The middle of a name is about this fraction of the map from its marker."""


def shown_special_points(canvas: Canvas, result: MapResult, boundary_only: bool) -> dict[int, SpecialPoint]:
    """The points by their index. Those of coexisting states are among them, even if their curves are not drawn."""
    return {
        index: point
        for index, point in enumerate(result.special_points)
        if canvas.shows(point.mode) and not (boundary_only and (point.unstable_roots or not point.curves))
    }


def _text(point: SpecialPoint, has_modes: bool) -> str:
    form, mode = point.normal_form, f", mode {point.mode}" if has_modes and point.type != "cusp" else ""
    lines = [f"<b>{SPECIAL_TAGS[point.type]}: {type_name(point.type)}{mode}</b>"]
    lines += [] if point.curves else ["on a coexisting state"]
    lines += [paragraph(text) for text in (form.summary, form.note) if text]
    coefficients = ", ".join(f"{name} = {number(value, 5)}" for name, value in form.coefficients().items())
    return "<br>".join([*lines, *filter(None, [coefficients])])


def _draw_names(canvas: Canvas, plane: PlaneAxes, result: MapResult, points: list[SpecialPoint], colour: str) -> None:
    """Each name goes to the side on which it is furthest from the curves, and inside the map."""
    x, y = np.array([(point.x, point.y) for point in points]).T
    places = plane.to_unit(x, y)[:, None] + _NAME_OFFSET * np.array(list(_SIDES.values()))
    lines = shapely.MultiLineString([plane.to_unit(curve.x, curve.y) for curve in result.curves])
    gaps = np.nan_to_num(shapely.distance(lines, shapely.points(places))) - (np.abs(places - 0.5) > 0.49).any(axis=2)
    sides = [list(_SIDES)[best] for best in gaps.argmax(axis=1)]
    text = [f"<b>{SPECIAL_TAGS[point.type]}</b>" for point in points]
    font, room = {"color": colour, "size": 11}, {"size": 4, "opacity": 0}
    canvas.add(x=x, y=y, mode="markers+text", marker=room, text=text, textposition=sides, textfont=font)


def draw_special_points(
    canvas: Canvas, plane: PlaneAxes, result: MapResult, shown: dict[int, SpecialPoint], clickable: bool
) -> None:
    """A point is filled if nothing else is unstable there and it is on the map's own state, and hollow otherwise."""
    theme, has_modes = canvas.theme, any(curve.mode for curve in result.curves)
    outer = {i: point for i, point in shown.items() if point.curves and not point.unstable_roots}
    inner = {i: point for i, point in shown.items() if i not in outer}
    for group, colour, size, edge in ((inner, theme.paper, 9, theme.muted), (outer, theme.ink, 13, None)):
        if not (points := list(group.values())):
            continue
        pointer: Attributes = {
            "kind": "special",
            "hover": f"%{{text}}<br>{plane.hover(7)}",
            "text": [_text(point, has_modes) for point in points],
            "customdata": [[i] for i in group],
        }
        marker = canvas.marker(colour, [_SYMBOLS[SPECIAL_TAGS[point.type]] for point in points], size, edge)
        canvas.marks([p.x for p in points], [p.y for p in points], marker, **(pointer if clickable else {}))
        if group is outer or len(shown) <= _MOST_NAMED:
            _draw_names(canvas, plane, result, points, edge or colour)
    for kind in dict.fromkeys(point.type for point in shown.values()):
        tag, is_filled = SPECIAL_TAGS[kind], any(point.type == kind for point in outer.values())
        look = (theme.ink, _SYMBOLS[tag], 11) if is_filled else (theme.paper, _SYMBOLS[tag], 9, theme.muted)
        canvas.marker_key(f"{tag}: {type_name(kind)}", canvas.marker(*look))


def draw_coexisting_curves(canvas: Canvas, plane: PlaneAxes, result: MapResult) -> None:
    for curve in (curve for curve in result.coexisting_curves if canvas.shows(curve.mode)):
        colour = canvas.theme.tint(canvas.theme.mode(None if curve.type == "fold" else curve.mode), _OTHER_TINT)
        hover = f"<b>{critical_name(curve.type, curve.mode)}</b><br>of a coexisting state<br>{plane.hover()}"
        canvas.line(curve.x, curve.y, colour, _OTHER_WIDTH, _OTHER_DASH, kind="coexisting", hover=hover)
        canvas.line_key("of a coexisting state", canvas.theme.muted, _OTHER_WIDTH, _OTHER_DASH)

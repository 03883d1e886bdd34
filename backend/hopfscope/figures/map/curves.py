"""The curves of a map: the stable region's boundary, the other curves, their directions and their meeting points."""

from collections.abc import Sequence
from itertools import compress, pairwise

import numpy as np

from hopfscope.analyses.map.schema import Curve, MapResult, MeetingPoint, SpecialPoint
from hopfscope.figures.drawing.canvas import DASHED, DOTTED, Attributes, Canvas
from hopfscope.figures.drawing.labels import Label, draw_labels
from hopfscope.figures.drawing.lines import styled_stretches, subdivided
from hopfscope.figures.drawing.plane import Path, PlaneAxes
from hopfscope.figures.drawing.text import critical_name, critical_tag, paragraph, slot, type_name
from hopfscope.figures.map.special_points import draw_coexisting_curves, draw_special_points, shown_special_points

_INSIDE, _BOUNDARY, _UNDECIDED = "inside", "stability boundary", "direction undecided"
_DASHES = {_BOUNDARY: "solid", "supercritical": "solid", "subcritical": DASHED, _UNDECIDED: DOTTED}
_BOLD, _THIN, _ARROW = 3.0, 1.2, 6
_BAND, _FAINT = 7.0, 0.7
_MEETING_SYMBOLS = {"hopf-hopf": "circle", "turing-hopf": "diamond", "turing-turing": "square"}
_MANY_POINTS, _MANY_CORNERS, _MANY_CURVES = 60, 12, 40
_SAME_PLACE = 1e-3
"""Markers that are nearer than this fraction of the map hide each other."""


def draw_curves(canvas: Canvas, plane: PlaneAxes, result: MapResult, as_overlay: bool = False) -> None:
    """Curves, edges and points. As an overlay they leave the pointer, and the room, to what lies under them."""
    if canvas.options.curves == "none":
        return
    for edge in result.edges:
        canvas.line(edge.x, edge.y, canvas.theme.muted, _THIN)
    _draw_jumps(canvas, result)
    if canvas.options.coexisting == "show":
        draw_coexisting_curves(canvas, plane, result)
    judged = any(any(curve.criticality or ()) for curve in result.curves)
    shown = _shown_curves(canvas, result)
    is_crowded = bool(result.mode_labels) and len(shown) > _MANY_CURVES
    pieces = [
        (index, curve, style, vertices)
        for index, curve in shown.items()
        for style, vertices in styled_stretches(_styles(curve, judged))
        if style != _INSIDE or canvas.options.curves == "all"
    ]
    for index, curve, style, vertices in sorted(pieces, key=lambda piece: piece[2] != _INSIDE):
        _draw_stretch(canvas, plane, curve, style, vertices, None if as_overlay else index, is_crowded)

    labels, directed = [], []
    for curve in shown.values():
        points = plane.to_unit(curve.x, curve.y)
        for bounds, vertices in styled_stretches(a and b for a, b in pairwise(curve.on_boundary)):
            if bounds or (canvas.options.curves == "all" and not is_crowded):
                path, text = Path(points[vertices]), critical_tag(_kind(curve), curve.mode)
                labels.append(Label(path, text, _colour(canvas, curve), bounds and curve.type in ("hopf", "turing")))
                directed += labels[-1:] if curve.change and not bounds else []
    _draw_directions(canvas, plane, [] if as_overlay else directed)
    corners = [point for point in result.points if point.on_boundary]
    special = shown_special_points(canvas, result, as_overlay or is_crowded or canvas.options.curves != "all")
    marked = np.reshape([*((p.x, p.y) for p in corners), *((p.x, p.y) for p in special.values())], (-1, 2))
    draw_labels(canvas, plane, labels, plane.to_unit(*marked.T))
    # The corners come first among the points, so that each keeps its index.
    _draw_meetings(canvas, plane, corners if as_overlay or is_crowded else result.points, clickable=not as_overlay)
    _draw_criticality_changes(canvas, plane, result, list(special.values()))
    draw_special_points(canvas, plane, result, special, clickable=not as_overlay)


def _shown_curves(canvas: Canvas, result: MapResult) -> dict[int, Curve]:
    """The curves by their index. Of those of coincident modes, which are copies, only the first is drawn."""
    firsts: dict[object, int] = {}
    for index, curve in enumerate(result.curves):
        if canvas.shows(curve.mode):
            firsts.setdefault((curve.type, *curve.x, *curve.y) if result.mode_labels else index, index)
    return {index: result.curves[index] for index in firsts.values()}


def _kind(curve: Curve) -> str:
    return "pitchfork" if curve.pitchfork else curve.type


def _draw_jumps(canvas: Canvas, result: MapResult) -> None:
    """A pale band under the curves, since most jumps lie along a fold."""
    colour = canvas.theme.tint(canvas.theme.muted, 0.35)
    for jump in result.jumps:
        canvas.line(jump.x, jump.y, colour, _BAND)
        canvas.line_key("the state jumps", colour, _BAND, "solid")


def _colour(canvas: Canvas, curve: Curve) -> str:
    return canvas.theme.mode(curve.mode if curve.type in ("hopf", "turing") else None)


def _styles(curve: Curve, judged: bool) -> list[str]:
    """Of each segment. If some of the boundary has been `judged`, a solid line must not be taken for supercritical."""
    verdicts = curve.criticality or [None] * len(curve.x)
    styles = []
    for i, (first, second) in enumerate(pairwise(curve.on_boundary)):
        if not (first and second):
            styles.append(_INSIDE)
        elif not judged or curve.type not in ("hopf", "turing"):
            styles.append(_BOUNDARY)
        else:
            styles.append(next((v for v in verdicts[i : i + 2] if v and v != "degenerate"), _UNDECIDED))
    return styles


def _draw_stretch(
    canvas: Canvas, plane: PlaneAxes, curve: Curve, style: str, vertices: slice, index: int | None, is_crowded: bool
) -> None:
    hover = f"<b>{critical_name(_kind(curve), curve.mode)}</b>"
    colour = _colour(canvas, curve)
    if style == _INSIDE:
        width, dash = _THIN, "solid" if curve.type == "hopf" else "9px,3px,2px,3px"
        width, colour = (_FAINT, canvas.theme.tint(colour, 0.4)) if is_crowded else (width, colour)
        if curve.type in ("hopf", "turing"):
            tag = "" if curve.mode is None else f"{curve.type[0].upper()}<sub><i>k</i></sub>: "
            canvas.line_key(tag + type_name(curve.type) + (tag and ", mode <i>k</i>"), canvas.theme.muted, width, dash)
    else:
        width, dash = _BOLD, _DASHES[style]
        hover += f"<br>{style}"
        if curve.type in ("hopf", "turing"):
            canvas.line_key(style, canvas.theme.ink, width, dash)
    if curve.type == "transcritical":
        canvas.line_key(_kind(curve), colour, width, dash)
    if index is None:
        canvas.line(curve.x[vertices], curve.y[vertices], colour, width, dash)
        return
    # The numbers shown are those of the nearest vertex, which lies on the curve itself.
    points, nearest = subdivided(plane.to_unit(curve.x[vertices], curve.y[vertices]))
    details = np.column_stack([np.arange(len(curve.x)), curve.x, curve.y, curve.omega])[vertices][nearest]
    hover += f"<br>{plane.hover(x='customdata[1]', y='customdata[2]')}"
    hover += f"<br><i>ω</i> = {slot('customdata[3]')}" if curve.type == "hopf" else ""
    pointer = {"kind": "curve", "hover": hover, "meta": {"index": index}, "customdata": details}
    canvas.line(*plane.from_unit(points), colour, width, dash, **pointer)


def _draw_directions(canvas: Canvas, plane: PlaneAxes, lines: Sequence[Label]) -> None:
    """Arrowheads to the unstable side. Each takes its angle from an unseen point behind it, on the screen."""
    spacing = max(0.4, sum(line.path.length for line in lines) / 150)
    pairs, colours = [], []
    for line in (line for line in lines if line.path.length > spacing / 3):
        arc = line.path.spaced(max(1, round(line.path.length / spacing))) + min(0.04, line.path.length / 8)
        heads = line.path.at(arc)
        pairs.append(np.stack([heads - 0.01 * line.path.tangents(arc), heads], axis=1).reshape(-1, 2))
        colours += [line.colour] * (2 * len(arc))
    if pairs:
        name = "to the unstable side"
        look = {"symbol": "arrow-down", "angle": 90, "angleref": "previous", "standoff": _ARROW, "opacity": 1}
        marker = {"color": colours, "size": np.tile([0, _ARROW], len(colours) // 2), "line": {"width": 0}, **look}
        canvas.markers(*plane.from_unit(np.concatenate(pairs)), marker, legendgroup=name)
        canvas.marker_key(name, canvas.marker(canvas.theme.muted, "arrow-right", 8))


def _meeting_text(point: MeetingPoint) -> str:
    lines = [f"<b>{type_name(point.type)}, modes {point.modes[0]} and {point.modes[1]}</b>"]
    if form := point.normal_form:
        lines += [paragraph(text) for text in (form.summary, form.resonance) if text]
    return "<br>".join(lines)


def _draw_meetings(canvas: Canvas, plane: PlaneAxes, points: Sequence[MeetingPoint], clickable: bool) -> None:
    theme = canvas.theme
    shown = [(i, point) for i, point in enumerate(points) if canvas.options.mode in (None, *point.modes)]
    inner = [(i, point) for i, point in shown if not point.on_boundary and canvas.options.curves == "all"]
    corners = [(i, point) for i, point in shown if point.on_boundary]
    small, large = 5 if len(inner) <= _MANY_POINTS else 3, 10 if len(corners) <= _MANY_CORNERS else 6
    for group, colour, size, edge in ((inner, theme.paper, small, theme.muted), (corners, theme.ink, large, None)):
        if not group:
            continue
        symbols = [_MEETING_SYMBOLS[point.type] for _, point in group]
        pointer: Attributes = {
            "kind": "point",
            "hover": f"%{{text}}<br>{plane.hover(7)}",
            "text": [_meeting_text(point) for _, point in group],
            "customdata": [[i] for i, _ in group],
        }
        x, y = [point.x for _, point in group], [point.y for _, point in group]
        canvas.marks(x, y, canvas.marker(colour, symbols, size, edge), **(pointer if clickable else {}))
    for group, colour, edge in ((corners, theme.ink, None), (inner, theme.paper, theme.muted)):
        for kind in dict.fromkeys(point.type for _, point in group):
            canvas.marker_key(type_name(kind), canvas.marker(colour, _MEETING_SYMBOLS[kind], 6 if edge else 9, edge))


def _draw_criticality_changes(canvas: Canvas, plane: PlaneAxes, result: MapResult, special: list[SpecialPoint]) -> None:
    """Those that are no special points, as at a resonance."""
    changes = [change for change in result.criticality_changes if canvas.shows(change.mode)]
    if changes and special:
        own, others = (plane.to_unit(*np.array([(p.x, p.y) for p in group]).T) for group in (changes, special))
        changes = list(compress(changes, np.abs(own[:, None] - others).max(axis=2).min(axis=1) > _SAME_PLACE))
    if changes:
        name = "criticality changes"
        marker = canvas.marker(canvas.theme.paper, "x", 10, canvas.theme.ink)
        text = [
            f"<b>{critical_name(change.type, change.mode)}</b><br>{name}"
            + (" at a resonance" if change.resonant else "")
            for change in changes
        ]
        x, y = [change.x for change in changes], [change.y for change in changes]
        canvas.marks(
            x, y, marker, kind="criticality", hover=f"%{{text}}<br>{plane.hover()}", text=text, legendgroup=name
        )
        canvas.marker_key(name, marker)

"""The figures of a scan: growth rates, the followed state, and the Beretta–Kuang functions."""

from collections.abc import Sequence

import numpy as np

from hopfscope.analyses.scan.schema import Bifurcation, ScanRequest, ScanResult, SwitchingFunction
from hopfscope.core.schema import Floats, Range
from hopfscope.figures.drawing.canvas import DASHED, Canvas, axis, padded
from hopfscope.figures.drawing.labels import Label, draw_labels
from hopfscope.figures.drawing.lines import styled_stretches
from hopfscope.figures.drawing.plane import Path, PlaneAxes
from hopfscope.figures.drawing.text import critical_name, math, number, paragraph, parameter_title, slot, type_name
from hopfscope.figures.drawing.unresolved import hatch_unresolved
from hopfscope.figures.tables.linear import direction_of

SYMBOLS = {
    "hopf": "circle",
    "turing": "diamond",
    "fold": "square",
    "transcritical": "x",
    "pitchfork": "star-triangle-up",
}


def draw_growth(canvas: Canvas, request: ScanRequest, result: ScanResult) -> None:
    """The real part of each mode's rightmost root."""
    curves = [curve for curve in result.growth if canvas.shows(curve.mode) and len(curve.value)]
    view = _around_zero([curve.rate for curve in curves])
    canvas.mode_keys(curve.mode for curve in curves)
    _frame(canvas, request, result, [("growth rate, Re <i>λ</i>", view)])
    canvas.rule(y=0)
    for curve in curves:
        hover = f"<b>mode {curve.mode}</b><br>{math(result.parameter)} = {slot('x')}"
        hover += f"<br>Re <i>λ</i> = {slot('y')}<br>Im <i>λ</i> = {slot('customdata[0]')}"
        canvas.line(
            curve.value,
            curve.rate,
            canvas.theme.mode(curve.mode),
            dash=canvas.theme.dash(curve.mode),
            kind="growth",
            hover=hover,
            customdata=curve.omega[:, None],
            legendgroup=f"mode {curve.mode}",
        )
    _draw_bifurcations(canvas, result, [0.0] * len(result.bifurcations))


def draw_followed_state(canvas: Canvas, request: ScanRequest, result: ScanResult) -> None:
    """The steady state: solid where it is stable, dashed where it is not."""
    branch, ink = result.branch, canvas.theme.ink
    species = canvas.species(branch.state)
    views = [
        padded(branch.state[name].min(), branch.state[name].max(), 0.12) if len(branch.value) else [0, 1]
        for name in species
    ]
    _frame(canvas, request, result, [(f"{math(name)}*", view) for name, view in zip(species, views, strict=True)])
    canvas.mode_keys((point.mode for point in result.bifurcations if canvas.shows(point.mode)), marker=True)
    for panel, name in enumerate(species):
        for stable, vertices in styled_stretches(count == 0 for count in branch.unstable_roots[:-1]):
            key, width, dash = ("stable state", 2.2, "solid") if stable else ("unstable state", 1.4, DASHED)
            hover = f"<b>{key}</b><br>{math(result.parameter)} = {slot('x')}<br>{math(name)}* = {slot('y')}"
            x, y = branch.value[vertices], branch.state[name][vertices]
            canvas.line(x, y, ink, width, dash, kind="state", hover=hover, panel=panel)
            canvas.line_key(key, ink, width, dash)
        _draw_bifurcations(canvas, result, [point.state[name] for point in result.bifurcations], panel)


def draw_switching(canvas: Canvas, request: ScanRequest, result: ScanResult) -> None:
    """S_n^k, whose zeros are the Hopf points of mode n."""
    functions = [function for function in result.switching if canvas.shows(function.mode) and len(function.value)]
    view = _around_zero([function.s for function in functions])
    view = [max(view[0], -3 * np.pi), min(view[1], 3 * np.pi)]
    canvas.mode_keys(function.mode for function in functions)
    _frame(canvas, request, result, [(f"<i>S<sub>n</sub><sup>k</sup></i>({math(result.parameter)})", view)])
    canvas.rule(y=0)
    for function in functions:
        hover = f"<b>mode {function.mode}</b><br>{math(result.parameter)} = {slot('x')}"
        hover += f"<br>{_switching_name(function)} = {slot('y')}<br><i>ω</i> = {slot('customdata[0]')}"
        colour, group = canvas.theme.mode(function.mode), f"mode {function.mode}"
        trace = {"kind": "switching", "hover": hover, "customdata": function.omega[:, None], "legendgroup": group}
        canvas.line(function.value, function.s, colour, 1.6, canvas.theme.dash(function.mode), **trace)
    _label_switching(canvas, request.vary, view, functions)
    _draw_bifurcations(canvas, result, [0.0 if point.type == "hopf" else None for point in result.bifurcations])


def _switching_name(function: SwitchingFunction) -> str:
    return f"<i>S</i><sub>{function.mode}</sub><sup>{function.winding}</sup>"


def _label_switching(
    canvas: Canvas, span: Range, view: Sequence[float], functions: Sequence[SwitchingFunction]
) -> None:
    plane = PlaneAxes(span, Range(name="S", start=view[0], end=view[1]), span.name, "S")
    labels = []
    for function in functions:
        points = plane.to_unit(function.value, function.s)
        inside = (points[:, 1] > 0) & (points[:, 1] < 1)
        for visible, vertices in styled_stretches(inside[:-1] & inside[1:]):
            if visible:
                labels.append(
                    Label(Path(points[vertices]), _switching_name(function), canvas.theme.mode(function.mode), False)
                )
    draw_labels(canvas, plane, labels, np.column_stack([np.linspace(0, 1, 30), np.full(30, plane.y.fraction(0.0))]))


def _around_zero(curves: Sequence[Floats]) -> list[float]:
    """A range that holds 0 and the top of every curve; curves that plunge far below are cut off."""
    if not curves:
        return [-1.0, 1.0]
    high = max(0.0, *(curve.max() for curve in curves))
    low = min(0.0, *(curve.min() for curve in curves))
    highest_trough = min(0.0, max(curve.min() for curve in curves))
    return padded(max(low, 1.5 * highest_trough - 1.5 * high), high, 0.08)


def _frame(
    canvas: Canvas, request: ScanRequest, result: ScanResult, panels: Sequence[tuple[str, Sequence[float]]]
) -> None:
    span = request.vary
    across = axis(parameter_title(request.file(), result.parameter), span)
    canvas.panels(across, *(axis(title, range=view) for title, view in panels))
    for panel, (_, view) in enumerate(panels):
        for interval in result.stable_intervals:
            canvas.band(interval, canvas.theme.tint(canvas.theme.stable, 0.7), panel)
            canvas.area_key("stable", canvas.theme.tint(canvas.theme.stable, 0.7))
        hatch_unresolved(
            canvas, result.unresolved, (result.parameter, span.start, span.end), (None, view[0], view[1]), panel
        )


def _describe(parameter: str, point: Bifurcation) -> str:
    lines = [f"<b>{critical_name(point.type, point.mode)}</b>", f"{math(parameter)} = {number(point.value, 8)}"]
    if point.omega:
        lines.append(f"<i>ω</i> = {number(point.omega)}")
    if point.change:
        lines.append(f"unstable roots: {'+' * (point.change > 0)}{number(point.change)}")
    if point.normal_form:
        lines.append(direction_of(point.normal_form))
        lines += [paragraph(text) for text in (point.normal_form.summary, point.normal_form.note) if text]
    return "<br>".join(lines)


def _draw_bifurcations(canvas: Canvas, result: ScanResult, heights: Sequence[float | None], panel: int = 0) -> None:
    shown = [i for i, point in enumerate(result.bifurcations) if heights[i] is not None and canvas.shows(point.mode)]
    points = [result.bifurcations[i] for i in shown]
    if not points:
        return
    colours = [canvas.theme.mode(point.mode if point.type in ("hopf", "turing") else None) for point in points]
    sizes = [11 if point.on_boundary else 8 for point in points]
    canvas.marks(
        [point.value for point in points],
        [heights[i] for i in shown],
        canvas.marker(colours, [SYMBOLS[point.type] for point in points], sizes),
        kind="bifurcation",
        hover="%{text}",
        text=[_describe(result.parameter, point) for point in points],
        customdata=[[i] for i in shown],
        panel=panel,
    )
    for kind in dict.fromkeys(point.type for point in points):
        canvas.marker_key(type_name(kind), canvas.marker(canvas.theme.muted, SYMBOLS[kind]))

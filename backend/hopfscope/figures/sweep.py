"""The figure and the tables of `sweep`."""

import numpy as np

from hopfscope.analyses.sweep.schema import SweepRequest, SweepResult
from hopfscope.core.schema import Floats, Integers
from hopfscope.figures.drawing.arrays import single
from hopfscope.figures.drawing.canvas import Canvas, axis, padded
from hopfscope.figures.drawing.text import math, number, paragraph, parameter_title
from hopfscope.figures.tables.table import ResultTable, column, concatenated, parameter, species
from hopfscope.runs.records import Pattern

_KINDS = {
    "steady": (2, "square"),
    "periodic": (0, "circle"),
    "quasi-periodic": (3, "diamond"),
    "irregular": (1, "circle"),
    "unsettled": (4, "x"),
}
"""The place of each kind of outcome in the palette, and its marker."""
_LEVELS = 400
"""Maxima closer than one of this many parts of the axis would be drawn on top of each other, and are drawn once."""
_CROWDED = 16
"""A value with more maxima than this gets smaller dots."""


def _kind(pattern: Pattern) -> str:
    if pattern.type in _KINDS:
        return pattern.type
    return "steady" if pattern.type in ("constant", "pattern") else "periodic"


def _dots(result: SweepResult, name: str, runs: Integers, ends: list[float]) -> tuple[Floats, Floats]:
    level = (ends[1] - ends[0]) / _LEVELS
    heights = [result.maxima[name][run] for run in runs]
    heights = [own[np.unique(np.floor((own - ends[0]) / level), return_index=True)[1]] for own in heights]
    return np.repeat(result.value[runs], [len(own) for own in heights]), concatenated(heights)


def _draw_maxima(canvas: Canvas, result: SweepResult, name: str, ends: list[float], size: float) -> None:
    """Where both directions are drawn, the way back has smaller dots on top of those of the way there."""
    theme, ways = canvas.theme, list(dict.fromkeys(result.direction))
    counts = np.array([len(own) for own in result.maxima[name]])
    is_settled = np.array([bool(pattern and pattern.type != "unsettled") for pattern in result.pattern])
    for k, way in enumerate(ways):
        colour, scale, label = theme.ink, 1.0, f"{way}ward"
        if len(ways) > 1:
            colour, scale = (theme.ink, 0.75) if k else (theme.tint(theme.muted, 0.6), 1.9)
            canvas.marker_key(label, canvas.marker(colour, size=6 * scale))
        is_own = np.array(result.direction) == way
        layers = [
            (is_settled & (counts <= _CROWDED), colour, size * scale),
            (is_settled & (counts > _CROWDED), colour, 0.55 * size * scale),
            (~is_settled, theme.mode(_KINDS["unsettled"][0]), 0.7 * size),
        ]
        for chosen, shade, width in layers:
            x, y = _dots(result, name, np.flatnonzero(is_own & chosen), ends)
            if len(x):
                marker = {"color": shade, "size": width, "line": {"width": 0}}
                canvas.markers(single(x), single(y), marker, kind="maxima", legendgroup=label)


def _hover(result: SweepResult, run: int, pattern: Pattern) -> str:
    exponent, error = result.lyapunov[run], result.lyapunov_error[run]
    spread = f" ± {number(error, 1)}" if error > 1e-4 * abs(exponent) else ""
    place = f"<b>{math(result.parameter)} = {number(result.value[run])}</b>, {result.direction[run]}ward"
    return f"{place}<br>exponent {number(exponent, 4)}{spread}<br>{paragraph(pattern.description)}"


def _draw_exponents(canvas: Canvas, result: SweepResult, size: float) -> None:
    theme, known = canvas.theme, np.isfinite(result.lyapunov)
    canvas.rule(1, y=0)
    for way in dict.fromkeys(result.direction):
        is_own = np.array(result.direction) == way
        canvas.line(result.value[is_own], result.lyapunov[is_own], theme.tint(theme.muted, 0.6), 0.8, panel=1)
    for kind, (place, symbol) in _KINDS.items():
        own = {run: one for run, one in enumerate(result.pattern) if one and known[run] and _kind(one) == kind}
        if runs := list(own):
            colour = theme.mode(place)
            bars = {"array": result.lyapunov_error[runs], "color": theme.tint(colour, 0.5), "thickness": 1, "width": 0}
            canvas.markers(
                result.value[runs],
                result.lyapunov[runs],
                {"color": colour, "symbol": symbol, "size": size + 1 + 2 * (kind == "unsettled"), "line": {"width": 0}},
                panel=1,
                kind="exponent",
                hover="%{text}",
                text=[_hover(result, run, pattern) for run, pattern in own.items()],
                error_y=bars,
                legendgroup=kind,
            )
            canvas.marker_key(kind, canvas.marker(colour, symbol, 8))


def draw_orbit_diagram(canvas: Canvas, request: SweepRequest, result: SweepResult) -> None:
    """The maxima of one species against the parameter, and under them the largest Lyapunov exponent."""
    name, span, file = canvas.species(result.maxima)[0], request.vary, request.file()
    heights, size = concatenated(result.maxima[name]), float(np.clip(500 / span.points, 3, 6))
    ends = padded(heights.min(), heights.max()) if len(heights) else [0.0, 1.0]
    wide = span.model_copy(update={"start": span.at(-0.012), "end": span.at(1.012)})
    canvas.panels(
        axis(parameter_title(file, result.parameter), wide),
        axis(f"maxima of {'the mean of ' * bool(file.dimension)}{math(name)}", range=ends),
        axis("Lyapunov<br>exponent"),
        heights=(5, 2),
    )
    shade = canvas.theme.tint(canvas.theme.absent, 0.45)
    for low, high in result.hysteresis:
        half = 0.5 / (span.points - 1)
        for panel in (0, 1):
            canvas.band((span.at(span.fraction(low) - half), span.at(span.fraction(high) + half)), shade, panel)
    _draw_maxima(canvas, result, name, ends, size)
    if result.hysteresis:
        canvas.area_key("hysteresis", shade)
    _draw_exponents(canvas, result, size)


def outcome_table(request: SweepRequest, result: SweepResult) -> ResultTable:
    patterns = result.pattern
    counts = {name: [len(own) for own in maxima] for name, maxima in result.maxima.items()}
    modes = [column("mode", (one.mode if one else None for one in patterns), "mode")]
    return ResultTable(
        "What the runs of a sweep settle on, with the largest Lyapunov exponent",
        [
            parameter(result.parameter, result.value),
            column("direction", result.direction, "direction" if request.direction == "both" else None),
            column("type", (one.type if one else "" for one in patterns), "type"),
            *(modes if request.file().dimension else []),
            column("period", (one.period if one else None for one in patterns), "period"),
            column("lyapunov", result.lyapunov, r"$\lambda_1$"),
            column("lyapunov_error", result.lyapunov_error, "error"),
            *species(counts, "maxima_{}", r"maxima of ${}$"),
        ],
    )


def maxima_table(request: SweepRequest, result: SweepResult) -> ResultTable:
    rows = [(name, run, own) for name, maxima in result.maxima.items() for run, own in enumerate(maxima)]
    counts = [len(own) for _, _, own in rows]
    runs = np.repeat([run for _, run, _ in rows], counts)
    return ResultTable(
        "The distinct local maxima at each value",
        [
            parameter(result.parameter, result.value[runs]),
            column("direction", np.array(result.direction)[runs]),
            column("species", np.repeat([name for name, _, _ in rows], counts)),
            column("maximum", concatenated(own for _, _, own in rows)),
        ],
    )

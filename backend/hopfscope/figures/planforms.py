"""The figure and the tables of `planforms`."""

import numpy as np

from hopfscope.analyses.planforms.schema import Onset, PlanformsRequest, PlanformsResult
from hopfscope.analyses.planforms.wording import LARGE_QUADRATIC
from hopfscope.figures.drawing.canvas import DASHED, Canvas, axis, requested_item
from hopfscope.figures.drawing.text import math, number, paragraph, parameter_title, slot
from hopfscope.figures.tables.table import ResultTable, by_species, column, concatenated, parameter, species, steady

_COLOURS = {"stripes": 0, "spots": 1, "holes": 2, "squares": 3, "mixed": 4}
"""Places in the palette of the modes."""
_AMPLITUDE = "amplitude, max |<i>A<sub>j</sub></i>|"


def _stroke(is_stable: bool) -> tuple[float, str]:
    return (2.6, "solid") if is_stable else (1.3, DASHED)


def _draw_state(canvas: Canvas, name: str, onset: Onset, ends: list[float]) -> None:
    for end in ends:
        is_stable = onset.on_boundary and onset.linear * (end - onset.value) < 0
        canvas.line([onset.value, end], [0, 0], canvas.theme.ink, *_stroke(is_stable))
    text = f"<b>Turing onset</b><br>{math(name)} = {number(onset.value, 8)}<br>wave number {number(onset.wavenumber)}"
    marker = canvas.marker(canvas.theme.ink, "diamond")
    canvas.marks([onset.value], [0], marker, kind="onset", hover="%{text}", text=[text])


def draw_amplitudes(canvas: Canvas, request: PlanformsRequest, result: PlanformsResult) -> None:
    """The amplitude of each pattern near the onset `point`: solid where it is stable, dashed where it is not."""
    theme, name, span = canvas.theme, result.parameter, request.vary
    onset = requested_item(result.onsets, canvas.options.point, "point") if result.onsets else None
    title = parameter_title(request.file(), name)
    if onset is None or not onset.branches:
        canvas.panels(axis(title, span), axis(_AMPLITUDE, range=[0, 1], showticklabels=False))
        reasons = onset.notes if onset else ["No Turing onset was found in this range.", *result.notes]
        canvas.message("<br>".join(map(paragraph, reasons)))
        return
    values = concatenated(branch.value for branch in onset.branches)
    margin = np.ptp(values) / 6
    ends = [min(values.min(), onset.value - margin), max(values.max(), onset.value + margin)]
    ends = np.clip(ends, span.start, span.end).tolist()
    top = max(branch.amplitude.max() for branch in onset.branches)
    canvas.panels(axis(title, range=ends), axis(_AMPLITUDE, range=[-0.04 * top, 1.08 * top]))
    for branch in sorted(onset.branches, key=lambda branch: branch.stable):
        hover = f"<b>{branch.name}, {'stable' if branch.stable else 'unstable'}</b><br>{math(name)} = {slot('x')}"
        canvas.line(
            branch.value,
            branch.amplitude,
            theme.mode(_COLOURS[branch.name]),
            *_stroke(branch.stable),
            kind="planform",
            meta={"name": branch.name},
            hover=f"{hover}<br>amplitude {slot('y')}",
            legendgroup=branch.name,
        )
    _draw_state(canvas, name, onset, ends)
    for kind in dict.fromkeys(branch.name for branch in onset.branches):
        canvas.line_key(kind, theme.mode(_COLOURS[kind]), 2.6)
    canvas.line_key("stable", theme.muted, *_stroke(True))
    canvas.line_key("unstable", theme.muted, *_stroke(False))
    if onset.trusted:
        shade = theme.tint(theme.absent, 0.4)
        for low, high in ((ends[0], onset.trusted[0]), (onset.trusted[1], ends[1])):
            if low < high:
                canvas.band((low, high), shade)
                canvas.area_key("far from the onset", shade)
    if onset.notes:
        is_large = (onset.quadratic_size or 0) > LARGE_QUADRATIC
        remark = "large quadratic term: only a guide" if is_large else "see the notes on this onset"
        canvas.remark(remark, "<br>".join(map(paragraph, onset.notes)))


def onset_table(request: PlanformsRequest, result: PlanformsResult) -> ResultTable:
    onsets = result.onsets
    names = ("linear", "quadratic", "cubic", "cross", "square")
    return ResultTable(
        "Turing onsets of the plane, and the coefficients of their amplitude equations",
        [
            parameter(result.parameter, (onset.value for onset in onsets)),
            column("wavenumber", (onset.wavenumber for onset in onsets), "$k_c$"),
            *(column(name, (getattr(onset, name) for onset in onsets), name) for name in names),
            column("quadratic_size", (onset.quadratic_size for onset in onsets)),
            column("on_boundary", (onset.on_boundary for onset in onsets)),
            *steady((onset.state for onset in onsets), printed=False),
            *species(by_species(onset.eigenvector for onset in onsets), "eigenvector_{}"),
        ],
    )


def range_table(request: PlanformsRequest, result: PlanformsResult) -> ResultTable:
    rows = [
        (onset.value, planform.name, planform.lattice, *exists, *stable)
        for onset in result.onsets
        for planform in onset.planforms
        for exists in planform.exists
        for stable in [ends for ends in planform.stable if exists[0] <= ends[0] <= exists[1]] or [(np.nan, np.nan)]
    ]
    names = ("planform", "lattice", "exists_from", "exists_to", "stable_from", "stable_to")
    return ResultTable(
        f"Ranges of {result.parameter} in which the amplitude equations of each onset have each pattern",
        [
            parameter(result.parameter, (row[0] for row in rows)),
            *(column(name, (row[i] for row in rows), name.replace("_", " ")) for i, name in enumerate(names, 1)),
        ],
    )


def branch_table(request: PlanformsRequest, result: PlanformsResult) -> ResultTable:
    rows = [
        (index, branch.name, branch.stable, *vertex)
        for index, onset in enumerate(result.onsets)
        for branch in onset.branches
        for vertex in zip(branch.value, branch.amplitude, branch.norm, strict=True)
    ]
    names = ("onset", "planform", "stable", None, "amplitude", "norm")
    return ResultTable(
        "The amplitudes of the patterns near each onset",
        [
            column(name, (row[i] for row in rows)) if name else parameter(result.parameter, (row[i] for row in rows))
            for i, name in enumerate(names)
        ],
    )

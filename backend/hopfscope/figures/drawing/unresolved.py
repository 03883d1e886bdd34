"""Where an answer is incomplete: hatching over the region, and a remark that says why."""

from collections.abc import Sequence

from hopfscope.core.schema import Unresolved
from hopfscope.figures.drawing.canvas import Canvas
from hopfscope.figures.drawing.text import math, number, paragraph

Extent = tuple[str | None, float, float]
"""What an axis shows (None if no region can name it), and its ends."""

_MOST_REASONS = 4


def remark_unresolved(canvas: Canvas, unresolved: Sequence[Unresolved]) -> None:
    reasons = list(dict.fromkeys(entry.reason for entry in unresolved))
    if reasons:
        regions = [(name, *ends) for entry in unresolved for name, ends in entry.region.items()]
        text = "partly unresolved"
        if len(regions) == len(unresolved) == 1:
            name, start, end = regions[0]
            low, high = number(start, 4), number(end, 4)
            text = (
                f"unresolved at {math(name)} = {low}"
                if low == high
                else f"unresolved for {math(name)} from {low} to {high}"
            )
        canvas.remark(text, "<br>".join(paragraph(reason) for reason in reasons[:_MOST_REASONS]))


def hatch_unresolved(canvas: Canvas, unresolved: Sequence[Unresolved], x: Extent, y: Extent, panel: int = 0) -> None:
    xs: list[float | None] = []
    ys: list[float | None] = []
    for entry in unresolved:
        if x[0] in entry.region or y[0] in entry.region:
            left, right = entry.region.get(x[0] or "", x[1:])
            bottom, top = entry.region.get(y[0] or "", y[1:])
            xs += [left, right, right, left, left, None]
            ys += [bottom, bottom, top, top, bottom, None]
    if xs:
        colour = canvas.theme.warning
        hatching = {"shape": "/", "size": 7, "solidity": 0.12, "fgcolor": colour, "bgcolor": "rgba(0,0,0,0)"}
        canvas.line(
            xs,
            ys,
            colour,
            0.6,
            fill="toself",
            fillpattern=hatching,
            name="unresolved",
            showlegend=not panel,
            panel=panel,
        )

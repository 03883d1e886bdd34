"""Species over time and space, as heatmaps one above another."""

from collections.abc import Mapping

from hopfscope.core.schema import Floats
from hopfscope.figures.drawing.arrays import single
from hopfscope.figures.drawing.canvas import Canvas, axis, padded
from hopfscope.figures.drawing.text import math, slot

TIME_LABEL, SPACE_LABEL = "time, <i>t</i>", "<i>x</i>"


def draw_fields(canvas: Canvas, t: Floats, x: Floats, fields: Mapping[str, Floats], span: tuple[float, float]) -> None:
    """`fields[species][j, i]` is the value at t[j] and x[i]; the time axis covers `span`."""
    canvas.panels(axis(TIME_LABEL, range=span), *(axis(SPACE_LABEL, range=[x[0], x[-1]], nticks=5) for _ in fields))
    bar = {"thickness": 11, "outlinewidth": 0, "ypad": 0, "exponentformat": "power", "x": 1.0, "yanchor": "bottom"}
    bar["nticks"] = 5 if len(fields) < 3 else 3
    for panel, (name, values) in enumerate(fields.items()):
        low, high = padded(values.min(), values.max(), 0)
        bottom, top = canvas.domain(panel)
        title = {"text": math(name), "side": "top" if len(fields) < 4 else "right", "font": {"size": 14}}
        canvas.add(
            "field",
            f"{math(name)} = {slot('z')}<br><i>t</i> = {slot('x')}, <i>x</i> = {slot('y', 4)}",
            panel,
            {"species": name},
            type="heatmap",
            x=t,
            y=x,
            z=single(values.T),
            zsmooth="fast",
            zmin=low,
            zmax=high,
            colorscale="Viridis",
            colorbar={**bar, "title": title, "y": bottom, "len": top - bottom},
        )

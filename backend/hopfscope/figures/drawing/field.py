"""Species as heatmaps: over time and space, or over a plane."""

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


def draw_planar_fields(canvas: Canvas, x: Floats, y: Floats, fields: Mapping[str, Floats]) -> None:
    """`fields[species][j, i]` is the value at y[j] and x[i]. They stand side by side, each at its true aspect."""
    share = 1 / len(fields)
    for panel, (name, values) in enumerate(fields.items()):
        number, left = str(panel + 1) if panel else "", panel * share
        across = axis(SPACE_LABEL, range=[x[0], x[-1]], domain=[left, left + 0.9 * share], anchor=f"y{number}")
        upright = axis("" if panel else "<i>y</i>", range=[y[0], y[-1]], anchor=f"x{number}", scaleanchor=f"x{number}")
        canvas.layout[f"xaxis{number}"] = across | {"constrain": "domain", "nticks": 5}
        canvas.layout[f"yaxis{number}"] = upright | {"constrain": "domain", "constraintoward": "top", "nticks": 5}
        low, high = padded(values.min(), values.max(), 0)
        bar = {"orientation": "h", "thickness": 11, "outlinewidth": 0, "exponentformat": "power", "nticks": 4}
        bar |= {"x": left + 0.45 * share, "len": 0.8 * share, "y": 1.0, "yanchor": "bottom"}
        canvas.add(
            "field",
            f"{math(name)} = {slot('z')}<br><i>x</i> = {slot('x', 4)}, <i>y</i> = {slot('y', 4)}",
            panel,
            {"species": name},
            type="heatmap",
            x=x,
            y=y,
            z=single(values),
            zsmooth="best",
            zmin=low,
            zmax=high,
            colorscale="Viridis",
            colorbar={**bar, "title": {"text": math(name), "side": "right", "font": {"size": 14}}},
        )

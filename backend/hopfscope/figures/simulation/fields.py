"""A run over space and time: heatmaps, a surface, and the moving profile."""

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.figures.drawing.arrays import single
from hopfscope.figures.drawing.canvas import DASHED, Attributes, Canvas, axis, padded
from hopfscope.figures.drawing.field import SPACE_LABEL, draw_fields
from hopfscope.figures.drawing.text import math, number, slot
from hopfscope.figures.simulation.stretch import choose_stretch
from hopfscope.runs.records import LinearPrediction, SimulationResult
from hopfscope.runs.request import SimulationRequest

_FRAME_MILLISECONDS = 60
_NO_SHAPE = 1e-14
"""The mean square below which an eigenfunction is flat, and its multiple fades to 0."""


def has_space(result: SimulationResult) -> bool:
    return len(result.x) > 1


def is_along_a_line(result: SimulationResult) -> bool:
    return has_space(result) and result.y is None


def _columns(x: Floats, most: int) -> slice:
    """Evenly spaced points, no more than a picture can show."""
    return slice(None, None, -(-(len(x) - 1) // most))


def draw_heatmaps(canvas: Canvas, request: SimulationRequest, result: SimulationResult) -> None:
    stretch, columns = choose_stretch(canvas, request, result, 2001), _columns(result.x, 512)
    fields = {name: stretch.values(name)[:, columns] for name in canvas.species(result.values)}
    draw_fields(canvas, stretch.t, result.x[columns], fields, stretch.span)


def draw_surface(canvas: Canvas, request: SimulationRequest, result: SimulationResult) -> None:
    stretch, columns = choose_stretch(canvas, request, result, 401, per_cycle=16), _columns(result.x, 256)
    name, theme = canvas.species(result.values)[0], canvas.theme
    values = stretch.values(name)[:, columns]
    low, high = padded(values.min(), values.max(), 0)
    canvas.add(
        "field",
        f"{math(name)} = {slot('z')}<br><i>t</i> = {slot('y')}, <i>x</i> = {slot('x', 4)}",
        meta={"species": name},
        type="surface",
        x=result.x[columns],
        y=stretch.t,
        z=single(values),
        cmin=low,
        cmax=high,
        colorscale="Viridis",
        showscale=False,
        lighting={"ambient": 0.75, "diffuse": 0.55, "specular": 0.08, "roughness": 0.8},
        contours={letter: {"highlight": False} for letter in "xyz"},
    )
    wall = {
        "gridcolor": theme.tint(theme.muted, 0.35),
        "linecolor": theme.muted,
        "showline": True,
        "showbackground": False,
        "showspikes": False,
        "zeroline": False,
        "nticks": 6,
        "tickfont": {"size": 11},
        "exponentformat": "e",
    }
    canvas.layout["margin"] = {"l": 0, "r": 0, "t": 0, "b": 0}
    canvas.layout["scene"] = {
        "xaxis": {"title": {"text": SPACE_LABEL}, **wall},
        "yaxis": {"title": {"text": "<i>t</i>"}, **wall},
        "zaxis": {"title": {"text": f"{math(name)}(<i>x</i>, <i>t</i>)"}, "range": padded(low, high, 0.03), **wall},
        "aspectratio": {"x": 1, "y": 1.45, "z": 0.6},
        "camera": {"eye": {"x": 1.75, "y": -1.2, "z": 0.95}, "center": {"x": 0, "y": 0, "z": -0.2}},
    }


def _linear_shapes(prediction: LinearPrediction | None, fields: dict[str, Floats]) -> dict[str, Floats]:
    """For each frame, its mean plus the multiple of the critical eigenfunction that fits it best.

    A real root fixes the ratio of the species, so they share one multiple. Those of a complex root are out of phase.
    """
    if prediction is None or prediction.root is None or not prediction.eigenfunction:
        return {}
    shapes = {name: prediction.eigenfunction[name] - _mean(prediction.eigenfunction[name]) for name in fields}
    overlap = {name: _mean(fields[name] * shape) for name, shape in shapes.items()}
    norm = {name: _mean(shape**2) + _NO_SHAPE for name, shape in shapes.items()}
    shared = sum(overlap.values()) / sum(norm.values())
    return {
        name: _mean(fields[name]) + (overlap[name] / norm[name] if prediction.root.im else shared) * shape
        for name, shape in shapes.items()
    }


def _mean(values: Floats) -> Floats:
    """Over the domain, by the trapezoidal rule."""
    return np.expand_dims(np.trapezoid(values), -1) / (values.shape[-1] - 1)


def draw_profile(canvas: Canvas, request: SimulationRequest, result: SimulationResult) -> None:
    """Each species against x, with a play button, inside the band that it sweeps."""
    stretch, columns = choose_stretch(canvas, request, result, 201, per_cycle=16), _columns(result.x, 256)
    theme, x = canvas.theme, result.x[columns]
    fields = {name: stretch.values(name) for name in canvas.species(result.values)}
    fits = _linear_shapes(result.prediction, fields)
    both = [np.concatenate([values, fits.get(name, values)]) for name, values in fields.items()]
    views = [padded(values.min(), values.max()) for values in both]
    upright = [axis(math(name), range=view, nticks=5) for name, view in zip(fields, views, strict=True)]
    canvas.panels(axis(SPACE_LABEL, range=[x[0], x[-1]]), *upright)
    moving: dict[int, Floats] = {}
    for panel, (name, values) in enumerate(fields.items()):
        values = values[:, columns]
        swept = np.concatenate([values.min(axis=0), values.max(axis=0)[::-1]])
        canvas.line(
            np.concatenate([x, x[::-1]]), swept, theme.grid, 0, fill="toself", fillcolor=theme.grid, panel=panel
        )
        moving[len(canvas.data)] = values
        hover = f"{math(name)} = {slot('y')}<br><i>x</i> = {slot('x', 4)}"
        canvas.line(x, values[-1], theme.ink, 2.2, kind="profile", hover=hover, panel=panel)
        if name in fits and result.prediction:
            key, colour = f"critical eigenfunction, mode {result.prediction.mode}", theme.mode(result.prediction.mode)
            moving[len(canvas.data)] = fits[name][:, columns]
            canvas.line(x, fits[name][-1, columns], colour, 1.6, DASHED, legendgroup=key, panel=panel)
            canvas.line_key(key, colour, 1.6, DASHED)
    canvas.area_key("range", theme.grid)
    compact = [single(values) for values in moving.values()]
    canvas.frames = [
        {"name": str(frame), "traces": list(moving), "data": [{"y": values[frame]} for values in compact]}
        for frame in range(len(stretch.t))
    ]
    canvas.layout |= _player(canvas, stretch.t)


def _player(canvas: Canvas, t: Floats) -> Attributes:
    def pace(milliseconds: int) -> Attributes:
        return {
            "mode": "immediate",
            "frame": {"duration": milliseconds, "redraw": False},
            "transition": {"duration": 0},
        }

    theme = canvas.theme
    digits = 3 + int(np.log10(max(t[-1] / (t[-1] - t[0]), 1))) if len(t) > 1 else 3
    place = {"y": 0, "yanchor": "top", "x": 0, "xanchor": "left", "bordercolor": theme.muted}
    play = {"label": "▶", "method": "animate", "args": [None, pace(_FRAME_MILLISECONDS) | {"fromcurrent": True}]}
    pause = {"label": "❚❚", "method": "animate", "args": [[None], pace(0)]}
    steps = [
        {"label": number(time, digits + 1), "method": "animate", "args": [[str(frame)], pace(0)]}
        for frame, time in enumerate(t)
    ]
    buttons = {
        "type": "buttons",
        "direction": "left",
        "showactive": False,
        "buttons": [play, pause],
        "bgcolor": theme.paper,
    }
    slider = {
        "steps": steps,
        "active": len(t) - 1,
        "currentvalue": {
            "prefix": "<i>t</i> = ",
            "xanchor": "right",
            "offset": 4,
            "font": {"color": theme.ink, "size": 12},
        },
        "font": {"color": "rgba(0,0,0,0)", "size": 1},
        "ticklen": 0,
        "minorticklen": 0,
        "bgcolor": theme.grid,
        "activebgcolor": theme.muted,
    }
    return {
        "updatemenus": [{**buttons, **place, "pad": {"t": 44}}],
        "sliders": [{**slider, **place, "pad": {"t": 30, "l": 90}}],
    }

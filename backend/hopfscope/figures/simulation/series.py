"""A run as curves: time series, probes, phase portrait and mode amplitudes."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from hopfscope.core.schema import Floats
from hopfscope.figures.drawing.arrays import single
from hopfscope.figures.drawing.canvas import DOTTED, Canvas, axis, padded
from hopfscope.figures.drawing.field import TIME_LABEL
from hopfscope.figures.drawing.text import math, number, slot
from hopfscope.figures.simulation.stretch import FrameStretch, choose_stretch, last_periods, probe, probe_title
from hopfscope.figures.simulation.tracks import at_one_place, value_range, with_filmed_amplitudes
from hopfscope.runs.records import SimulationResult
from hopfscope.runs.request import SimulationRequest

_MOST_FRAMES = 20_001
_MOST_MODES = 8
_MOST_PROBES = 9
_MOST_MARKED_FRAMES = 40
_FRAMES_PER_CYCLE = 12


def draw_series(canvas: Canvas, request: SimulationRequest, result: SimulationResult) -> None:
    result = at_one_place(canvas, request, result)
    stretch = choose_stretch(canvas, request, result, _MOST_FRAMES, _FRAMES_PER_CYCLE)
    series = {name: probe(canvas, result.x, stretch.values(name)) for name in canvas.species(result.values)}
    titles = {name: probe_title(canvas, result.x, math(name)) for name in series}
    upright = [axis(titles[name], range=value_range(result, name, values), nticks=6) for name, values in series.items()]
    canvas.panels(axis(TIME_LABEL, range=stretch.span), *upright)
    for panel, (name, values) in enumerate(series.items()):
        hover = f"{titles[name]} = {slot('y')}<br><i>t</i> = {slot('x')}"
        canvas.line(stretch.t, values, canvas.theme.ink, 1.4, kind="series", hover=hover, panel=panel)
        if result.prediction and values.min() <= result.prediction.state[name] <= values.max():
            canvas.rule(panel, y=result.prediction.state[name], dash=DOTTED)
            canvas.line_key("steady state", canvas.theme.muted, 1, DOTTED)


def draw_probes(canvas: Canvas, request: SimulationRequest, result: SimulationResult) -> None:
    """Each species at the request's first probes. Frames that are too few to make a curve are marked."""
    stretch, points = choose_stretch(canvas, request, result, _MOST_FRAMES, _FRAMES_PER_CYCLE), request.probes or []
    probes = stretch.frames.probes or {}
    series = {name: probes[name][stretch.rows, :_MOST_PROBES] for name in canvas.species(probes)}
    upright = [axis(math(name), range=padded(rows.min(), rows.max()), nticks=6) for name, rows in series.items()]
    canvas.panels(axis(TIME_LABEL, range=stretch.span), *upright)
    for panel, (name, rows) in enumerate(series.items()):
        for point, values, colour in zip(points, rows.T, canvas.theme.modes, strict=False):
            key = f"at ({', '.join(number(coordinate, 4) for coordinate in point)})"
            hover = f"{math(name)} = {slot('y')} {key}<br><i>t</i> = {slot('x')}"
            canvas.line(stretch.t, values, colour, 1.4, kind="series", hover=hover, panel=panel, legendgroup=key)
            if len(values) <= _MOST_MARKED_FRAMES:
                canvas.markers(stretch.t, values, canvas.marker(colour, size=6), panel=panel, legendgroup=key)
            canvas.line_key(key, colour, 1.4)
    if len(points) > _MOST_PROBES:
        canvas.remark(f"the first {_MOST_PROBES} of {len(points):,} probes")


def _smooth(t: Floats, values: Floats) -> Callable[[Floats], Floats]:
    """A cubic through the frames, so that an orbit is not a polygon; through their logarithms, if they are positive."""
    if values.min() > 0:
        spline = CubicSpline(t, np.log(values))
        return lambda times: np.exp(spline(times))
    return CubicSpline(t, values)


def draw_phase(canvas: Canvas, request: SimulationRequest, result: SimulationResult) -> None:
    """One species against another. A single species is drawn against its own past, or else against its rate."""
    theme, result = canvas.theme, at_one_place(canvas, request, result)
    across, upright = canvas.species_pair(result.values)
    lag = 0.0 if upright else float(request.problem().delays.longest)
    title = probe_title(
        canvas, result.x, math(upright or across), f"<i>t</i> − {number(lag, 4)}" if lag else "<i>t</i>"
    )

    def orbit(stretch: FrameStretch) -> tuple[Floats, Floats, Floats]:
        if len(stretch.t) < 2:
            return np.empty(0), np.empty(0), np.empty(0)
        first, second = (
            _smooth(stretch.t, probe(canvas, result.x, stretch.values(name))) for name in (across, upright or across)
        )
        t = np.linspace(stretch.t[0], stretch.t[-1], max(len(stretch.t), min(6 * len(stretch.t), _MOST_FRAMES // 2)))
        t = t[t >= t[0] + lag]
        return t, first(t), second(t - lag) if upright or lag else np.gradient(first(t), t)

    canvas.panels(
        axis(probe_title(canvas, result.x, math(across))), axis(title if upright or lag else f"rate of {title}")
    )
    stretch = choose_stretch(canvas, request, result, _MOST_FRAMES, _FRAMES_PER_CYCLE, most_cycles=np.inf)
    layers = [(stretch, "orbit", theme.ink, 1.3)]
    if result.detail and canvas.layout["meta"]["window"] == "all":
        ending = last_periods(result, _MOST_FRAMES)
        layers = [(stretch, "whole run", theme.tint(theme.muted, 0.6), 0.8), (ending, "last cycles", theme.ink, 1.6)]
    orbits = [orbit(layer[0]) for layer in layers]
    for (t, x, y), (_, name, colour, width) in zip(orbits, layers, strict=True):
        hover = f"({slot('x')}, {slot('y')})<br><i>t</i> = {slot('customdata[0]')}"
        canvas.line(
            single(x),
            single(y),
            colour,
            width,
            kind="orbit",
            hover=hover,
            customdata=single(t)[:, None],
            legendgroup=name,
        )
        canvas.line_key(name, colour, width)
    for name, values in zip(("xaxis", "yaxis"), np.hstack(orbits)[1:], strict=True):
        canvas.layout[name]["range"] = padded(values.min(), values.max()) if len(values) else None
    if result.prediction:
        state, marker = result.prediction.state, canvas.marker(theme.paper, "circle", 8, theme.ink)
        height = state[upright or across] if upright or lag else 0.0
        canvas.markers([state[across]], [height], marker, legendgroup="steady state")
        canvas.marker_key("steady state", marker)


def draw_modes(canvas: Canvas, request: SimulationRequest, result: SimulationResult) -> None:
    """The coefficients of the modes in one species: the mean above, the strongest other modes below."""
    name = canvas.species(result.values)[0]
    result = with_filmed_amplitudes(request, result, name)
    stretch = choose_stretch(canvas, request, result, _MOST_FRAMES, _FRAMES_PER_CYCLE)
    uniform = result.modes[0]
    amplitudes = dict(zip(result.modes, stretch.amplitudes(name).T, strict=True))
    others = sorted(
        (mode for mode in amplitudes if mode != uniform and canvas.shows(mode)),
        key=lambda mode: -np.abs(amplitudes[mode]).max(),
    )
    mean = amplitudes[uniform]
    # Rounding errors of the mean are not worth magnifying.
    height = 1.08 * max([1e-9 * np.abs(mean).max(), *(np.abs(amplitudes[mode]).max() for mode in others[:1])]) or 1.0
    canvas.panels(
        axis(TIME_LABEL, range=stretch.span),
        axis(f"mean of {math(name)}", range=value_range(result, name, mean), nticks=4),
        axis(f"amplitudes in {math(name)}", range=[-height, height], zeroline=True, zerolinecolor=canvas.theme.grid),
        heights=(1, 2),
    )
    shown = [uniform, *(mode for mode in others[:_MOST_MODES] if np.abs(amplitudes[mode]).max() > 0.005 * height)]
    canvas.mode_keys(shown)
    for mode in reversed(shown):
        hover = f"<b>mode {mode}</b><br>amplitude {slot('y')}<br><i>t</i> = {slot('x')}"
        trace = {"kind": "amplitude", "hover": hover, "legendgroup": f"mode {mode}", "panel": int(mode != uniform)}
        canvas.line(stretch.t, amplitudes[mode], canvas.theme.mode(mode), 1.4, canvas.theme.dash(mode), **trace)

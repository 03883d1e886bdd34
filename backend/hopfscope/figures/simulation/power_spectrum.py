"""The wave numbers in one frame of a run in two dimensions, beside those that the linear analysis lets grow."""

from contextlib import suppress

import numpy as np

from hopfscope.analyses.dimensionless import dimensionless
from hopfscope.analyses.dispersion import DispersionRequest, DispersionResult, dispersion_curve
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.domains.disk import Disk
from hopfscope.domains.domain import Domain
from hopfscope.domains.torus import Torus
from hopfscope.figures.drawing.arrays import single
from hopfscope.figures.drawing.canvas import DASHED, Attributes, Canvas, axis
from hopfscope.figures.drawing.pictures import TiledPanels
from hopfscope.figures.drawing.text import math, number, slot
from hopfscope.figures.simulation.projection import in_true_order, projection
from hopfscope.figures.simulation.reel import Reel, chosen_reel
from hopfscope.figures.simulation.snapshots import remark_on_run, time_title
from hopfscope.runs.records import SimulationResult
from hopfscope.runs.request import SimulationRequest

_DECADES = 4
"""The range of the colours. Below it lies the rounding of a film."""
_WAVE_VECTORS, _RINGS = 161, 32
_SHOWN_POWER, _AIR = 0.99, 1.4
"""The axes reach this factor past the wave number below which that share of the power lies."""
_UNIFORM = 1e-9
"""A frame whose range is a smaller share of its size holds only rounding."""


def _dispersion(request: SimulationRequest, result: SimulationResult) -> DispersionResult | None:
    """That of the state which the run's own prediction is about."""
    if result.prediction is not None:
        fields = {"model": request.model, "parameters": request.parameters, "equilibrium": result.prediction.state}
        with suppress(Refusal):
            return dimensionless(dispersion_curve)(DispersionRequest.model_validate(fields), Work())
    return None


def plane_power(domain: Domain, x: Floats, y: Floats, picture: Floats, wavenumbers: Floats) -> Floats:
    """power[j, i] at the wave vector (wavenumbers[i], wavenumbers[j]), as a share of the largest.

    Unless the domain is periodic, a Hann window takes the picture to 0 at the boundary, which would else add a cross.
    """
    across, up = np.linspace(-1, 1, len(x)), np.linspace(-1, 1, len(y))[:, None]
    if isinstance(domain, Torus):
        window = 1.0 * (across < 1) * (up < 1)
    elif isinstance(domain, Disk):
        window = np.cos(np.pi / 2 * np.minimum(np.hypot(across, up), 1)) ** 2 * np.isfinite(picture)
    else:
        window = (np.cos(np.pi / 2 * across) * np.cos(np.pi / 2 * up)) ** 2
    values = np.nan_to_num(picture)
    values = window * (values - (window * values).sum() / window.sum())
    power = np.abs(np.exp(-1j * np.outer(wavenumbers, y)) @ values @ np.exp(-1j * np.outer(x, wavenumbers))) ** 2
    return np.asarray(power / (power.max() or 1))


def mode_power(domain: Domain, x: Floats, y: Floats, picture: Floats, reach: float) -> tuple[Floats, Floats]:
    """The wave numbers of the modes up to `reach`, and the share of the picture's variance in each."""
    modes = np.arange(1, min(int(domain.mode_at(reach**2)) + 1, domain.last_mode) + 1)
    power = projection(domain, x, y, modes)(picture) ** 2 * domain.mean_square(modes)
    return domain.wavenumber(modes), power / power.sum()


def _reach(domain: Domain, reel: Reel, picture: Floats, wanted: float) -> float:
    """The end of the axes: past most of the power and past `wanted`, as far as the pixels allow."""
    finest = np.pi / max(reel.x[1] - reel.x[0], reel.y[1] - reel.y[0])
    trial = np.linspace(-finest, finest, 2 * max(picture.shape) + 1)
    lengths = np.hypot(trial, trial[:, None])
    most = np.quantile(
        lengths, _SHOWN_POWER, weights=plane_power(domain, reel.x, reel.y, picture, trial), method="inverted_cdf"
    )
    return float(min(_AIR * max(most, wanted), finest))


def _draw_prediction(canvas: Canvas, dispersion: DispersionResult, reach: float) -> None:
    theme, fastest, angles = canvas.theme, dispersion.fastest, np.linspace(0, 2 * np.pi, 121)
    for band in dispersion.unstable_bands:
        canvas.band(band, theme.infinite, 1)
    key = ["shaded: linearly unstable"] if dispersion.unstable_bands else ["no wave number grows"]
    if 0 < fastest < reach:
        canvas.rule(1, x=fastest, dash=DASHED)
        canvas.line(fastest * np.cos(angles), fastest * np.sin(angles), "#ffffff", 0.8, DASHED)
        key.append(f"dashed: {'fastest' if dispersion.unstable_bands else 'least damped'}, {number(fastest, 3)}")
    place = {"xref": "x2 domain", "yref": "y2 domain", "x": 1, "y": 1, "xanchor": "right", "yanchor": "top"}
    look = {
        "showarrow": False,
        "align": "right",
        "bgcolor": theme.paper,
        "opacity": 0.9,
        "font": {"size": 11, "color": theme.ink},
    }
    canvas.layout["annotations"].append({"text": "<br>".join(key), **place, **look})


def draw_power_spectrum(canvas: Canvas, request: SimulationRequest, result: SimulationResult) -> None:
    """Over the plane of wave vectors, and summed over rings of the domain's own modes."""
    reel = chosen_reel(canvas, request, result, [] if canvas.options.t is None else [canvas.options.t])
    name, domain = canvas.species(result.values)[0], in_true_order(request.problem().domain)
    index, lines = reel.index_at(canvas.options.t, "t"), remark_on_run(canvas, result)
    picture, title = reel.frame(name, index), f"{math(name)} at {time_title(reel.t[index])}"
    panels = TiledPanels(canvas, 1.0, 2, 1, lines)
    canvas.layout["meta"]["t"] = reel.t[index]
    if np.nanmax(picture) - np.nanmin(picture) <= _UNIFORM * np.nanmax(np.abs(picture)):
        canvas.panels(axis("", visible=False), axis("", visible=False))
        canvas.message(f"{title} is uniform")
        return
    dispersion = _dispersion(request, result)
    reach = _reach(domain, reel, picture, dispersion.fastest if dispersion and dispersion.unstable_bands else 0.0)
    wavenumbers = np.linspace(-reach, reach, _WAVE_VECTORS)
    across, upright = (axis(f"<i>k<sub>{c}</sub></i>", range=[-reach, reach], constrain="domain") for c in "xy")
    panels.panel(0, 0, across, upright | {"scaleanchor": "x"}, f"power of {title}")
    decades = list(range(-_DECADES, 1))
    ticks = {"tickvals": decades, "ticktext": [f"10<sup>{number(power)}</sup>" if power else "1" for power in decades]}
    canvas.add(
        "power",
        f"10<sup>{slot('z', 3)}</sup> of the peak<br>wave vector ({slot('x', 3)}, {slot('y', 3)})",
        type="heatmap",
        x=wavenumbers,
        y=wavenumbers,
        z=single(np.log10(np.maximum(plane_power(domain, reel.x, reel.y, picture, wavenumbers), 10.0**-_DECADES))),
        zsmooth="fast",
        zmin=-_DECADES,
        zmax=0,
        colorscale="Viridis",
        colorbar=panels.colour_bar(0, "") | ticks,
    )
    listed, power = mode_power(domain, reel.x, reel.y, picture, reach)
    end = min(reach, float(domain.wavenumber(domain.last_mode)))
    shares, edges = np.histogram(listed, _RINGS, (0, end), weights=power)
    heights = axis("", range=[0, 1.3 * shares.max()], tickformat="~%")
    panels.panel(1, 0, axis("wave number, <i>k</i>", range=[0, end]), heights, "share of the variance")
    steps = {"color": canvas.theme.ink, "width": 1.4, "shape": "hvh"}
    hover = f"%{{y:.3~%}} of the variance<br>near <i>k</i> = {slot('x', 3)}"
    fill: Attributes = {"fill": "tozeroy", "fillcolor": canvas.theme.tint(canvas.theme.muted, 0.45)}
    canvas.add("rings", hover, 1, x=(edges[1:] + edges[:-1]) / 2, y=shares, mode="lines", line=steps, **fill)
    if dispersion:
        _draw_prediction(canvas, dispersion, reach)

"""The figure and the tables of `phase_plane`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hopfscope.analyses.phase_plane.schema import PhasePlaneRequest, PhasePlaneResult, PlanarOrbit, PlanarState
from hopfscope.core.schema import Floats
from hopfscope.figures.drawing.canvas import DASHED, DOTTED, Canvas, axis, padded
from hopfscope.figures.drawing.text import math, number
from hopfscope.figures.tables.table import ResultTable, by_species, column, concatenated, species, steady

_NULLCLINES, _MANIFOLDS, _TRAJECTORY = (6, 4), {"stable": 2, "unstable": 1}, 3
"""Places in the palette of the modes."""
_CYCLES = {"stable": (2.8, "solid"), "unstable": (2.2, DASHED), "neutral": (1.0, "solid")}
_ARROW, _HEAD = 0.028, 0.25
"""An arrow of the flow is this long, and an orbit has its own after this much of its way, in sides of the window."""
_AIR = 0.015
"""The axes reach this fraction past the window, so that what lies on its edge is seen."""


class _Plane:
    """The two species as they are drawn, across and upright."""

    def __init__(self, canvas: Canvas, result: PhasePlaneResult) -> None:
        across = canvas.species(result.window)[0]
        self.canvas, self.names = canvas, [across, *(name for name in result.window if name != across)]
        self.window = np.array([result.window[name] for name in self.names])
        self.spans = np.ptp(self.window, axis=1)[:, None]

    def points(self, values: Mapping[str, Any]) -> Floats:
        return np.array([values[name] for name in self.names])

    def place(self, values: Mapping[str, float]) -> str:
        return ", ".join(f"{math(name)} = {number(values[name])}" for name in self.names)

    def arrows(self, tails: Floats, tips: Floats, colour: str, size: float, width: float, **trace: Any) -> None:
        """Plotly turns each head along its shaft, whatever the proportions of the figure."""
        x, y = np.stack([tails, tips, np.full_like(tips, np.nan)], axis=2).reshape(2, -1)
        sizes = np.tile([0, size, 0], tips.shape[1])
        marker = {"symbol": "arrow", "angleref": "previous", "size": sizes, "color": colour, "opacity": 1}
        line = {"color": colour, "width": width}
        self.canvas.add(x=x, y=y, mode="lines+markers", marker=marker | {"line": {"width": 0}}, line=line, **trace)

    def orbit(self, orbit: PlanarOrbit, colour: str, width: float, dash: str, name: str, kind: str, hover: str) -> None:
        """A line with an arrow in the direction of time."""
        points = self.points(orbit.values)
        self.canvas.line(points[0], points[1], colour, width, dash, kind=kind, hover=hover, legendgroup=name)
        self.canvas.line_key(name, colour, width, dash)
        fractions = (points - self.window[:, :1]) / self.spans
        is_seen = ((fractions >= 0) & (fractions <= 1)).all(axis=0)
        way = np.cumsum(np.hypot(*np.diff(fractions)) * (is_seen[1:] & is_seen[:-1]))
        if len(way) and way[-1] > 2 * _ARROW:
            k = int(np.searchsorted(way, min(_HEAD, way[-1] / 2)))
            tail, tip = (k, k + 1) if orbit.t[-1] > 0 else (k + 1, k)
            self.arrows(points[:, [tail]], points[:, [tip]], colour, 9 + 1.5 * width, 0, legendgroup=name)


def _draw_flow(plane: _Plane, result: PhasePlaneResult) -> None:
    places = dict(zip(result.flow.values, np.meshgrid(*result.flow.values.values()), strict=True))
    middles, rates = (plane.points(own).reshape(2, -1) for own in (places, result.flow.rates))
    speeds = np.hypot(*(rates / plane.spans))
    moves, theme = speeds > 0, plane.canvas.theme
    halves = _ARROW / 2 * rates[:, moves] / speeds[moves]
    plane.arrows(
        middles[:, moves] - halves, middles[:, moves] + halves, theme.tint(theme.muted, 0.45), 5, 0.9, kind="flow"
    )


def state_words(state: PlanarState) -> str:
    if state.type in ("saddle", "centre"):
        return state.type
    noun = state.type if state.type in ("node", "focus") else f"{state.type} state"
    return f"{state.stability} {noun}" if state.stability else noun


def _draw_states(plane: _Plane, result: PhasePlaneResult) -> None:
    """A state that attracts is filled. A node is a square, a focus a circle, and a saddle a cross."""
    canvas, theme = plane.canvas, plane.canvas.theme
    symbols = {"node": "square", "focus": "circle", "saddle": "x", "centre": "circle-dot"}
    for index, state in enumerate(result.states):
        fill = theme.ink if state.stability == "stable" else theme.paper
        size = 9 if state.type == "node" else 11
        marker, words = canvas.marker(fill, symbols.get(state.type, "diamond"), size, theme.ink), state_words(state)
        roots = [
            f"{number(root.re, 4)}{f' ± {number(root.im, 4)}i' if root.im else ''}"
            for root in state.eigenvalues
            if root.im >= 0
        ]
        text = f"<b>{words}</b><br>{plane.place(state.state)}" + f"<br>eigenvalues {', '.join(roots)}" * bool(roots)
        point = plane.points(state.state)
        canvas.marks(point[:1], point[1:], marker, kind="state", meta={"index": index}, hover=text, legendgroup=words)
        if ((plane.window[:, 0] <= point) & (point <= plane.window[:, 1])).all():
            canvas.marker_key(words, marker)


def draw_phase_plane(canvas: Canvas, request: PhasePlaneRequest, result: PhasePlaneResult) -> None:
    """The option `species` chooses the one that runs across."""
    plane, theme = _Plane(canvas, result), canvas.theme
    canvas.panels(*(axis(math(name), range=padded(*result.window[name], _AIR)) for name in plane.names))
    _draw_flow(plane, result)
    for piece in result.nullclines:
        colour, name = theme.mode(_NULLCLINES[list(result.window).index(piece.species)]), f"{math(piece.species)}′ = 0"
        x, y = plane.points(piece.values)
        canvas.line(x, y, colour, 2, DOTTED, kind="nullcline", hover=name, legendgroup=name)
        canvas.line_key(name, colour, 2, DOTTED)
    for one in result.manifolds:
        name = f"{one.type} manifold"
        plane.orbit(one, theme.mode(_MANIFOLDS[one.type]), 1.5, "solid", name, "manifold", name)
    for trajectory in result.trajectories:
        colour = theme.mode(_TRAJECTORY)
        plane.orbit(trajectory, colour, 1.4, "solid", "trajectory", "trajectory", "trajectory")
        x, y = plane.points(trajectory.values)[:, :1]
        canvas.markers(x, y, canvas.marker(colour, size=8), legendgroup="trajectory")
    for cycle in result.cycles:
        name = "closed orbit" if cycle.stability == "neutral" else f"{cycle.stability} cycle"
        hover = f"<b>{name}</b><br>period {number(cycle.period)}"
        plane.orbit(cycle, theme.ink, *_CYCLES[cycle.stability], name, "cycle", hover)
    _draw_states(plane, result)
    if result.is_reduced:
        canvas.layout["legend"]["title"] = {"text": "kinetics alone:", "font": {"size": 11}}


def planar_state_table(request: PhasePlaneRequest, result: PhasePlaneResult) -> ResultTable:
    states = result.states
    roots = np.array([[complex(root) for root in state.eigenvalues] or [np.nan + 0j] * 2 for state in states])
    roots = roots.reshape(-1, 2)
    return ResultTable(
        "The steady states of the kinetics",
        [
            *steady(state.state for state in states),
            column("type", (state.type for state in states), "type"),
            column("stability", (state.stability or "" for state in states), "stability"),
            column("re_1", roots[:, 0].real, r"$\mathrm{Re}\,\lambda_1$"),
            column("re_2", roots[:, 1].real, r"$\mathrm{Re}\,\lambda_2$"),
            column("im", roots[:, 0].imag, r"$\mathrm{Im}\,\lambda_1$"),
        ],
    )


def planar_cycle_table(request: PhasePlaneRequest, result: PhasePlaneResult) -> ResultTable:
    cycles = result.cycles
    return ResultTable(
        "The cycles of the kinetics",
        [
            column("stability", (cycle.stability for cycle in cycles), "stability"),
            column("period", (cycle.period for cycle in cycles), "period"),
            column("exponent", (cycle.exponent for cycle in cycles), "exponent"),
            *species(by_species(cycle.min for cycle in cycles), "min_{}", r"$\min {}$"),
            *species(by_species(cycle.max for cycle in cycles), "max_{}", r"$\max {}$"),
        ],
    )


def planar_curve_table(request: PhasePlaneRequest, result: PhasePlaneResult) -> ResultTable:
    orbits: Sequence[tuple[str, PlanarOrbit]] = [
        *((f"{one.type} manifold", one) for one in result.manifolds),
        *((f"{one.stability} cycle", one) for one in result.cycles),
        *(("trajectory", one) for one in result.trajectories),
    ]
    curves = [
        *((f"nullcline of {one.species}", one.values[one.species] * np.nan, one.values) for one in result.nullclines),
        *((kind, one.t, one.values) for kind, one in orbits),
    ]
    counts = [len(times) for _, times, _ in curves]
    return ResultTable(
        "The curves of the phase plane",
        [
            column("curve", np.repeat(np.arange(len(curves)), counts)),
            column("kind", np.repeat(np.array([kind for kind, _, _ in curves], dtype=np.str_), counts)),
            column("t", concatenated(times for _, times, _ in curves)),
            *species({name: concatenated(values[name] for _, _, values in curves) for name in result.window}),
        ],
    )


def flow_table(request: PhasePlaneRequest, result: PhasePlaneResult) -> ResultTable:
    (first, across), (second, upright) = result.flow.values.items()
    return ResultTable(
        "The rates over the window",
        [*species({first: across[None, :], second: upright[:, None]}), *species(result.flow.rates, "rate_{}")],
    )

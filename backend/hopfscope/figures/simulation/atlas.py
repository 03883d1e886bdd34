"""The pattern atlas: what runs settle on, under the curves of the linear analysis."""

from collections import Counter
from functools import partial
from typing import NamedTuple, get_args

import numpy as np

from hopfscope.analyses.atlas.records import AtlasOutcome, AtlasResult
from hopfscope.core.schema import Range
from hopfscope.figures.drawing.canvas import Attributes, Canvas, axis
from hopfscope.figures.drawing.plane import PlaneAxes
from hopfscope.figures.drawing.text import math, number, paragraph, parameter_title, spelled
from hopfscope.figures.drawing.theme import mode_rank, steps
from hopfscope.figures.map.curves import draw_curves
from hopfscope.runs.records import PatternShape
from hopfscope.runs.request import AtlasAxis, AtlasRequest

_SYMBOLS = {
    "constant": "line-ew",
    "pattern": "square",
    "homogeneous-oscillation": "circle",
    "staggered-oscillation": "bowtie",
    "synchronous-oscillation": "triangle-up",
    "quasi-periodic": "circle-open-dot",
    "irregular": "hexagram",
    "travelling-wave": "triangle-right",
    "rotating-wave": "pentagon",
    "unsettled": "cross-thin",
    "stopped": "x-thin",
}
_UNCOLOURED = ("constant", "unsettled", "stopped")


class _Side:
    """An axis of the atlas, or a single row if the request has none."""

    def __init__(self, request: AtlasRequest, asked: AtlasAxis | None) -> None:
        self.asked = asked
        self.span = asked or Range(name="", start=0, end=1)
        self.cell = 1 / (asked.points - 1) if asked else 1.0
        self.name = spelled(request, asked.name) if asked else ""
        self.title = parameter_title(request.file(), self.name) if asked else ""

    def at(self, index: float) -> float:
        """The value at a cell's index, whole or not."""
        return float(self.span.at(index * self.cell))

    def axis(self) -> Attributes:
        ends = {"start": self.at(-0.5), "end": self.at((self.asked.points if self.asked else 1) - 0.5)}
        return axis(self.title, self.span.model_copy(update=ends), visible=self.asked is not None)


def _kind(outcome: AtlasOutcome) -> str:
    return "stopped" if outcome.stopped else outcome.type


class _Hue(NamedTuple):
    rank: int
    name: str


def _tongues(result: AtlasResult) -> list[tuple[int, int]] | None:
    """The ratios at which the runs of a forced atlas lock, the most frequent first."""
    outcomes = [outcome for row in result.outcomes for place in row for outcome in place]
    if not any(outcome.forcing_period for outcome in outcomes):
        return None
    return [ratio for ratio, _ in Counter(one.locking for one in outcomes if one.locking).most_common()]


def _hue(outcome: AtlasOutcome, tongues: list[tuple[int, int]] | None, colours: int) -> _Hue | None:
    """What an outcome is coloured by: its mode, or in two dimensions its shape, which is known before it settles.

    Under a forcing it is the ratio at which it locks. The last of the `colours` serves all the rarer ones.
    """
    if tongues is not None:
        if outcome.locking is None:
            return None
        rank = tongues.index(outcome.locking)
        is_rare = len(tongues) > colours and rank >= colours - 1
        return _Hue(colours - 1, "other ratios") if is_rare else _Hue(rank, _ratio(outcome.locking))
    if outcome.shape and not outcome.stopped:
        return _Hue(1 + get_args(PatternShape).index(outcome.shape), outcome.shape)
    if _kind(outcome) in _UNCOLOURED:
        return None
    return _Hue(0, "uniform") if isinstance(outcome.mode, tuple) else _Hue(outcome.mode, f"mode {outcome.mode}")


def _ratio(locking: tuple[int, int]) -> str:
    return "locked {}:{}".format(*locking)


def _name(kind: str) -> str:
    return kind.replace("-o", " o").replace("-w", " w")


def _describe(outcome: AtlasOutcome) -> str:
    if outcome.stopped:
        return f"<b>stopped</b><br>{paragraph(outcome.stopped.detail)}"
    facts = [
        f"<b>{_name(outcome.type)}</b>",
        _ratio(outcome.locking) if outcome.locking else "",
        outcome.shape or "",
        f"mode {outcome.mode}".replace(", ", ",\N{NO-BREAK SPACE}") if mode_rank(outcome.mode) else "",
        f"period {number(outcome.period, 4)}" if outcome.period else "",
        f"speed {number(outcome.speed, 4)}" if outcome.speed else "",
    ]
    return ", ".join(filter(None, facts))


def _offset(place: int, count: int) -> float:
    """Of an outcome from the centre of its cell, in cells."""
    return 0.8 * ((place + 0.5) / count - 0.5)


def _name_outcomes(canvas: Canvas, x: _Side, outcomes: list[AtlasOutcome]) -> None:
    """The one cell of a point's atlas has room to say what each is."""
    places = [x.at(_offset(k, len(outcomes))) for k in range(len(outcomes))]
    text = [_describe(outcome).replace(", ", "<br>").replace(" osc", "<br>osc") for outcome in outcomes]
    canvas.add(x=places, y=[-0.08] * len(places), mode="text", text=text, textposition="bottom center")


def draw_atlas(canvas: Canvas, request: AtlasRequest, result: AtlasResult) -> None:
    x, y = _Side(request, request.x), _Side(request, request.y)
    canvas.panels(x.axis(), y.axis())
    _draw_cells(canvas, x, y, result)
    _draw_outcomes(canvas, x, y, result)
    if request.x is None and request.y is None:
        _name_outcomes(canvas, x, result.outcomes[0][0])
    if result.linear:
        draw_curves(canvas, PlaneAxes(x.span, y.span, x.name, y.name), result.linear, as_overlay=True)


def _draw_cells(canvas: Canvas, x: _Side, y: _Side, result: AtlasResult) -> None:
    """A cell has the tint of its first outcome other than a constant state, and a frame if attractors coexist."""
    theme = canvas.theme
    hue_of = partial(_hue, tongues=_tongues(result), colours=len(theme.modes))
    colours = [
        theme.grid,
        theme.absent,
        theme.paper,
        theme.unstable,
        *(theme.tint(colour, 0.2) for colour in theme.modes),
    ]
    failures = {(failure.i, failure.j): failure.reason for failure in result.failures}
    codes = np.zeros((len(result.y), len(result.x)), dtype=int)
    texts = np.empty(codes.shape, dtype=object)
    frames: list[tuple[float | None, float | None]] = []
    for j, i in np.ndindex(codes.shape):
        outcomes = result.outcomes[j][i]
        lines = [_describe(outcome) for outcome in outcomes]
        if hue := next(filter(None, map(hue_of, outcomes)), None):
            codes[j, i] = 4 + hue.rank % len(theme.modes)
        elif outcomes:
            codes[j, i] = 2 if _kind(outcomes[0]) in ("constant", "quasi-periodic") or outcomes[0].period else 3
        elif (i, j) in failures:
            codes[j, i], lines = 1, [paragraph(failures[i, j])]
            canvas.area_key("no run", theme.absent)
        place = ", ".join(f"{math(side.name)} = {number(side.at(k))}" for side, k in ((x, i), (y, j)) if side.asked)
        texts[j, i] = "<br>".join([*(lines or ["not yet computed"]), place])
        if result.coexisting[j][i]:
            corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
            frames += [*((x.at(i + 0.45 * a), y.at(j + 0.45 * b)) for a, b in corners), (None, None)]
    look = {"type": "heatmap", "showscale": False, "xgap": 1, "ygap": 1, **steps(colours)}
    canvas.add("cells", "%{text}", x=result.x, y=result.y, z=codes, text=texts, **look)
    if frames:
        name = "attractors coexist"
        canvas.line(
            [corner[0] for corner in frames], [corner[1] for corner in frames], theme.ink, 1.2, legendgroup=name
        )
        canvas.marker_key(name, canvas.marker(theme.paper, "square", 13, theme.ink))


def _draw_outcomes(canvas: Canvas, x: _Side, y: _Side, result: AtlasResult) -> None:
    """The symbol of a marker is the type of the outcome, and its colour the mode or the shape."""
    theme = canvas.theme
    hue_of = partial(_hue, tongues=_tongues(result), colours=len(theme.modes))
    size = float(np.clip(150 / max(len(result.x), len(result.y)), 4, 16))
    by_kind: dict[str, list[tuple[AtlasOutcome, int, int, int, float]]] = {kind: [] for kind in _SYMBOLS}
    for j, i in np.ndindex(len(result.y), len(result.x)):
        outcomes = result.outcomes[j][i]
        for k, outcome in enumerate(outcomes):
            by_kind[_kind(outcome)].append((outcome, k, i, j, _offset(k, len(outcomes))))
    shown: set[_Hue] = set()
    for kind, entries in by_kind.items():
        if not entries:
            continue
        name, symbol, hues = _name(kind), _SYMBOLS[kind], [hue_of(entry[0]) for entry in entries]
        colours = [theme.mode(hue.rank) if hue else theme.muted for hue in hues]
        shown.update(filter(None, hues))
        canvas.markers(
            [x.at(i + offset) for _, _, i, _, offset in entries],
            [y.at(j) for _, _, _, j, _ in entries],
            canvas.marker(colours, symbol, size * (0.7 if kind in _UNCOLOURED else 0.9), colours),
            kind="outcome",
            hover="%{text}",
            text=[_describe(entry[0]) for entry in entries],
            customdata=[entry[1:4] for entry in entries],
            legendgroup=name,
        )
        canvas.marker_key(name, canvas.marker(theme.muted, symbol, 9, theme.muted))
    for hue in sorted(shown)[: len(theme.modes)]:
        canvas.area_key(hue.name, theme.mode(hue.rank))

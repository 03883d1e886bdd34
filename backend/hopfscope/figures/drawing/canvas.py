"""A figure in the making: traces and a layout, as plain Plotly JSON."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Range
from hopfscope.domains.domain import ModeLabel
from hopfscope.figures.drawing.arrays import without_numpy
from hopfscope.figures.drawing.theme import FONT, THEMES, Theme
from hopfscope.figures.options import FigureOptions
from hopfscope.models.problem import position

Figure: TypeAlias = dict[str, Any]
Attributes: TypeAlias = dict[str, Any]
_ItemT = TypeVar("_ItemT")

DASHED = "7px,5px"
DOTTED = "2px,3px"
_MANY_MARKERS = 100
_MOST_MODE_KEYS, _MOST_WORDED_MODES = 18, 3


def axis(title: str, span: Range | None = None, **attributes: Any) -> Attributes:
    """An axis with a title, over `span` or else over whatever is drawn."""
    if span is not None and span.scale == "log":
        low, high = np.log10([span.start, span.end]).tolist()
        attributes = {"type": "log", "range": [low, high], **_log_ticks(low, high), **attributes}
    elif span is not None:
        attributes = {"range": [span.start, span.end], **attributes}
    return {"title": {"text": title}, "type": "linear", **attributes}


def _log_ticks(low: float, high: float) -> Attributes:
    """Powers of ten over a wide range; plain numbers, 1, 2 and 5 of each decade, over a narrow one."""
    if high - low >= 2:
        return {"dtick": 1 + (high - low) // 9, "minor": {"ticks": "outside", "ticklen": 2}}
    return {"dtick": "D2" if high - low > 0.8 else None, "exponentformat": "none" if abs(low) < 4 else None}


def whole_ticks(last: int) -> Attributes:
    """For an axis that counts up to `last`."""
    return {"dtick": 1} if last <= 12 else {}


def padded(low: float, high: float, fraction: float = 0.06) -> list[float]:
    """An axis range with some air at both ends. A stretch within rounding of one value is not magnified."""
    rounding = 1e-7 * max(abs(low), abs(high))
    if not fraction and high - low > rounding:
        return [low, high]
    margin = max(fraction * (high - low), rounding) or 1.0
    return [low - margin, high + margin]


def requested_item(items: Sequence[_ItemT], index: int, option: str) -> _ItemT:
    """The item that an option asks for."""
    if index >= len(items):
        raise Refusal(f"`{option}` is {index}, but there are only {len(items)}, counted from 0.")
    return items[index]


def _base_layout(theme: Theme) -> Attributes:
    frame = {
        "showline": True,
        "mirror": True,
        "linecolor": theme.muted,
        "ticks": "outside",
        "ticklen": 4,
        "tickcolor": theme.muted,
        "minor": {"tickcolor": theme.muted},
        "showgrid": False,
        "gridcolor": theme.grid,
        "zeroline": False,
        "zerolinecolor": theme.muted,
        "automargin": True,
        "exponentformat": "power",
        "minorloglabels": "complete",
        "title": {"standoff": 8, "font": {"size": 14}},
    }
    return {
        "template": {"layout": {"xaxis": frame, "yaxis": frame}},
        "paper_bgcolor": theme.paper,
        "plot_bgcolor": theme.paper,
        "font": {"family": FONT, "size": 12, "color": theme.ink},
        "margin": {"l": 56, "r": 16, "t": 14, "b": 44},
        "hovermode": "closest",
        "hoverlabel": {
            "bgcolor": theme.paper,
            "bordercolor": theme.muted,
            "font": {"color": theme.ink},
            "align": "left",
        },
        "showlegend": True,
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "font": {"size": 11},
            "tracegroupgap": 0,
        },
        "annotations": [],
        "shapes": [],
        "meta": {"mode_colours": theme.modes},
    }


class Canvas:
    """Every trace has `meta.kind`, by which a page knows what was clicked; a `note` is only there to be looked at."""

    def __init__(self, options: FigureOptions) -> None:
        self.options = options
        self.theme = THEMES[options.theme]
        self.data: list[Attributes] = []
        self.layout = _base_layout(self.theme)
        self.frames: list[Attributes] = []
        self._keys: dict[str, Attributes] = {}
        self._remarks: list[tuple[str, str]] = []

    def species(self, names: Iterable[str]) -> list[str]:
        """The species that the reader chose, or else all of `names`."""
        known = tuple(names)
        chosen = self.options.species
        return list(known) if chosen is None else [known[position("species", chosen, known)]]

    def species_pair(self, names: Iterable[str]) -> tuple[str, str | None]:
        """The two species that span a plane; a model with only one has no second."""
        known, against = tuple(names), self.options.against
        across = self.species(known)[0]
        if against is not None and (upright := known[position("species", against, known)]) != across:
            return across, upright
        return across, next((name for name in known if name != across), None)

    def shows(self, mode: ModeLabel | None) -> bool:
        return self.options.mode in (None, mode)

    def panels(self, across: Attributes, *upright: Attributes, heights: Sequence[float] = ()) -> None:
        """One panel for each upright axis, from the top down, over a shared horizontal axis."""
        count = len(upright)
        gap = min(0.05, 0.25 / count)
        fractions = heights[:count] or [1] * count
        unit = (1 - gap * (count - 1)) / sum(fractions)
        for panel, attributes in enumerate(upright):
            top, height = 1 - panel * gap - unit * sum(fractions[:panel]), unit * fractions[panel]
            x, y = _axis_id("x", panel), _axis_id("y", panel)
            shared = across if panel == count - 1 else across | {"title": None, "showticklabels": False}
            self.layout[f"xaxis{x[1:]}"] = shared | {"anchor": y, "matches": "x" if panel else None}
            self.layout[f"yaxis{y[1:]}"] = attributes | {"anchor": x, "domain": [max(top - height, 0), top]}

    def domain(self, panel: int) -> list[float]:
        """The share of the figure's height that a panel takes."""
        return self.layout[f"yaxis{_axis_id('y', panel)[1:]}"]["domain"]

    def add(
        self, kind: str = "note", hover: str | None = None, panel: int = 0, meta: Attributes | None = None, **trace: Any
    ) -> None:
        """A trace. `hover` is a template; without one the pointer passes through."""
        trace = {"type": "scatter", "showlegend": False, "meta": {"kind": kind, **(meta or {})}, **trace}
        trace |= {"hoverinfo": "skip"} if hover is None else {"hovertemplate": f"{hover}<extra></extra>"}
        if panel:
            trace |= {"xaxis": _axis_id("x", panel), "yaxis": _axis_id("y", panel)}
        self.data.append(trace)

    def line(self, x: Any, y: Any, colour: str, width: float = 1.6, dash: str = "solid", **trace: Any) -> None:
        self.add(x=x, y=y, mode="lines", line={"color": colour, "width": width, "dash": dash}, **trace)

    def marker(self, colour: Any, symbol: Any = "circle", size: Any = 9, edge: Any = None) -> Attributes:
        """The look of markers, set off by default from what lies under them."""
        # The rims of many markers in a row would hide their colours.
        is_crowded = isinstance(colour, list) and len(colour) > _MANY_MARKERS
        line = {"color": edge or self.theme.paper, "width": 1.3 if edge else int(not is_crowded)}
        return {"color": colour, "symbol": symbol, "size": size, "opacity": 1, "line": line}

    def markers(self, x: Any, y: Any, marker: Attributes, **trace: Any) -> None:
        self.add(x=x, y=y, mode="markers", marker=marker, **trace)

    def marks(self, x: Any, y: Any, marker: Attributes, panel: int = 0, **pointer: Any) -> None:
        """Markers on lines. Plotly gives the pointer to the smallest point, so a small unseen one takes it."""
        self.markers(x, y, marker, panel=panel, legendgroup=pointer.get("legendgroup"))
        if pointer:
            self.markers(x, y, {"size": 6, "opacity": 0}, panel=panel, **pointer)

    def rule(self, panel: int = 0, *, x: float | None = None, y: float | None = None, dash: str = "solid") -> None:
        """A thin line across a whole panel."""
        line = {"color": self.theme.muted, "width": 0.8, "dash": dash}
        self._shape(panel, None if x is None else (x, x), None if y is None else (y, y), type="line", line=line)

    def band(self, x: tuple[float, float], colour: str, panel: int = 0) -> None:
        """Shade an interval of the horizontal axis."""
        self._shape(panel, x, None, type="rect", fillcolor=colour, line={"width": 0})

    def _shape(self, panel: int, x: tuple[float, float] | None, y: tuple[float, float] | None, **shape: Any) -> None:
        for letter, ends in (("x", x), ("y", y)):
            shape[f"{letter}ref"] = _axis_id(letter, panel) + ("" if ends else " domain")
            shape[f"{letter}0"], shape[f"{letter}1"] = ends or (0, 1)
        self.layout["shapes"].append({"layer": "below", **shape})

    def line_key(
        self, name: str, colour: str, width: float = 1.6, dash: str = "solid", marker: Attributes | None = None
    ) -> None:
        """An entry of the legend, once. Traces whose `legendgroup` is `name` are hidden and shown with it."""
        line = {"color": colour, "width": width, "dash": dash}
        self._keys.setdefault(name, {"mode": "lines+markers" if marker else "lines", "line": line, "marker": marker})

    def marker_key(self, name: str, marker: Attributes) -> None:
        self._keys.setdefault(name, {"mode": "markers", "marker": marker})

    def area_key(self, name: str, colour: str) -> None:
        self.marker_key(name, self.marker(colour, "square", 13, self.theme.tint(self.theme.muted, 0.6)))

    def mode_keys(self, modes: Iterable[ModeLabel], marker: bool = False) -> None:
        """An entry for each mode, unless there are too many to read."""
        distinct = sorted(set(modes))
        for mode in distinct if len(distinct) <= _MOST_MODE_KEYS else ():
            if marker:
                self.marker_key(f"mode {mode}", self.marker(self.theme.mode(mode)))
            else:
                self.line_key(f"mode {mode}", self.theme.mode(mode), 2.2, self.theme.dash(mode))

    def heading(self, text: str) -> None:
        """For a figure of one thing among many, with no legend above it."""
        self.layout["title"] = {"text": text, "font": {"size": 13}, "x": 0, "xref": "paper"}
        self.layout["margin"]["t"] = 32

    def remark(self, text: str, detail: str = "") -> None:
        """A warning in the figure's corner, so that it travels with an exported picture."""
        self._remarks.append((text, detail))

    @property
    def remark_count(self) -> int:
        return len(self._remarks)

    def message(self, text: str) -> None:
        """What stands in the middle of a figure that has nothing to draw."""
        place = {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False}
        self.layout["annotations"].append({"text": text, "font": {"color": self.theme.muted, "size": 13}, **place})

    def figure(self) -> Figure:
        modes = [name for name in self._keys if re.fullmatch(r"mode (\d+|\(\d+, \d+\))", name)]
        numbered = modes[1:] if len(modes) > _MOST_WORDED_MODES else []
        for name, look in self._keys.items():
            shown = name.removeprefix("mode ") if name in numbered else name
            self.add(x=[None], y=[None], name=shown, legendgroup=name, showlegend=True, **look)
        self.layout["shapes"].sort(key=lambda shape: shape["type"] == "line")
        if self._remarks:
            self.layout["annotations"].append(self._corner())
        return without_numpy({"data": self.data, "layout": self.layout, "frames": self.frames or None})

    def _corner(self) -> Attributes:
        return {
            "text": "<br>".join(text for text, _ in self._remarks),
            "hovertext": "<br>".join(detail for _, detail in self._remarks if detail) or None,
            "font": {"size": 11, "color": self.theme.warning},
            "bgcolor": self.theme.paper,
            "opacity": 0.92,
            "align": "right",
            "showarrow": False,
            "xref": "paper",
            "x": 1,
            "xanchor": "right",
            "xshift": -3,
            "yref": "paper",
            "y": 1,
            "yanchor": "top",
            "yshift": -3,
        }


def _axis_id(letter: str, panel: int) -> str:
    return f"{letter}{panel + 1}" if panel else letter

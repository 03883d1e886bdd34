"""Species over a domain of two dimensions, as heatmaps of its true shape."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from hopfscope.core.schema import Floats
from hopfscope.domains.disk import Disk
from hopfscope.domains.domain import Domain
from hopfscope.figures.drawing.arrays import single
from hopfscope.figures.drawing.canvas import Attributes, Canvas, axis, padded
from hopfscope.figures.drawing.text import math, slot
from hopfscope.figures.drawing.tiling import aspect_of, fitted_tiling

_LINE_HEIGHT, _BAR_WIDTH = 18, 11
_PIXELS_PER_TICK = 55


class Pictures(NamedTuple):
    """Pictures of one species that share a colour bar."""

    species: str
    values: Sequence[Floats]
    """values[picture][j, i] at y[j] and x[i], with NaN outside the domain."""
    titles: Sequence[str]
    span: tuple[float, float] | None = None
    """The ends of the colour bar; by default the extremes of the values."""


def past_the_rim(picture: Floats) -> Floats:
    """The picture with each empty pixel beside a full one filled in, so that a round rim can be cut without notches."""
    empty = np.isnan(picture)
    if not empty.any():
        return picture
    neighbours = maximum_filter(np.where(empty, -np.inf, picture), size=3)
    return np.where(empty & np.isfinite(neighbours), neighbours, picture)


def _suffix(panel: int) -> str:
    return str(panel + 1) if panel else ""


def _rim(canvas: Canvas, radius: float, suffix: str) -> list[Attributes]:
    """Paper over the corners around a disk, and its outline."""
    angles = np.linspace(0, 2 * np.pi, 145)
    circle = "L".join(f"{radius * np.cos(angle):.6g},{radius * np.sin(angle):.6g}" for angle in angles)
    far = 2 * radius
    square = f"M{-far:g},{-far:g}L{-far:g},{far:g}L{far:g},{far:g}L{far:g},{-far:g}Z"
    shape = {"type": "path", "xref": f"x{suffix}", "yref": f"y{suffix}"}
    return [
        {**shape, "path": f"{square}M{circle}Z", "fillcolor": canvas.theme.paper, "line": {"width": 0}},
        {**shape, "path": f"M{circle}Z", "line": {"color": canvas.theme.muted, "width": 1}},
    ]


def significant_digits(low: float, high: float, digits: int) -> int:
    """As many as show that many digits of the differences between the values."""
    return min(digits + max(int(np.log10(max(abs(low), abs(high)) / (high - low)) + 0.5), 0), 12)


class TiledPanels:
    """Panels that fill the options' `width` and at most their `height`, under so many lines of heading or remarks.

    Margins are in pixels and the places of axes in fractions, so only a figure of a fixed size keeps its colour bars
    beside pictures of a fixed shape.
    """

    def __init__(self, canvas: Canvas, aspect: float, groups: int, pictures: int, lines: int) -> None:
        self.canvas, options, strip = canvas, canvas.options, _LINE_HEIGHT * lines
        self.tiling = fitted_tiling(aspect, groups, pictures, options.width, options.height - strip)
        self._width, self._height = max(self.tiling.size[0], options.width), self.tiling.size[1] + strip
        self._origin = (self._width - self.tiling.size[0]) // 2, strip
        canvas.layout |= {"width": self._width, "height": self._height, "showlegend": False}
        canvas.layout["margin"] = dict.fromkeys("lrtb", 0) | {"autoexpand": False}
        if "title" in canvas.layout:
            canvas.layout["title"] |= {"y": 1, "yanchor": "top", "pad": {"t": 4, "l": 8}}

    def _place(self, corner: tuple[int, int]) -> tuple[float, float]:
        return (corner[0] + self._origin[0]) / self._width, 1 - (corner[1] + self._origin[1]) / self._height

    def _caption(self, text: str, across: float, up: float, name: str) -> None:
        where = {"xref": "paper", "yref": "paper", "x": across, "y": up, "xanchor": "center", "yanchor": "bottom"}
        caption = {"text": text, "name": name, "showarrow": False, "font": {"size": 13}}
        self.canvas.layout["annotations"].append(caption | where)

    def panel(self, group: int, picture: int, across: Attributes, upright: Attributes, title: str) -> int:
        """Add these axes, and give the number of their panel."""
        tiling, panel = self.tiling, group * self.tiling.pictures + picture
        (left, top), suffix = self._place(tiling.corner(group, picture)), _suffix(panel)
        right, bottom = left + tiling.picture_width / self._width, top - tiling.picture_height / self._height
        for letter, other, given, ends, pixels, is_labelled in (
            ("x", "y", across, [left, right], tiling.picture_width, tiling.is_lowest(picture)),
            ("y", "x", upright, [bottom, top], tiling.picture_height, tiling.is_leftmost(picture)),
        ):
            side = {"anchor": other + suffix, "domain": ends, "nticks": 2 + pixels // _PIXELS_PER_TICK, "tickangle": 0}
            side |= {"automargin": False} | ({} if is_labelled else {"showticklabels": False, "title": None})
            self.canvas.layout[f"{letter}axis{suffix}"] = given | side
        self._caption(title, (left + right) / 2, top, "title")
        return panel

    def colour_bar(self, group: int, title: str) -> Attributes:
        (left, top), length = self._place(self.tiling.bar_corner(group)), self.tiling.bar_length
        self._caption(title, left + _BAR_WIDTH / self._width, top, "bar")
        place = {"x": left, "y": top, "xanchor": "left", "yanchor": "top", "xpad": 0, "ypad": 0}
        ticks = {"nticks": max(6, length // _PIXELS_PER_TICK), "tickfont": {"size": 11}, "exponentformat": "power"}
        return {"lenmode": "pixels", "len": length, "thickness": _BAR_WIDTH, "outlinewidth": 0, **place, **ticks}


def draw_pictures(
    canvas: Canvas, domain: Domain, x: Floats, y: Floats, groups: Sequence[Pictures], lines: int = 0, digits: int = 6
) -> None:
    """All pictures zoom together. A hover label has `digits` digits of the range of the colour bar."""
    panels = TiledPanels(canvas, aspect_of(domain), len(groups), len(groups[0].values), lines)
    is_round = isinstance(domain, Disk)
    across, upright = (
        axis(f"<i>{letter}</i>", range=list(ends), constrain="domain", mirror=not is_round, showline=not is_round)
        for letter, ends in zip("xy", domain.bounds, strict=True)
    )
    for number, group in enumerate(groups):
        name = math(group.species)
        least, greatest = padded(*(group.span or (np.nanmin(group.values), np.nanmax(group.values))), 0)
        bar = panels.colour_bar(number, name)
        hover = f"{name} = {slot('z', significant_digits(least, greatest, digits))}"
        for index, (values, title) in enumerate(zip(group.values, group.titles, strict=True)):
            ties = ({"matches": "x"}, {"matches": "y"}) if number or index else ({}, {"scaleanchor": "x"})
            panel = panels.panel(number, index, across | ties[0], upright | ties[1], title)
            canvas.layout["shapes"] += _rim(canvas, domain.extent, _suffix(panel)) if is_round else []
            canvas.add(
                "picture",
                f"{hover}<br><i>x</i> = {slot('x', 4)}, <i>y</i> = {slot('y', 4)}",
                panel,
                {"species": group.species},
                type="heatmap",
                x=x,
                y=y,
                z=single(past_the_rim(values)),
                zsmooth="fast",
                hoverongaps=False,
                zmin=least,
                zmax=greatest,
                colorscale="Viridis",
                showscale=index == 0,
                colorbar=bar,
            )

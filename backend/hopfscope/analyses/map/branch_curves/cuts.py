"""Where the plane is cut by diagrams, so that every curve of a mode's branches is likely to be met."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, product
from typing import NamedTuple

import numpy as np
import shapely

from hopfscope.analyses.map.geometry import arclengths, headings_of
from hopfscope.analyses.map.schema import Curve, MapResult
from hopfscope.branches.curves.records import BranchCurveType
from hopfscope.core.schema import Floats, Range

_LEVELS = (0.5071, 0.1213, 0.8837)
"""The whole map is cut at these fractions of each axis, which avoid the round numbers."""
_MARGIN = 1e-3
"""A cut stays this far inside the map, on whose border the equations are often degenerate."""
_SPACING, _SHORTEST = 0.45, 0.01
"""The stable boundary is cut once in each stretch of the first length, and not in one below the second."""
_OFFSETS, _REACH = (0.04, 0.01), 0.06
"""A special point has cuts at these distances in turn, which reach so far to either side of its curve."""
_LOOP_REACH = 0.2
"""Beside a Bogdanov–Takens point they reach so far, as the loop leaves at an angle to the Hopf curve in narrow maps."""
_ON_A_CURVE = 2e-3
_MOST_ANCHORS = 16
"""So many points of a mode get cuts of their own. Those with no other unstable root come first."""
_BORN: dict[str, tuple[BranchCurveType, ...]] = {
    "bautin": ("fold",),
    "degenerate-turing": ("fold",),
    "bogdanov-takens": ("homoclinic",),
    "zero-hopf": ("torus", "branch"),
    "hopf-hopf": ("torus", "branch", "period-doubling"),
    "turing-hopf": ("branch", "hopf"),
    "turing-turing": ("branch",),
}
_NAMES = {"bautin": "Bautin", "degenerate-turing": "degenerate Turing", "zero-hopf": "zero-Hopf"}


class BranchKind(NamedTuple):
    """The branches that are born on the Hopf curves of a mode, or on its Turing curves."""

    is_periodic: bool
    mode: int

    @property
    def is_costly(self) -> bool:
        return self.is_periodic and self.mode > 0


@dataclass(frozen=True, eq=False)
class Anchor:
    """A point of codimension two, at which curves of the `types` may end. It may be `known` that one does."""

    kind: str
    place: Floats
    modes: tuple[int, ...]
    known: bool
    on_boundary: bool

    @property
    def types(self) -> tuple[BranchCurveType, ...]:
        return _BORN[self.kind]

    @property
    def name(self) -> str:
        return f"the {_NAMES.get(self.kind, self.kind.title().replace('-', '–'))} point"


@dataclass(frozen=True, eq=False)
class Cut:
    """The line along one `axis` at a `level` of the other, between two fractions."""

    axis: int
    level: float
    window: tuple[float, float] = (0.0, 1.0)
    birth: tuple[float, dict[str, float]] | None = None
    """If only one branch is wanted: the fraction at which it is born, and the state there."""
    anchor: Anchor | None = None
    """The point whose curve it is to meet. It is not needed once that curve is known."""


def places_of(axes: Sequence[Range], x: Floats | float, y: Floats | float) -> Floats:
    return np.stack([axes[0].fraction(x), axes[1].fraction(y)], axis=-1)


def kind_of_curve(curve: Curve) -> BranchKind | None:
    is_origin = curve.type in ("hopf", "turing") and curve.mode is not None
    return BranchKind(curve.type == "hopf", curve.mode or 0) if is_origin else None


def anchors_of(axes: Sequence[Range], result: MapResult) -> list[Anchor]:
    found = []
    for special in (special for special in result.special_points if special.type in _BORN):
        known = special.normal_form.case == "generic" and special.type != "zero-hopf"
        place = places_of(axes, special.x, special.y)
        found.append(Anchor(special.type, place, (special.mode,), known, not special.unstable_roots))
    for point in result.points:
        known = bool(point.normal_form and point.normal_form.cubic)
        found.append(Anchor(point.type, places_of(axes, point.x, point.y), point.modes, known, point.on_boundary))
    return sorted(found, key=lambda anchor: not anchor.on_boundary)


class CutPlan:
    """The cuts for the branches of one kind. `is_costly` ones get only those that are short."""

    def __init__(self, axes: Sequence[Range], result: MapResult, kind: BranchKind, is_costly: bool) -> None:
        self._axes, self._kind, self._is_costly = axes, kind, is_costly
        curves = (curve for curve in (*result.curves, *result.coexisting_curves) if kind_of_curve(curve) == kind)
        self._curves = [(curve, places_of(axes, curve.x, curve.y)) for curve in curves if len(curve.x) > 1]

    def across_the_boundary(self) -> Iterator[Cut]:
        """Those of subcritical stretches come first. A costly one reaches only a little into the unstable side."""
        found = []
        for curve, places in self._curves:
            lengths, headings = arclengths(places), headings_of(places)
            labels = list(zip(curve.on_boundary, curve.criticality or [None] * len(places), strict=True))
            for (bounds, criticality), stretch in groupby(range(len(places)), key=labels.__getitem__):
                first, *_, last = lengths[[*stretch] * 2]
                count = int(np.ceil((last - first - _SHORTEST) / _SPACING)) if bounds else 0
                for length in first + (last - first) * (np.arange(count) + _LEVELS[0]) / max(count, 1):
                    place, heading = (_interpolated(lengths, rows, length) for rows in (places, headings))
                    axis = int(abs(heading[0]) > abs(heading[1]))
                    rises = (heading[0] if axis else -heading[1]) > 0
                    window = (0.0, place[axis] + _REACH) if rises else (place[axis] - _REACH, 1.0)
                    cut = self._cut(curve, lengths, length, axis, window if self._is_costly else (0.0, 1.0))
                    found.append((criticality != "subcritical", cut))
        return (cut for _, cut in sorted(found, key=lambda pair: pair[0]) if cut)

    def whole(self) -> list[Cut]:
        return [] if self._is_costly else [Cut(axis, level) for level, axis in product(_LEVELS, (0, 1))]

    def beside(self, anchor: Anchor) -> Iterator[Cut]:
        """Short cuts across each curve of this kind through a point, on both sides of it."""
        reach = _LOOP_REACH if anchor.kind == "bogdanov-takens" else _REACH
        for offset, (curve, places) in product(_OFFSETS[: 1 + anchor.known], self._curves):
            lengths, (gap, at) = arclengths(places), _nearest(places, anchor.place)
            for side in self._sides(anchor, curve, places, at) if gap < _ON_A_CURVE else ():
                if not 0 < (length := at + side * offset) < lengths[-1]:
                    continue
                place, heading = (_interpolated(lengths, rows, length) for rows in (places, headings_of(places)))
                axis = int(abs(heading[0]) > abs(heading[1]))
                if cut := self._cut(curve, lengths, length, axis, (place[axis] - reach, place[axis] + reach), anchor):
                    yield cut

    def own(self, anchors: Sequence[Anchor]) -> list[Anchor]:
        """The points that get cuts. Those inside the unstable region get them only for uniform cycles."""
        is_cheap = self._kind == (True, 0) and not self._is_costly
        return [
            anchor
            for anchor in anchors
            if self._kind.mode in anchor.modes
            and (anchor.on_boundary or (is_cheap and not any(anchor.modes)))
            and any(_nearest(places, anchor.place)[0] < _ON_A_CURVE for _, places in self._curves)
        ][:_MOST_ANCHORS]

    def _sides(self, anchor: Anchor, curve: Curve, places: Floats, at: float) -> tuple[int, int]:
        """The likelier side first: the subcritical one for a fold, and for a meeting point that of the boundary."""
        ahead = min(int(np.searchsorted(arclengths(places), at + _OFFSETS[1])), len(places) - 1)
        is_subcritical = curve.criticality is not None and curve.criticality[ahead] == "subcritical"
        return (1, -1) if (is_subcritical if "fold" in anchor.types else curve.on_boundary[ahead]) else (-1, 1)

    def _cut(
        self,
        curve: Curve,
        lengths: Floats,
        length: float,
        axis: int,
        window: tuple[float, float],
        anchor: Anchor | None = None,
    ) -> Cut | None:
        place = _interpolated(lengths, places_of(self._axes, curve.x, curve.y), length)
        state = {name: float(np.interp(length, lengths, values)) for name, values in curve.state.items()}
        if np.abs(place - 0.5).max() > 0.5 - _MARGIN:
            return None
        low, high = np.clip(window, 0, 1).tolist()
        return Cut(axis, float(place[1 - axis]), (low, high), (float(place[axis]), state), anchor)


def _interpolated(lengths: Floats, rows: Floats, length: float) -> Floats:
    return np.array([np.interp(length, lengths, column) for column in rows.T])


def _nearest(places: Floats, place: Floats) -> tuple[float, float]:
    """The distance from a place to a polyline, and the length along that to the nearest point."""
    line, point = shapely.LineString(places), shapely.Point(place)
    return line.distance(point), line.project(point)

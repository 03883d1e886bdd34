"""The curves as they are listed: each once, and ending exactly at its special point."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from hopfscope.analyses.map.branch_curves.cuts import Anchor, places_of
from hopfscope.analyses.map.branch_curves.diagrams import CutEvent
from hopfscope.analyses.map.geometry import arclengths
from hopfscope.branches.curves.records import BranchCurve, BranchCurveEnd, BranchCurveType
from hopfscope.branches.curves.tracing import TracedCurve
from hopfscope.core.schema import Floats, Range

_SAME_PLACE, _SAME_PERIOD = 6e-4, 0.03
"""A point is on a curve if it is this near to it, and the logarithms of their periods differ by less than this."""
_SAME_LOOP = 1.5e-3
"""Two long orbits for one loop differ in their periods, and so are further apart."""
_AT_AN_ANCHOR = 4e-3
"""An end that was extrapolated to is taken for a special point that is this near."""
_JOINS = BranchCurveEnd(type="bifurcation", reason="It goes on as another of the listed curves.")


def lies_on_curve(
    axes: Sequence[Range], curve: BranchCurve, kind: BranchCurveType, vertices: Floats
) -> NDArray[np.bool_]:
    """Which rows of a place and the logarithm of a period are on the curve."""
    places = places_of(axes, curve.x, curve.y)
    if curve.type != kind or (curve.period is None) != np.isnan(vertices[0, 2]):
        return np.zeros(len(vertices), dtype=np.bool_)
    chords = shapely.linestrings(np.stack([places[:-1], places[1:]], axis=1))
    gaps = np.asarray(shapely.distance(shapely.points(vertices[:, None, :2]), chords))
    is_near = gaps < (_SAME_LOOP if kind == "homoclinic" else _SAME_PLACE)
    if curve.period is not None and kind != "homoclinic":
        logs = np.log(curve.period)
        is_near &= np.abs(vertices[:, 2:] - (logs[1:] + logs[:-1]) / 2) < _SAME_PERIOD + np.abs(np.diff(logs))
    return np.asarray(is_near.any(axis=1))


def reached_anchors(traced: TracedCurve, kind: BranchCurveType, anchors: Sequence[Anchor]) -> list[Anchor]:
    """The points at which a curve ends. Its ends are moved onto them, and are named after them."""
    reached = []
    for end in (0, -1):
        gaps = {one: np.linalg.norm(one.place - traced.vertices[end, :2]) for one in anchors if kind in one.types}
        nearest = min(gaps, key=gaps.__getitem__, default=None)
        if nearest and gaps[nearest] < _AT_AN_ANCHOR and traced.ends[end].type not in ("range", "closed"):
            traced.vertices[end, :2] = nearest.place
            traced.ends[end] = BranchCurveEnd(type="bifurcation", reason=f"It ends at {nearest.name}.")
            reached.append(nearest)
    return reached


def listed_curve(axes: Sequence[Range], event: CutEvent, traced: TracedCurve) -> BranchCurve:
    (x, y, logs), kind = traced.vertices.T, event.seed.condition.type
    is_steady = bool(np.isnan(logs).any())
    return BranchCurve(
        type=kind,
        solution="pattern" if is_steady else "cycle",
        mode=event.mode,
        critical_mode=event.critical_mode,
        x=axes[0].at(x),
        y=axes[1].at(y),
        period=None if is_steady else np.exp(logs),
        stable=traced.flags[:, 0].tolist(),
        saddle_node=traced.flags[:, 1].tolist() if kind == "homoclinic" else None,
        ends=(traced.ends[0], traced.ends[1]),
    )


def distinct_curves(axes: Sequence[Range], curves: Sequence[BranchCurve]) -> list[BranchCurve]:
    """The curves without what a longer one shows already, as one that another part of the job has found too."""
    kept: list[BranchCurve] = []
    for curve in sorted(curves, key=lambda curve: -arclengths(places_of(axes, curve.x, curve.y))[-1]):
        logs = np.full(len(curve.x), np.nan) if curve.period is None else np.log(curve.period)
        vertices, rest = np.column_stack([places_of(axes, curve.x, curve.y), logs]), slice(0, len(logs))
        for other in (other for other in kept if other.mode == curve.mode):
            new = np.flatnonzero(~lies_on_curve(axes, other, curve.type, vertices))
            if not len(new):
                break
            # Distinct curves may touch at an end. They overlap only if one was left unfinished.
            if any(end.type in ("limit", "stalled") for end in other.ends):
                rest = slice(max(rest.start, new[0] - 1), min(rest.stop, new[-1] + 2))
        else:
            kept += [_stretch(curve, rest)] if rest.stop - rest.start > 1 else []
    return sorted(kept, key=lambda curve: (curve.mode, curve.type, float(f"{curve.x.mean():.3e}")))


def _stretch(curve: BranchCurve, kept: slice) -> BranchCurve:
    fields = {name: values[kept] for name, values in curve if name != "ends" and isinstance(values, list | np.ndarray)}
    ends = _JOINS if kept.start else curve.ends[0], _JOINS if kept.stop < len(curve.x) else curve.ends[1]
    return curve.model_copy(update=fields | {"ends": ends})

"""The special points of a map, and the curves of the states that coexist with the map's own."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple, get_args

import numpy as np

from hopfscope.analyses.map.analysis import Traced, curve_record
from hopfscope.analyses.map.arcs import Arc
from hopfscope.analyses.map.geometry import NEAR_A_CHORD, OMEGA, border_distances, is_near
from hopfscope.analyses.map.schema import Curve, MapResult, SpecialPoint
from hopfscope.analyses.map.sheets import SheetTracer
from hopfscope.analyses.special.checks import SpecialPoints
from hopfscope.analyses.special.detection import candidates_on
from hopfscope.analyses.special.tracks import Candidate, Special
from hopfscope.core.work import Work
from hopfscope.normal_forms.records import SpecialType
from hopfscope.spectrum.blocks import UNIFORM

_NEAR_AN_END, _ON_ITS_STATE = 1e-3, 2e-2
"""Beside a fold the map loses its state, so an arc may stop this far from its point, and with this error of state."""
_AT_A_VERTEX = 2e-5
"""A vertex that is this near to a point is moved onto it, since no chord should be shorter."""


def _has_its_root(arc: Arc, found: Candidate) -> bool:
    """Whether the arc is of a kind that passes through the point."""
    is_own = arc.block[0] == found.track.block[0]
    if found.type == "zero-hopf":
        return is_own if arc.type == "hopf" else arc.block == UNIFORM
    return is_own and (found.type == "bogdanov-takens" or (arc.type == "hopf") == (found.type == "bautin"))


def _nearest_vertex(arc: Arc, found: Candidate) -> int | None:
    """The vertex nearest to the point, if the arc passes through it or ends there."""
    if not _has_its_root(arc, found):
        return None
    weights = arc.system.weights(found.point)
    weights[OMEGA] *= arc.type == "hopf"
    gaps = np.linalg.norm((arc.points - found.point) * weights, axis=1)
    nearest = int(gaps.argmin())
    place, state = found.distances(arc.points[nearest])
    if nearest in (0, len(gaps) - 1) and place < _NEAR_AN_END and max(state, gaps[nearest]) < _ON_ITS_STATE:
        return nearest
    lengths = np.linalg.norm(np.diff(arc.points, axis=0) * weights, axis=1)
    is_between = (gaps[:-1] + gaps[1:] < 1.1 * lengths + NEAR_A_CHORD).any()
    return nearest if is_between and is_near(arc.points, found.point) else None


def _through(arc: Arc, curve: Curve, found: Candidate, vertex: int) -> tuple[Arc, Curve]:
    """The arc and its curve, with the point as the end that is at it, or as a further vertex if it is a cusp."""
    points, flags, point = arc.points.copy(), list(curve.on_boundary), found.point.copy()
    point[OMEGA] *= arc.type == "hopf"
    place, _ = found.distances(points[vertex])
    is_an_end = vertex in (0, len(points) - 1) and not curve.closed and border_distances(points[vertex]) > 0
    if found.type in ("bautin", "degenerate-turing"):
        return arc, curve
    if is_an_end and place < _NEAR_AN_END:
        points[vertex] = point
    elif found.type == "cusp" and arc.type == "fold" and 0 < vertex < len(points) - 1:
        if place < _AT_A_VERTEX:
            points[vertex] = point
        else:
            heading = (points[vertex + 1] - points[vertex - 1]) * arc.system.weights(point) ** 2
            at = vertex + int((point - points[vertex]) @ heading > 0)
            points = np.insert(points, at, point, axis=0)
            flags.insert(at, flags[at - 1] and flags[at])
    else:
        return arc, curve
    arc = replace(arc, points=points)
    exact = curve_record(found.track.family, arc, np.array(flags))
    return arc, exact.model_copy(update={"criticality": curve.criticality})


def _join(arcs: list[Arc], curves: list[Curve], found: Candidate) -> list[int]:
    """Make the curves end exactly at the point, in place, and return the indices of those that it lies on."""
    indices = []
    for index, arc in enumerate(arcs):
        if (vertex := _nearest_vertex(arc, found)) is not None:
            arcs[index], curves[index] = _through(arc, curves[index], found, vertex)
            indices.append(index)
    return indices


def _copies(special: Special) -> list[Special]:
    """The point for each of the modes that coincide with its own."""
    found, track = special.found, special.found.track

    def of_block(block: tuple[int, ...]) -> Special:
        constraints = (track.constraints[0]._replace(block=block),)
        return replace(special, found=replace(found, track=replace(track, constraints=constraints)))

    return [special if block == track.block else of_block(block) for block in track.family.coincident(track.block)]


def _record(special: Special, curves: list[int]) -> SpecialPoint:
    found, family = special.found, special.found.track.family
    x, y = map(float, family.coordinates(found.point))
    return SpecialPoint(
        type=found.type,
        mode=found.mode,
        x=x,
        y=y,
        omega=found.omega,
        state=family.named_state(found.point),
        eigenvector=special.eigenvector,
        unstable_roots=special.unstable_roots,
        curves=curves,
        normal_form=special.form,
    )


class SpecialSearch(NamedTuple):
    sheets: SheetTracer
    points: SpecialPoints


def search_special_points(traced: Traced, work: Work) -> SpecialSearch | None:
    """Each point may lead to a new curve, and each new curve to further points."""
    if traced.tracer is None or traced.family.varies_wavenumber:
        return None
    sheets, points = SheetTracer(traced.tracer), SpecialPoints(traced.family)
    sheets.explore()
    while tracks := sheets.new_tracks():
        for special in points.check(candidates_on(tracks, get_args(SpecialType), work), work):
            sheets.leave(special.found)
        sheets.explore()
    return SpecialSearch(sheets, points)


def attach_special_points(result: MapResult, traced: Traced, search: SpecialSearch) -> Traced:
    """Fill in `special_points` and `coexisting_curves`. What is returned has the arcs and points behind them."""
    family, arcs, (sheets, points) = traced.family, list(traced.arcs), search
    others = [
        replace(arc, block=block, mode=arc.mode if block == arc.block else block[0])
        for arc in sheets.coexisting_arcs()
        for block in family.coincident(arc.block)
    ]
    result.coexisting_curves = [curve_record(family, arc, np.zeros(len(arc.points), np.bool_)) for arc in others]
    listed = []
    for special in chain.from_iterable(map(_copies, points.passed)):
        _join(others, result.coexisting_curves, special.found)
        listed.append((special, _record(special, _join(arcs, result.curves, special.found))))
    listed.sort(key=lambda pair: (pair[1].unstable_roots > 0, float(f"{pair[1].x:.6e}"), pair[1].y))
    result.special_points = [record for _, record in listed]
    result.unresolved += [*points.doubts(), *sheets.doubts()]
    return traced._replace(arcs=arcs, special=[special for special, _ in listed], coexisting=others)

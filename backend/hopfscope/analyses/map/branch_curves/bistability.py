"""Where a cycle or a pattern is stable beside the stable state.

The curves on which such a solution is lost divide the state's stable region into faces. A face is a candidate if a
stable stretch of a cut runs through it. But a curve may have been missed, so the solution is also carried to probes
round the rim of the face and across it, and its stability is computed at each. Only what is nearest to probes that
passed, and whose neighbours passed, is kept. Last, a run from the solution must not end on a steady state.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.ops import polygonize, split

from hopfscope.analyses.map.branch_curves.cuts import places_of
from hopfscope.analyses.map.branch_curves.search import CurveSearch
from hopfscope.analyses.map.geometry import unit_vectors
from hopfscope.analyses.map.schema import Curve, Edge, Jump, MapResult
from hopfscope.analyses.simulation.ending import run_to_end
from hopfscope.branches.curves.carrying import carried_along_line
from hopfscope.branches.curves.plane import BranchPlane, CurveVector, is_stable_but
from hopfscope.branches.curves.records import BistableRegion, BranchCurve, SolutionKind
from hopfscope.branches.curves.tracing import log_period
from hopfscope.continuation.problem import BranchEnded, Node
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Range
from hopfscope.core.work import Work
from hopfscope.discretisation.discretisation import DiscreteSolution
from hopfscope.models.units import converted

_MAP = shapely.box(0, 0, 1, 1)
_OVERHANG = 2e-3
"""Each line is lengthened by this at its ends, so that it crosses the one on which it ends."""
_THINNEST = 2e-4
"""What is thinner than this lies between two polylines for one curve."""
_RIM_SPACING, _INNER_SPACING, _CLEARANCE = 0.1, 0.15, 0.2
"""Probes are so far apart. They keep this share of the greatest distance that any has from the bounding curves."""
_MARGINS = (1e-3, 4e-3, 0.012, 0.04)
"""Where no curve explains the rim of a region, the solution is tested at these distances from it in turn."""
_INSET = 1e-3
"""A probe stays this far inside the map, on whose border the equations are often degenerate."""
_RUN_PERIODS, _RUN_TIME, _KEPT = 20, 200.0, 0.5
"""The run lasts for so many periods, or for a pattern so many units of time. It must keep this share of the range."""
_PARTLY = "A cycle or a pattern is stable beside the stable state here, but it is not established how far that reaches."


class _Witness(NamedTuple):
    """A solution that is known to be stable."""

    line: BranchPlane
    node: Node[DiscreteSolution]
    point: CurveVector
    mode: int


def _lengthened(places: Floats) -> shapely.LineString:
    ends = places[[0, -1]] + _OVERHANG * unit_vectors(places[[0, -1]] - places[[1, -2]])
    return shapely.LineString([ends[0], *places, ends[1]])


def _faces(area: BaseGeometry, lines: Sequence[BaseGeometry]) -> list[shapely.Polygon]:
    faces = polygonize(shapely.get_parts(shapely.union_all([area.boundary, *lines])))
    return [face for face in faces if area.contains(face.representative_point())]


def _stable_region(axes: Sequence[Range], result: MapResult) -> BaseGeometry:
    """The faces of the map's lines in which the cells are stable, less the surroundings of any cell that is not."""
    lines: list[Curve | Edge | Jump] = [*(c for c in result.curves if any(c.on_boundary)), *result.edges, *result.jumps]
    x, y = np.meshgrid(
        axes[0].fraction(result.x).clip(_INSET, 1 - _INSET), axes[1].fraction(result.y).clip(_INSET, 1 - _INSET)
    )
    is_stable, kept = result.verdict == result.verdicts.index("stable"), []
    for face in _faces(_MAP, [_lengthened(places_of(axes, one.x, one.y)) for one in lines if len(one.x) > 1]):
        inside = shapely.contains_xy(face.buffer(-1.5 * _INSET), x, y)
        if (inside & is_stable).sum() > (others := inside & ~is_stable).sum():
            across, up, width, height = x[others], y[others], 1 / (len(result.x) - 1), 1 / (len(result.y) - 1)
            kept.append(face - shapely.union_all(shapely.box(across - width, up - height, across + width, up + height)))
    return shapely.union_all(kept)


def _barriers(axes: Sequence[Range], curves: Sequence[BranchCurve]) -> Iterator[shapely.LineString]:
    """The curves on which a stable solution is lost somewhere."""
    for curve in curves:
        if any(curve.stable) or curve.type == "homoclinic":
            yield _lengthened(places_of(axes, curve.x, curve.y))


def _probes(face: shapely.Polygon, barrier: BaseGeometry) -> Floats:
    rim = face.exterior
    count = 4 + int(rim.length / _RIM_SPACING)
    along = shapely.get_coordinates(rim.interpolate(np.arange(count) / count, normalized=True))
    corners = shapely.get_coordinates(rim.simplify(_RIM_SPACING / 5))[1:]
    lattice = np.stack(np.meshgrid(*[np.arange(_INNER_SPACING / 2, 1, _INNER_SPACING)] * 2), axis=-1).reshape(-1, 2)
    inner = lattice[shapely.contains_xy(face.buffer(-_INNER_SPACING / 4), *lattice.T)]
    places = np.vstack([shapely.get_coordinates(face.representative_point()), corners, along, inner])
    places = places.clip(_INSET, 1 - _INSET)
    gaps = np.nan_to_num(shapely.distance(barrier, shapely.points(places)), nan=1.0)
    kept: list[Floats] = []
    for place in places[gaps >= min(_CLEARANCE * gaps.max(), _RIM_SPACING / 5)]:
        kept += [place] * all(np.linalg.norm(place - other) > _RIM_SPACING / 3 for other in kept)
    return np.array(kept)


def _surroundings(probes: Floats) -> list[BaseGeometry]:
    """The part of the plane that is nearest to each probe."""
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(probes), extend_to=_MAP))
    return [next((cell for cell in cells if shapely.contains_xy(cell, *probe)), _MAP) for probe in probes]


class BistabilityCheck:
    """The regions of the branches and the curves of a `search`, to whose notes it adds."""

    def __init__(self, axes: Sequence[Range], result: MapResult, search: CurveSearch, work: Work) -> None:
        self._axes, self._result, self._search, self._work = axes, result, search, work
        self._witnesses, self._stretches = list[_Witness](), list[shapely.LineString]()
        for branch in search.branches:
            line = BranchPlane(branch.discretisation, axes, work)
            points = branch.followed.points
            stable = {
                index: _Witness(line, one.node, line.located(one.node), branch.mode)
                for index, one in enumerate(points)
                if one.node and one.point.stable
            }
            pairs = ((one, stable[index + 1]) for index, one in stable.items() if index + 1 in stable)
            self._stretches += [shapely.LineString([one.point.place for one in pair]) for pair in pairs]
            self._witnesses += [
                one for index, one in stable.items() if not (points[index].event or points[index].doubts)
            ]
        self._barrier = shapely.union_all(list(_barriers(axes, search.curves)))

    def regions(self) -> Iterator[BistableRegion]:
        stable = _stable_region(self._axes, self._result) if self._witnesses else shapely.Polygon()
        stretches, found = (
            shapely.union_all(self._stretches),
            defaultdict[tuple[SolutionKind, int], list[BaseGeometry]](list),
        )
        for face in () if stable.is_empty else _faces(stable, [self._barrier, *self._closures(stable)]):
            if not face.buffer(-_THINNEST).intersects(stretches):
                continue
            probes = _probes(face, self._barrier)
            passed, cells = self._carried_to(probes), _surroundings(probes)
            failed = shapely.union_all([cell & face for i, cell in enumerate(cells) if i not in passed])
            shaded = face - shapely.union_all([cell for cell in cells if cell.distance(failed) < _THINNEST])
            witness = passed[min(passed)] if passed and not shaded.is_empty else None
            if witness is None or not self._survives_a_run(witness):
                shaded = shapely.Polygon()
            if not (rest := face - shaded).is_empty:
                self._search.note(_PARTLY, *np.reshape(rest.bounds, (2, 2)))
            if witness and not shaded.is_empty:
                found["pattern" if np.isnan(log_period(witness.node.state)) else "cycle", witness.mode].append(shaded)
        for (kind, mode), areas in found.items():
            area = self._trimmed(shapely.union_all(areas), stable)
            for x, y in (np.array(piece.exterior.coords).T for piece in _without_holes(area)):
                yield BistableRegion(solution=kind, mode=mode, x=self._axes[0].at(x), y=self._axes[1].at(y))

    def _trimmed(self, area: BaseGeometry, stable: BaseGeometry) -> BaseGeometry:
        """The area without a margin along each stretch of its rim on which no stable solution is known to be lost.

        The curve that does bound it there has been missed. The margin reaches to the first probes that pass.
        """
        known = [stable.boundary]
        for curve in self._search.curves:
            places = places_of(self._axes, curve.x, curve.y)
            chords = np.stack([places[:-1], places[1:]], axis=1)
            known.append(shapely.multilinestrings(chords[np.logical_and(curve.stable[:-1], curve.stable[1:])]))
        rim = shapely.line_merge(area.boundary - shapely.union_all(known).buffer(_MARGINS[0] / 2))
        for line in (line for line in shapely.get_parts(rim) if line.length > _MARGINS[-1] / 4):
            count = 2 + int(2 * line.length / _RIM_SPACING)
            points, width = line.interpolate((np.arange(count) + 0.5) / count, normalized=True), _RIM_SPACING
            for margin in _MARGINS:
                if (inner := area.buffer(-margin)).is_empty:
                    break
                probes = shapely.get_coordinates(shapely.shortest_line(points, inner))[1::2]
                if len(self._carried_to(probes)) == len(probes):
                    width = margin
                    break
            if width > _MARGINS[0]:
                self._search.note(_PARTLY, *np.reshape(line.bounds, (2, 2)))
            area -= line.buffer(width)
        return area

    def _closures(self, stable: BaseGeometry) -> Iterator[shapely.LineString]:
        """The shortest way out of the stable region from each loose end of a curve, so that its face is closed."""
        for curve in (curve for curve in self._search.curves if any(curve.stable)):
            for end in map(shapely.Point, places_of(self._axes, curve.x, curve.y)[[0, -1]]):
                is_loose = (
                    sum(line.distance(end) < _OVERHANG for line in _barriers(self._axes, self._search.curves)) < 2
                )
                if is_loose and stable.contains(end) and stable.boundary.distance(end) > _THINNEST:
                    yield _lengthened(shapely.get_coordinates(shapely.shortest_line(end, stable.boundary)))

    def _carried_to(self, probes: Floats) -> dict[int, _Witness]:
        """The stable solution at each probe that has one, from the nearest witness that no curve parts from it."""
        passed, waiting, witnesses = dict[int, _Witness](), list(range(len(probes))), self._witnesses
        while waiting:
            starts = np.array([one.point.place for one in witnesses])
            paths = shapely.linestrings(np.stack(np.broadcast_arrays(probes[waiting, None], starts), axis=2))
            lengths = np.where(shapely.intersects(self._barrier, paths), np.inf, shapely.length(paths))
            if lengths.min() == np.inf:
                break
            row, column = np.unravel_index(lengths.argmin(), lengths.shape)
            index, (line, node, _, mode) = waiting.pop(row), witnesses[column]
            with suppress(BranchEnded):
                self._work.report(0, "checking where a cycle or a pattern is stable beside the state")
                if (found := carried_along_line(line, node, probes[index])) and is_stable_but(found.spectrum):
                    passed[index] = _Witness(found.line, found.node, found.point, mode)
                    witnesses.append(passed[index])
        return passed

    def _survives_a_run(self, witness: _Witness) -> bool:
        line, solution = witness.line, witness.node.state
        problem, duration = line.family.member(solution.fraction).problem, _RUN_PERIODS * np.exp(log_period(solution))
        initial = converted(line.discretisation.record(solution), problem.model.units).initial()
        try:
            ending = run_to_end(problem, initial, float(np.nan_to_num(duration, nan=_RUN_TIME)), self._work)
        except (BranchEnded, Refusal):
            return False
        values, ranges = ending.window.history.values, np.ptp(line.discretisation.extremes(solution), axis=1)
        late = np.ptp(values[len(values) // 2 :].swapaxes(0, 1).reshape(len(ranges), -1), axis=1)
        return ending.pattern.type != "constant" and bool(late[ranges.argmax()] > _KEPT * ranges.max())


def _without_holes(area: BaseGeometry) -> Iterator[shapely.Polygon]:
    for piece in shapely.get_parts(area):
        if isinstance(piece, shapely.Polygon) and piece.interiors:
            x = shapely.Polygon(piece.interiors[0]).representative_point().x
            yield from _without_holes(split(piece, shapely.LineString([(x, -1), (x, 2)])))
        elif isinstance(piece, shapely.Polygon) and not piece.buffer(-_THINNEST / 2).is_empty:
            yield piece

"""The answer of `map` about a profile."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import cast

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.about_profile.cells import NodeKind, ProfileCells
from hopfscope.analyses.map.about_profile.crossings import ProfileMeeting, marked_stretches, profile_meetings
from hopfscope.analyses.map.about_profile.filling import edge_ends
from hopfscope.analyses.map.about_profile.forms import attach_criticality, form_of_meeting, is_pitchfork_curve
from hopfscope.analyses.map.about_profile.layers import layers_of
from hopfscope.analyses.map.about_profile.plane import ProfilePlane, system_over
from hopfscope.analyses.map.about_profile.rivals import rival_warnings
from hopfscope.analyses.map.about_profile.special import attach_profile_points
from hopfscope.analyses.map.about_profile.stretches import Role, ShownStretch
from hopfscope.analyses.map.analysis import JUMPS, OVERLAPS, check_axes, computed_axes, reading_order, without_curves
from hopfscope.analyses.map.bands import PREVIEW_VERDICTS, Layers, join_layers
from hopfscope.analyses.map.edges import lines_across
from hopfscope.analyses.map.geometry import OMEGA, PLACE, extents, lies_on_the_border
from hopfscope.analyses.map.grid import MapGrid
from hopfscope.analyses.map.schema import Curve, Edge, EdgeType, Jump, MapRequest, MapResult, MeetingPoint, MeetingType
from hopfscope.core.schema import Axis, Floats, Unresolved
from hopfscope.core.work import Payload, Stages, Work
from hopfscope.critical.changes import bisect_segments
from hopfscope.discretisation.chebyshev.steady import SteadyProfile
from hopfscope.profiles.search import is_same_profile
from hopfscope.spectrum.survey import VerdictCode

_SHARP = 1e-4
"""A border that has no equation is located to this fraction of the map."""
_BORDERS: dict[EdgeType, NodeKind] = {
    "absent": NodeKind.ABSENT,
    "ill-posed": NodeKind.ILL_POSED,
    "infinite": NodeKind.INFINITE,
}
_PASSED_OVER = (
    "In places other analyses choose a more patterned profile than the one that this map follows. Give `equilibrium` "
    "to choose one yourself."
)


def _axes(request: MapRequest) -> tuple[Axis, Axis]:
    """The cells come from the curves, so the grid is the same with and without them."""
    return computed_axes(request.model_copy(update={"curves": True}))


def _cells_only(request: MapRequest, layers: Layers) -> MapResult:
    return without_curves(request.model_copy(update={"curves": True}), request.problem(), layers, is_whole=False)


def _so_far(request: MapRequest, cells: ProfileCells) -> MapResult:
    layers = layers_of(cells, is_final=False)[0]
    layers.verdict[layers.verdict == VerdictCode.UNRESOLVED] = PREVIEW_VERDICTS.index("pending")
    return _cells_only(request, layers)


def _doubts(cells: ProfileCells, unexplained: Floats) -> Iterator[Unresolved]:
    plane, doubts = cells.plane, {reason: list(places) for reason, places in cells.doubts.items()}
    for curve in dict.fromkeys(stretch.curve for stretch in cells.tracing.stretches):
        for reason, place in curve.doubts:
            doubts.setdefault(reason, []).append(place)
    nodes = {
        "A delay is negative, the domain has no positive length, or a species ceases to move here.": plane.is_void,
        "Infinitely many roots are unstable in cells here, and no curves are drawn in those.": (
            cells.kinds() == NodeKind.INFINITE
        ),
    }
    doubts |= {reason: list(plane.places[marked]) for reason, marked in nodes.items()}
    doubts["The curves do not account for every change in the count of unstable roots here."] = list(unexplained)
    return (plane.unresolved(reason, np.array(places)) for reason, places in doubts.items() if places)


def _edges(cells: ProfileCells) -> Iterator[Edge]:
    plane, kinds, (tails, heads) = cells.plane, cells.kinds(), edge_ends(cells.plane.grid)
    is_drawn = cells.is_broken | (kinds[tails] == NodeKind.UNDECIDED) | (kinds[heads] == NodeKind.UNDECIDED)
    for name, kind in _BORDERS.items():
        edges = np.flatnonzero(((kinds[tails] == kind) != (kinds[heads] == kind)) & ~is_drawn)
        is_drawn[edges], starts_inside = True, kinds[tails[edges]] == kind
        inner, outer = (
            plane.places[np.where(starts_inside == way, tails[edges], heads[edges])] for way in (True, False)
        )
        holds = partial(lambda kind, places: [cells.kind_at(place)[0] == kind for place in places], kind)
        places = np.mean(bisect_segments(inner, outer, holds, _SHARP), axis=0)
        for line in lines_across(plane.grid, edges, starts_inside, places):
            x, y = plane.coordinates(line)
            yield Edge(type=name, x=x, y=y)


def _leap(cells: ProfileCells, first: int, last: int) -> tuple[Floats, Floats]:
    """The place between two neighbours at which the profile jumps, and the change in its means."""
    plane = cells.plane
    own, other = (cast(SteadyProfile, cells.profiles[node]) for node in (first, last))

    def is_own(places: Floats) -> bool:
        found, shown = plane.sheets.carried(own, plane.places[first], places[0]), plane.sheets.at(places[0])
        return bool(found and shown and is_same_profile(found, shown))

    ends = bisect_segments(plane.places[first, None], plane.places[last, None], is_own, 10 * _SHARP)
    return np.mean(ends, axis=0)[0], other.means - own.means


def _jumps(cells: ProfileCells, stretches: list[ShownStretch]) -> Iterator[Jump]:
    plane, lines = cells.plane, [stretch.points for stretch in stretches if stretch.role == Role.JUMP]
    if len(edges := np.flatnonzero(cells.is_jump & ~cells.is_broken)):
        leaps = (_leap(cells, *ends) for ends in np.array(edge_ends(plane.grid)).T[edges].tolist())
        places, changes = map(np.array, zip(*leaps, strict=True))
        lines += lines_across(plane.grid, edges, changes @ np.linalg.svd(changes, False)[2][0] > 0, places)
    long = (line for line in lines if extents(line).max() > 10 * _SHARP)
    return (Jump(x=x, y=y) for x, y in map(plane.coordinates, long))


def _curve(plane: ProfilePlane, stretch: ShownStretch, on_boundary: NDArray[np.bool_]) -> Curve:
    points, (x, y) = stretch.points, plane.coordinates(stretch.points)
    return Curve(
        type=stretch.type,
        mode=stretch.mode,
        x=x,
        y=y,
        omega=points[OMEGA].copy(),
        change=stretch.change,
        state=dict(zip(plane.problem.model.species, points[:, 2:-2].T + 0.0, strict=True)),
        on_boundary=on_boundary.tolist(),
        pitchfork=stretch.type == "transcritical" and is_pitchfork_curve(plane, stretch),
        closed=bool((points[0][PLACE] == points[-1][PLACE]).all()),
    )


def _point(
    plane: ProfilePlane, meeting: ProfileMeeting, marked: list[tuple[ShownStretch, NDArray[np.bool_]]]
) -> MeetingPoint:
    (one, _), (other, _) = both = [marked[index] for index in meeting.stretches]
    x, y = map(float, plane.coordinates(meeting.state.place))
    flags = (
        own[(each.points == point).all(axis=1)].any() for (each, own), point in zip(both, meeting.points, strict=True)
    )
    return MeetingPoint(
        type=cast(MeetingType, f"{one.root_type}-{other.root_type}"),
        modes=(one.mode, other.mode),
        x=x,
        y=y,
        omegas=tuple(meeting.points[OMEGA]),
        state=plane.problem.model.by_species(meeting.points[0, 2:-2]),
        on_boundary=all(flags),
        curves=meeting.stretches,
    )


def _add_curves(result: MapResult, request: MapRequest, cells: ProfileCells, layers: Layers) -> None:
    plane, work = cells.plane, cells.plane.work
    stretches = [each for each in cells.tracing.stretches if not lies_on_the_border(each.points)]
    stretches.sort(key=lambda each: (each.change == 0, each.mode, each.type, *each.points[PLACE].mean(axis=0)[::-1]))
    work.report(0.8, "Finding where the curves meet")
    meetings, notes = profile_meetings(plane, stretches, layers.total)
    marked = marked_stretches(plane, stretches, meetings, layers.total)
    result.curves = [_curve(plane, *pair) for pair in marked]
    points = [_point(plane, meeting, marked) for meeting in meetings]
    result.edges, result.jumps = list(_edges(cells)), list(_jumps(cells, stretches))
    result.unresolved += notes
    if result.jumps:
        result.warnings.append(JUMPS if plane.problem.equilibrium is None else OVERLAPS)
    if request.normal_forms:
        work.report(0.9, "normal forms")
        for curve, pair in zip(result.curves, marked, strict=True):
            if curve.change and (curve.type == "hopf" or curve.pitchfork):
                result.criticality_changes += attach_criticality(plane, curve, *pair)
        for point, meeting in zip(points, meetings, strict=True):
            point.normal_form = form_of_meeting(plane, request, meeting, point)
        attach_profile_points(result, plane, cells.tracing, [stretch for stretch, _ in marked])
    result.points = sorted(points, key=reading_order)


def _plan(request: MapRequest, work: Work) -> list[Payload]:
    """A curve may run anywhere, so the whole map is one part."""
    check_axes(request.problem(), request.x, request.y)
    system_over(request.problem(), _axes(request))
    return [None]


def _compute(request: MapRequest, part: Payload, work: Work) -> Payload:
    cells = ProfileCells(ProfilePlane(request.problem(), _axes(request), work))
    cells.search(lambda: work.preview(partial(_so_far, request, cells)))
    layers, unexplained = layers_of(cells)
    result = _cells_only(request, layers)
    result.unresolved = list(_doubts(cells, unexplained))
    result.warnings += (
        [_PASSED_OVER] if cells.plane.sheets.has_passed_over else rival_warnings(request.problem(), result, work)
    )
    if request.curves:
        work.preview(result.model_copy)
        _add_curves(result, request, cells, layers)
    return result.model_dump(mode="json")


def _combine(request: MapRequest, parts: Sequence[Payload], outcomes: Sequence[Payload], work: Work) -> MapResult:
    return MapResult.model_validate(outcomes[0])


def _preview(request: MapRequest, parts: Sequence[Payload], outcomes: Sequence[Payload | None]) -> MapResult:
    if outcomes[0] is not None:
        return MapResult.model_validate(outcomes[0])
    return _cells_only(request, join_layers(MapGrid(*(axis.points for axis in _axes(request))), [], []))


profile_map: Stages[MapRequest, MapResult] = Stages(_plan, _compute, _combine, _preview)

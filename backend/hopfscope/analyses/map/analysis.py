"""`map`: the grid is surveyed in bands of rows, and the curves, edges and meeting points are found from them all."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.arcs import Arc
from hopfscope.analyses.map.bands import (
    PREVIEW_VERDICTS,
    Layers,
    join_hints,
    join_layers,
    split_into_bands,
    survey_band,
)
from hopfscope.analyses.map.boundary import mark_boundary
from hopfscope.analyses.map.coincident import with_coincident
from hopfscope.analyses.map.curves import CurveFinder
from hopfscope.analyses.map.edges import find_edges
from hopfscope.analyses.map.geometry import OMEGA, PLACE
from hopfscope.analyses.map.grid import MapGrid
from hopfscope.analyses.map.meetings import Meeting, find_meetings
from hopfscope.analyses.map.plane import MapPlane
from hopfscope.analyses.map.schema import Curve, MapRequest, MapResult, MeetingPoint, MeetingType
from hopfscope.analyses.map.tracer import Tracer
from hopfscope.analyses.special.tracks import Special
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Axis, Unresolved
from hopfscope.core.work import Payload, Stages, Work
from hopfscope.critical.branch_points import is_pitchfork
from hopfscope.critical.eigenvectors import wave_speeds
from hopfscope.critical.family import ParameterFamily
from hopfscope.critical.solution_curve import FAINT_DENSITY
from hopfscope.expressions.expression import variables
from hopfscope.models.problem import Problem
from hopfscope.numerics.generic import GENERIC_FRACTION, GENERIC_FRACTIONS
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.spectrum.blocks import UNIFORM
from hopfscope.spectrum.survey import VERDICTS, VerdictCode
from hopfscope.states.plane import axis_parameter, state_field

_FEWEST_INTERVALS = 47
"""Curves start from the grid, so for them a coarser map is computed on a finer grid that holds its nodes."""
_NODES_PER_BAND, _COUPLED_NODES_PER_BAND = 25_000, 700
"""A band is worth sending to another worker if it has this many nodes. With a kernel each costs far more."""
_PLANAR_NODES_PER_BAND = 5_000
"""In two dimensions a band is so small that the counts of all the modes that may be unstable can be kept apart."""
_MOST_MARKED_MODES = 500
"""More marks than this on a wave number axis would merge."""
JUMPS = (
    "The model has several steady states, and the map passes from one to another at the lines in `jumps`. Each cell "
    "and each curve speaks only of the state that is shown there. Give `equilibrium` to follow a state of your choice."
)
OVERLAPS = (
    "The state that `equilibrium` chooses goes round a cusp and overlaps itself. The map passes from one layer to the "
    "other at the lines in `jumps`, and each cell and each curve speaks only of the layer that is shown there."
)


class Traced(NamedTuple):
    """The arcs that the curves of an answer were made from, in their order, for finding further points on them."""

    family: ParameterFamily
    arcs: list[Arc]
    tracer: Tracer | None = None
    special: Sequence[Special] = ()
    """What `special_points` were made from, in their order, once they are attached."""
    coexisting: Sequence[Arc] = ()
    """The same for `coexisting_curves`."""


def computed_axes(request: MapRequest) -> tuple[Axis, Axis]:
    """The axes of the grid that is computed."""

    def finer(axis: Axis) -> Axis:
        intervals = axis.points - 1
        stride = -(-_FEWEST_INTERVALS // intervals) if request.curves else 1
        return axis.model_copy(update={"points": intervals * stride + 1})

    return finer(request.x), finer(request.y)


def _grid(request: MapRequest) -> MapGrid:
    return MapGrid(*(axis.points for axis in computed_axes(request)))


def check_axes(problem: Problem, x: Axis, y: Axis) -> None:
    """Refuse axes that are the same, or on which a delay or the length has no meaning."""
    indices = [axis_parameter(problem, axis.name) for axis in (x, y)]
    if indices[0] == indices[1]:
        raise Refusal(f"Both axes are `{x.name}`. A map needs two different parameters.")
    for axis, index in zip((x, y), indices, strict=True):
        if index is None and axis.start < 0:
            raise Refusal(f"A `wavenumber` cannot be negative, but its axis starts at {axis.start:g}.")
    middle = {axis.name: axis.at(GENERIC_FRACTION) for axis, i in zip((x, y), indices, strict=True) if i is not None}
    # A length may start at 0, and a delay such as tau - sigma be negative in part: only those nodes go without.
    for axis in (x, y):
        if axis.name in middle and problem.model.parameters[problem.index(axis.name)] in problem.model.delay_texts:
            problem.changed({**middle, axis.name: axis.start}).checked()
    varied = {problem.model.parameters[i] for i in indices if i is not None}
    if not varied.intersection(variables([*problem.model.delays, *problem.model.domain.sizes])):
        problem.checked()


def _plan(request: MapRequest, work: Work) -> list[Payload]:
    problem = request.problem()
    check_axes(problem, request.x, request.y)
    nodes = _PLANAR_NODES_PER_BAND if problem.model.domain.dimension > 1 else _NODES_PER_BAND
    return split_into_bands(_grid(request), _COUPLED_NODES_PER_BAND if problem.model.has_kernel else nodes)


def _compute(request: MapRequest, rows: Payload, work: Work) -> Payload:
    return survey_band(request.problem(), *computed_axes(request), rows, request.curves, work)


def without_curves(request: MapRequest, problem: Problem, layers: Layers, is_whole: bool = True) -> MapResult:
    grid = _grid(request)
    kept = np.s_[:: (grid.rows - 1) // (request.y.points - 1), :: (grid.columns - 1) // (request.x.points - 1)]
    indices = [axis_parameter(problem, axis.name) for axis in (request.x, request.y)]
    x_name, y_name = ("wavenumber" if i is None else problem.model.parameters[i] for i in indices)
    wavenumbers = _mode_wavenumbers(problem, request.x, request.y) if is_whole else []
    labelled = max(layers.leading.max() + 1, len(wavenumbers), 1) if problem.model.domain.dimension > 1 else 0
    return MapResult(
        x_name=x_name,
        y_name=y_name,
        x=request.x.values(),
        y=request.y.values(),
        verdicts=list(PREVIEW_VERDICTS if layers.verdict.max() >= len(VERDICTS) else VERDICTS),
        verdict=layers.verdict[kept],
        unstable_roots=layers.total[kept],
        leading_mode=layers.leading[kept],
        mode_wavenumbers=wavenumbers,
        mode_labels=list(range(labelled)),
    )


def _preview(request: MapRequest, parts: Sequence[Payload], outcomes: Sequence[Payload | None]) -> MapResult:
    return without_curves(request, request.problem(), join_layers(_grid(request), parts, outcomes), is_whole=False)


def _doubts(request: MapRequest, result: MapResult, layers: Layers, outcomes: Sequence[Payload]) -> list[Unresolved]:
    """What the survey left open, with the box around the nodes that have no verdict."""
    reasons = dict.fromkeys(reason for outcome in outcomes for reason in outcome["unresolved"])
    region = {}
    if reasons and (doubted := layers.verdict == VerdictCode.UNRESOLVED).any():
        for name, axis, across in zip((result.x_name, result.y_name), computed_axes(request), (0, 1), strict=True):
            values = axis.values()[doubted.any(axis=across)]
            region[name] = (values[0], values[-1])
    return [Unresolved(reason=reason, region=region) for reason in reasons]


def _mode_wavenumbers(problem: Problem, x: Axis, y: Axis) -> list[float]:
    """The wave numbers of the modes on a wave number axis, unless the other axis changes the domain."""
    for wave, other in ((x, y), (y, x)):
        if axis_parameter(problem, wave.name) is None and problem.model.has_space:
            domain, later = (problem.changed({other.name: other.at(fraction)}).domain for fraction in (0.4, 0.6))
            if domain == later:
                highest = min(int(domain.mode_at(wave.end**2) + COINCIDENT), _MOST_MARKED_MODES)
                return domain.wavenumber(np.arange(highest + 1)).tolist()
    return []


def curve_record(family: ParameterFamily, arc: Arc, on_boundary: NDArray[np.bool_]) -> Curve:
    points = arc.points.copy()
    if arc.is_extinction:
        states = points[:, family.state_columns]
        states[:, family.densities & (np.abs(states).max(axis=0) < FAINT_DENSITY * arc.system.sizes)] = 0
        points[:, arc.system.held_unknown] = 0
    x, y = family.coordinates(points)
    tested = (points[int(fraction * len(points))] for fraction in GENERIC_FRACTIONS)
    return Curve(
        type=arc.type,
        mode=None if family.varies_wavenumber and arc.block != UNIFORM else arc.mode,
        x=x,
        y=y,
        omega=points[OMEGA].copy() if arc.type == "hopf" else np.zeros(len(points)),
        speed=wave_speeds(family, arc.block, points, points[OMEGA]) if arc.type == "hopf" else None,
        change=arc.change * family.multiplicity(arc.block),
        state=family.named_states(points),
        on_boundary=on_boundary.tolist(),
        pitchfork=arc.type == "transcritical" and all(is_pitchfork(family, point) for point in tested),
        closed=bool((points[0] == points[-1]).all()),
    )


def _meeting_point(family: ParameterFamily, meeting: Meeting, marked: list[tuple[Arc, Any]]) -> MeetingPoint:
    (one, flags), (other, other_flags) = (marked[index] for index in meeting.arcs)
    point, other_point = meeting.points
    x, y = map(float, family.coordinates(point))
    is_flagged = flags[(one.points == point).all(axis=1)].any()
    return MeetingPoint(
        type=cast(MeetingType, f"{one.type}-{other.type}"),
        modes=(one.mode, other.mode),
        x=x,
        y=y,
        omegas=tuple(np.abs(meeting.points[OMEGA])),
        state=family.named_state(point),
        on_boundary=bool(is_flagged and other_flags[(other.points == other_point).all(axis=1)].any()),
        curves=meeting.arcs,
    )


def _add_curves(
    result: MapResult, request: MapRequest, layers: Layers, outcomes: Sequence[Payload], work: Work
) -> Traced:
    problem, (x, y), hints = request.problem(), computed_axes(request), join_hints(outcomes)
    family = ParameterFamily(problem, [x, y])
    plane = MapPlane(family, state_field(problem, x, y), _grid(request), layers, hints.sizes, work.portion(0, 0.8))
    finder = CurveFinder(plane, hints)
    finder.run()
    arcs = finder.tracer.arcs
    arcs.sort(key=lambda arc: (arc.change == 0, arc.mode, arc.type, *arc.points[PLACE].mean(axis=0)[::-1]))
    meetings, notes = find_meetings(plane, arcs)
    marked, meetings = with_coincident(family, mark_boundary(plane, arcs, meetings), meetings)
    result.curves = [curve_record(family, arc, on_boundary) for arc, on_boundary in marked]
    points = [_meeting_point(family, meeting, marked) for meeting in meetings]
    result.points = sorted(points, key=reading_order)
    result.edges, result.jumps = find_edges(plane, finder.check.broken), finder.jumps
    if finder.jumps:
        result.warnings.append(JUMPS if problem.equilibrium is None else OVERLAPS)
    result.unresolved += [*finder.unresolved, *notes, *family.kernel_doubts()]
    return Traced(family, [arc for arc, _ in marked], finder.tracer)


def reading_order(point: MeetingPoint) -> tuple[bool, float, float]:
    """Those on the boundary come first. At seven digits, a tie in x is settled by y and not by rounding."""
    return not point.on_boundary, float(f"{point.x:.6e}"), point.y


def combine_and_trace(
    request: MapRequest, parts: Sequence[Payload], outcomes: Sequence[Payload], work: Work
) -> tuple[MapResult, Traced | None]:
    """The answer from the outcomes of all bands, and the arcs of its curves if those were asked for."""
    problem, layers = request.problem(), join_layers(_grid(request), parts, outcomes)
    result = without_curves(request, problem, layers)
    result.unresolved = _doubts(request, result, layers, outcomes)
    if not request.curves:
        return result, None
    work.preview(result.model_copy)
    return result, _add_curves(result, request, layers, outcomes, work)


def _combine(request: MapRequest, parts: Sequence[Payload], outcomes: Sequence[Payload], work: Work) -> MapResult:
    return combine_and_trace(request, parts, outcomes, work)[0]


stability_map: Stages[MapRequest, MapResult] = Stages(_plan, _compute, _combine, _preview)

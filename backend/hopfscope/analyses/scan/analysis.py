"""`scan`: every Hopf, Turing, fold and branch point of a steady state along one parameter."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hopfscope.analyses.scan.branch import STOP_REASONS, STOPS, branch_through, first_branch
from hopfscope.analyses.scan.count_check import TOUCHES, RootCounts, checked_crossings
from hopfscope.analyses.scan.growth import drawn_modes, growth_curves
from hopfscope.analyses.scan.schema import Bifurcation, ScanRequest, ScanResult, StateBranch
from hopfscope.analyses.scan.switching import switching_functions
from hopfscope.analyses.scan.zero_roots import (
    bifurcation_type,
    extinctions,
    is_bifurcation,
    last_moving,
    with_turning_points,
)
from hopfscope.core.schema import Floats, Integers, Range, Unresolved
from hopfscope.core.work import Work
from hopfscope.critical.changes import runs_of
from hopfscope.critical.chebyshev_branch import ChebyshevBranch, interpolate_branch
from hopfscope.critical.eigenvectors import modes_and_eigenvectors, wave_speed
from hopfscope.critical.events import Event
from hopfscope.critical.family import ParameterFamily, snapped
from hopfscope.critical.refinement import REPORTED_ERROR
from hopfscope.critical.solution_curve import STANDING, SolutionCurve
from hopfscope.models.problem import Problem
from hopfscope.models.units import Eigenvector
from hopfscope.numerics.generic import GENERIC_FRACTION
from hopfscope.numerics.tolerances import ACCURACY, COINCIDENT
from hopfscope.spectrum.batch import NO_VALUE
from hopfscope.spectrum.blocks import Block

_SPACING = 5e-5
"""The linearisation is tested this often, in fractions of the range, so that no wider feature is stepped over."""
_VERTICES_PER_LENGTH, _FEWEST_VERTICES, _MOST_VERTICES = 150, 50, 1500
"""These make the drawn branch smooth, and keep the answer small."""


class _Vertices(NamedTuple):
    """The drawn branch."""

    points: Floats
    values: Floats
    counts: Integers


def family_along(problem: Problem, vary: Range) -> ParameterFamily:
    """The family along a range. It is refused if the problem has no meaning at one of its ends."""
    for value in (vary.start, vary.end):
        problem.changed({vary.name: value}).checked()
    return ParameterFamily(problem.changed({vary.name: vary.at(GENERIC_FRACTION)}), [vary])


def _critical_events(branch: ChebyshevBranch, crossings: list[Event], endings: list[Event]) -> list[Event]:
    """The events inside the range, less the changes of sign that rounding makes at one of these extinctions."""
    return [
        event
        for event in with_turning_points(branch, crossings)
        if COINCIDENT < event.point[0] < 1 - COINCIDENT
        and not (event.is_singular and any(abs(event.point[0] - end.point[0]) <= STANDING for end in endings))
    ] + endings


def _vertex_positions(branch: ChebyshevBranch, counts: RootCounts, events: list[Event]) -> Floats:
    """Positions that are close enough to draw the branch by, and that include every event and change of count."""
    length = branch.arclengths[-1]
    even = np.linspace(0, length, int(np.clip(_VERTICES_PER_LENGTH * length, _FEWEST_VERTICES, _MOST_VERTICES)))
    return np.unique([*branch.positions_at(even[1:-1]), *counts.breaks, *(event.position for event in events)])


def stable_stretches(values: Floats, counts: Integers, is_closed: bool) -> list[tuple[float, float]]:
    stretches = [values[start : end + 1] for is_stable, start, end in runs_of(counts[:-1] == 0) if is_stable]
    if is_closed and len(stretches) > 1 and counts[0] == counts[-1] == 0:
        stretches[0] = np.append(stretches.pop(), stretches[0])
    return sorted((each.min(), each.max()) for each in stretches if np.ptp(each) > STANDING * np.ptp(values))


def branch_doubts(family: ParameterFamily, curve: SolutionCurve, events: list[Event]) -> Iterator[Unresolved]:
    yield from family.kernel_doubts()
    fractions = curve.points[:, 0]
    for end, last in zip(curve.ends, fractions[[0, -1]], strict=True):
        if end.is_failure:
            # A branch that fails may go on anywhere that it has not been.
            yield family.unresolved(STOP_REASONS["failed"], np.array([[last], [last >= np.median(fractions)]]))
    for event in events:
        if not is_bifurcation(family, event):
            yield family.unresolved(TOUCHES.format(family.name_of(event.block)), event.point[None])
        elif event.error > REPORTED_ERROR:
            cause = "With the kernel's modes cut off" if len(event.block) > 1 else "As fast terms cancel"
            reason = f"{cause}, this point is known only to {event.error:.0e} of the range."
            yield family.unresolved(reason, event.point[None])


def _eigenvectors(family: ParameterFamily, events: list[Event], work: Work) -> dict[Event, tuple[int, Eigenvector]]:
    """The mode and the eigenvector of each event. Coupled blocks are large, and are taken one event at a time."""
    groups: dict[tuple[Block, bool, int], list[Event]] = defaultdict(list)
    for i, event in enumerate(events):
        groups[event.block, event.omega > 0, i if len(event.block) > 1 else 0].append(event)
    found: dict[Event, tuple[int, Eigenvector]] = {}
    for (block, _, _), group in groups.items():
        work.check()
        points, omegas = np.array([event.point for event in group]), np.array([event.omega for event in group])
        found.update(zip(group, modes_and_eigenvectors(family, block, points, omegas), strict=True))
    return found


def _bifurcations(
    branch: ChebyshevBranch, vertices: _Vertices, indices: dict[Event, int], endings: dict[Event, int], work: Work
) -> Iterator[Bifurcation]:
    """The events at these indices of the vertices. Those in `endings` are extinctions at an end of the branch."""
    family, events, (points, values, counts) = branch.family, list(indices), vertices
    moving = [last_moving(branch, endings[event]) + 0.5 if event in endings else event.position for event in events]
    eigenvectors = _eigenvectors(family, events, work)
    for (event, index), rises in zip(indices.items(), branch.at(moving, 1)[:, 0] > 0, strict=True):
        work.check()
        mode, eigenvector = eigenvectors[event]
        yield Bifurcation(
            type=bifurcation_type(family, event, points[index]),
            mode=mode,
            value=values[index],
            omega=event.omega,
            change=family.multiplicity(event.block) * (event.change if rises or event.turns else -event.change),
            eigenvector=eigenvector,
            state=family.named_state(points[index]),
            on_boundary=0 in counts[max(index - 1, 0) : index + 1],
            index=index,
            speed=wave_speed(family, event.block, event.point, event.omega),
        )


def _scan_curve(family: ParameterFamily, curve: SolutionCurve, graphs: bool, work: Work) -> ScanResult:
    branch = interpolate_branch(family, curve, _SPACING, work)
    found, endings = checked_crossings(branch, work.portion(0.05, 0.6 if graphs else 1)), extinctions(branch)
    critical = _critical_events(branch, found.events, list(endings))
    events = [event for event in critical if is_bifurcation(family, event)]

    positions = _vertex_positions(branch, found, events)
    points, counts = branch.at(positions), found.after(positions)
    indices = {event: int(np.searchsorted(positions, event.position)) for event in events}
    for event, index in indices.items():
        points[index] = curve.limit_point(endings[event]) if event in endings else event.point
    values = family.value(0, snapped(points[:, 0], 2 * ACCURACY))

    bifurcations = _bifurcations(branch, _Vertices(points, values, counts), indices, endings, work)
    first, last = (STOPS[end] for end in curve.ends)
    result = ScanResult(
        parameter=family.names[0],
        bifurcations=sorted(bifurcations, key=lambda point: (point.value, point.mode)),
        stable_intervals=stable_stretches(values, counts, last == "closed"),
        branch=StateBranch(
            value=values,
            state=family.named_states(points),
            unstable_roots=[None if count == NO_VALUE else count for count in counts.tolist()],
            ends=(first, last),
            end=STOP_REASONS[last],
        ),
        unresolved=[*found.unresolved, *branch_doubts(family, curve, critical)],
    )
    if graphs:
        modes, blocks = drawn_modes(family, result, found.growing, points[len(points) // 2])
        result.growth = growth_curves(family, branch.at(positions), result, modes, blocks, work.portion(0.6, 0.85))
        result.switching = switching_functions(branch, positions, result, blocks, work.portion(0.85, 1))
    return result


def parameter_scan(request: ScanRequest, work: Work) -> ScanResult:
    """Follow the state that is meant at the start of the range, around folds, and find where its roots cross."""
    problem = request.problem()
    family = family_along(problem, request.vary)
    return _scan_curve(family, first_branch(family, problem, work), request.graphs, work)


def scan_through(problem: Problem, vary: Range, value: float, state: Floats, work: Work) -> ScanResult | None:
    """The scan, without graphs, of the branch through a given steady state, or None if that state is degenerate."""
    family = family_along(problem, vary)
    curve = branch_through(family, np.append(vary.fraction(value), state), work)
    return None if curve is None else _scan_curve(family, curve, False, work)

"""The `phase_plane` analysis: the states, the cycles and the separatrices of two species, with nullclines and flow."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hopfscope.analyses.phase_plane.cycles import FoundCycle, RaySection, ray_sections
from hopfscope.analyses.phase_plane.fates import Destinations
from hopfscope.analyses.phase_plane.framing import default_window, plane_sizes, widened
from hopfscope.analyses.phase_plane.kinetics import VectorField
from hopfscope.analyses.phase_plane.nullclines import nullcline_pieces
from hopfscope.analyses.phase_plane.orbits import OrbitTracer
from hopfscope.analyses.phase_plane.recent import Portrait, keep_portrait, recalled_portrait
from hopfscope.analyses.phase_plane.reduction import planar_problem
from hopfscope.analyses.phase_plane.schema import (
    Nullcline,
    PhasePlaneRequest,
    PhasePlaneResult,
    PlanarCycle,
    PlanarFlow,
    PlanarState,
    PlanarTrajectory,
    SaddleManifold,
)
from hopfscope.analyses.phase_plane.states import TypedState, further_states, manifold_starts, searched_states
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Complex, Floats, Unresolved
from hopfscope.core.work import Work
from hopfscope.integration.step_control import OVERFLOW
from hopfscope.models.conserved import conserved_totals
from hopfscope.models.instant import instant_names
from hopfscope.models.problem import Problem, position
from hopfscope.runs.schedule import check_duration

_ARROWS = 19
_FEW_STATES, _FRAMED_STATES, _MOST_STATES = 12, 5, 40
"""Past the first number of states, as with periodic kinetics, only those in the window count. By default it then holds
the second number. At most the third number get their manifolds and cycles."""
_CLOSED_ORBITS = 5
_FAR, _FAR_AMONG_MANY = 1e7, 5
"""An orbit has left once it is this many sizes from 0. A stiff cycle can be far larger than its state suggests, while
periodic kinetics only repeat themselves."""
_BELOW_ZERO = 0.05
"""An orbit is given up once a density is this many sizes below 0, and below the window."""
_SAME_CYCLE = 1e-3
"""Two cycles are one if their periods and their extremes, which are read at the steps, agree to this fraction."""
_EXTREME_SAMPLES = 65


def _by_name(problem: Problem, points: Floats) -> dict[str, Floats]:
    return dict(zip(problem.model.species, points.T + 0.0, strict=True))


def _start_point(problem: Problem, given: Mapping[str, float]) -> Floats:
    species, point = problem.model.species, np.full(2, np.nan)
    for name, value in given.items():
        point[position("species", name, species)] = value
    if np.isnan(point).any():
        raise Refusal(f"Each of the `starts` needs a value for both {' and '.join(species)}.")
    if np.abs(point).max() >= OVERFLOW:
        raise Refusal(f"One of the `starts` is over {OVERFLOW:g} times the scale of its species in the model.")
    return point


def _asked_window(request: PhasePlaneRequest, problem: Problem) -> Floats:
    """window[species, end], with NaN for a species that the request leaves open."""
    window = np.full((2, 2), np.nan)
    for name, ends in (request.window or {}).items():
        window[position("species", name, problem.model.species)] = ends
    return window


def _left_out(problem: Problem) -> list[str]:
    delays = "the delay" + "s" * (len(problem.delays.readers) > 2)
    return ["space"] * problem.model.has_space + [delays] * bool(problem.delays.longest)


def _field_and_notes(problem: Problem, whole: Problem, starts: Sequence[Floats]) -> tuple[VectorField, list[str]]:
    """A conserved total that the request leaves open is that of the first start, or else a typical one."""
    field, notes = VectorField(problem), []
    if whole.model.has_instants:
        notes.append(
            f"The equations `0 = …` have been solved for {instant_names(whole.model)}, and put into the others."
        )
    if left_out := _left_out(whole):
        notes.append(
            f"These are the kinetics alone, without {' and '.join(left_out)}. The full model may be stable where they "
            "are not, or unstable where they are stable, and may have other cycles."
        )
    if field.has_law:
        if problem.equilibrium is None or np.isnan(problem.equilibrium).any():
            field = VectorField(replace(problem, equilibrium=starts[0] if starts else plane_sizes(field, [])))
        totals = " and ".join(law.text for law in conserved_totals(field.problem))
        notes.append(
            f"The kinetics conserve {totals}, so each orbit is a straight line, and each point of the nullclines "
            "is a state. Those of one total are marked, which `equilibrium` sets."
        )
    return field, notes


def _is_within(point: Floats, window: Floats) -> bool:
    return not ((point < window[:, 0]) | (point > window[:, 1])).any()


def _extremes(cycle: FoundCycle) -> Floats:
    """extremes[end, species], which are looked for between the steps beside the extreme nodes."""
    history, points = cycle.orbit.history, cycle.orbit.points
    nodes = np.concatenate([points.argmin(axis=0), points.argmax(axis=0)])
    before, after = history.times[np.clip([nodes - 1, nodes + 1], 0, len(points) - 1)]
    close = history.sample(np.linspace(before, after, _EXTREME_SAMPLES).ravel())[:, :, 0]
    return np.array([close.min(axis=0), close.max(axis=0)])


def _is_same_cycle(a: FoundCycle, b: FoundCycle) -> bool:
    own, other = _extremes(a), _extremes(b)
    is_alike = (np.abs(own - other) <= _SAME_CYCLE * np.ptp(own, axis=0)).all()
    return bool(is_alike and a.stability == b.stability and abs(a.period - b.period) <= _SAME_CYCLE * a.period)


class _Skeleton:
    """The states, each with its final type, and the cycles around them."""

    def __init__(self, tracer: OrbitTracer) -> None:
        self._tracer = tracer
        self.states: list[TypedState] = []
        self.cycles: list[FoundCycle] = []
        self.centres: list[RaySection] = []
        self.doubts: set[str] = set()

    def add(self, state: TypedState) -> None:
        is_on_an_axis = ((state.point == 0) & self._tracer.field.keeps_axis).any()
        may_be_surrounded = state.type not in ("saddle", "non-isolated") and not is_on_an_axis
        if len(self.states) >= _MOST_STATES:
            self.doubts.add(f"Only {_MOST_STATES} of the states have their manifolds and cycles. Narrow the `window`.")
        elif may_be_surrounded and (sections := ray_sections(self._tracer, state)):
            if state.type == "centre":
                stability = sections[0].stability_within()
                state = replace(
                    state, type="centre" if stability in ("neutral", None) else "focus", stability=stability
                )
            if state.stability == "neutral":
                self.centres.append(sections[0])
            else:
                self._search(state, sections)
        self.states.append(state)

    def _search(self, state: TypedState, sections: Sequence[RaySection]) -> None:
        heading = {"stable": -1, "unstable": 1}.get(state.stability or "", 0)
        for section in sections:
            for cycle in section.cycles(heading if section.near == 0 else 0):
                if not any(_is_same_cycle(cycle, known) for known in self.cycles):
                    self.cycles.append(cycle)
            self.doubts |= section.doubts


def _manifolds(places: Destinations, floor: Floats, window: Floats) -> Iterator[SaddleManifold]:
    for index, state in enumerate(places.states[:_MOST_STATES]):
        for way, start in manifold_starts(state, places.tracer.sizes, floor):
            orbit, target = places.reached_from(start, way, saddle=index)
            times, points = orbit.drawn(window)
            yield SaddleManifold(
                t=way * times + 0.0,
                values=_by_name(places.tracer.field.problem, points),
                fate=orbit.fate,
                target=target,
                saddle=index,
                type="unstable" if way > 0 else "stable",
            )


def _cycle_record(problem: Problem, cycle: FoundCycle, window: Floats) -> PlanarCycle:
    times, points = cycle.orbit.drawn(window)
    least, greatest = map(problem.model.by_species, _extremes(cycle))
    return PlanarCycle(
        t=times if cycle.way > 0 else cycle.period - times[::-1],
        values=_by_name(problem, points[:: cycle.way]),
        period=cycle.period,
        stability=cycle.stability,
        exponent=cycle.exponent,
        min=least,
        max=greatest,
    )


def _flow(field: VectorField, window: Floats) -> PlanarFlow:
    values = window[:, 0] + np.ptp(window, axis=1) * ((np.arange(_ARROWS) + 0.5) / _ARROWS)[:, None]
    rates = field.linearised(np.array(np.meshgrid(*values.T)))[0]
    named = zip(field.problem.model.species, np.where(np.isfinite(rates), rates, np.nan), strict=True)
    return PlanarFlow(values=_by_name(field.problem, values), rates=dict(named))


def _window(field: VectorField, asked: Floats, usual: Floats, starts: Sequence[Floats]) -> Floats:
    return np.where(np.isnan(asked), widened(usual, np.array([*usual.T, *starts]), field.problem.densities), asked)


def _framed_skeleton(
    field: VectorField, asked: Floats, starts: Sequence[Floats], work: Work
) -> tuple[OrbitTracer, _Skeleton, Floats]:
    """The window that it returns is that before the starts have widened it."""
    found, densities = searched_states(field, work), field.problem.densities
    shown = found
    if len(found) > _FEW_STATES:
        middle = np.nan_to_num(asked.mean(axis=1))
        shown = sorted(found, key=lambda state: np.float32(np.linalg.norm(state.point - middle)))[:_FRAMED_STATES]
    sizes = plane_sizes(field, shown)
    floor = np.where(densities, np.fmin(asked[:, 0], 0) - _BELOW_ZERO * sizes, -np.inf)
    ceiling = np.fmax((_FAR if shown is found else _FAR_AMONG_MANY) * sizes, 2 * np.abs(asked).max(axis=1))
    tracer = OrbitTracer(field, sizes, floor, ceiling, work)
    skeleton = _Skeleton(tracer)
    for state in shown:
        skeleton.add(state)
    usual = default_window(tracer, skeleton.states, skeleton.cycles) if np.isnan(asked).any() else asked
    window = _window(field, asked, usual, starts)
    others = [state for state in found if _is_within(state.point, window) and all(state is not s for s in shown)]
    for state in [*others, *further_states(field, found, window)]:
        skeleton.add(state)
    return tracer, skeleton, usual


def _portrait(field: VectorField, asked: Floats, starts: Sequence[Floats], work: Work) -> Portrait:
    problem, notes = field.problem, []
    tracer, skeleton, usual = _framed_skeleton(field, asked, starts, work)
    window = _window(field, asked, usual, starts)
    cycles = skeleton.cycles + [one for own in skeleton.centres for one in own.closed_orbits(window, _CLOSED_ORBITS)]
    cycles.sort(key=lambda cycle: np.float32(np.ptp(cycle.orbit.points / tracer.sizes, axis=0).prod()))
    places = Destinations(tracer, skeleton.states, cycles)
    if any(state.type == "non-isolated" for state in skeleton.states) and not field.has_law:
        notes.append("Some states form a curve, along which the two nullclines coincide. One stands for each curve.")
    if skeleton.centres:
        notes.append("Around a centre every orbit is closed, and a few of them are shown.")
    floor = np.where(field.problem.densities, np.minimum(window[:, 0], 0), -np.inf)
    result = PhasePlaneResult(
        window={name: (low + 0.0, high) for name, (low, high) in zip(problem.model.species, window, strict=True)},
        states=[
            PlanarState(
                state=problem.model.by_species(state.point),
                type=state.type,
                stability=state.stability,
                eigenvalues=list(map(Complex.of, state.eigenvalues)),
            )
            for state in skeleton.states
        ],
        nullclines=[
            Nullcline(species=problem.model.species[species], values=_by_name(problem, points))
            for species, points in nullcline_pieces(field, window)
        ],
        flow=_flow(field, window),
        manifolds=list(_manifolds(places, floor, window)),
        cycles=[_cycle_record(problem, cycle, window) for cycle in cycles],
        trajectories=[],
        is_reduced=False,
        notes=notes,
        unresolved=[Unresolved(reason=reason) for reason in sorted(skeleton.doubts)],
    )
    return Portrait(result, usual, window, (tracer.sizes, tracer.floor, tracer.ceiling), skeleton.states, cycles)


def phase_portrait(request: PhasePlaneRequest, work: Work) -> PhasePlaneResult:
    whole = request.problem().checked()
    problem = planar_problem(whole)
    check_duration(problem, request.t_end)
    starts, asked = [_start_point(problem, start) for start in request.starts], _asked_window(request, problem)
    field, notes = _field_and_notes(problem, whole, starts)
    portrait = recalled_portrait(field.problem, asked)
    if portrait is None or (portrait.window != _window(field, asked, portrait.usual_window, starts)).any():
        portrait = _portrait(field, asked, starts, work)
        keep_portrait(field.problem, asked, portrait)
    places = Destinations(OrbitTracer(field, *portrait.bounds, work), portrait.states, portrait.cycles)
    keys, known = [(*start.tolist(), request.t_end) for start in starts], dict(portrait.trajectories)
    for key, start in zip(keys, starts, strict=True):
        if key not in known:
            orbit, target = places.reached_from(start, 1, t_end=request.t_end)
            times, points = orbit.drawn(portrait.window)
            known[key] = PlanarTrajectory(t=times, values=_by_name(problem, points), fate=orbit.fate, target=target)
    portrait.trajectories = {key: known[key] for key in keys}
    own = {"trajectories": [known[key] for key in keys], "is_reduced": bool(_left_out(whole))}
    return portrait.result.model_copy(update=own | {"notes": notes + portrait.result.notes}).model_copy(deep=True)

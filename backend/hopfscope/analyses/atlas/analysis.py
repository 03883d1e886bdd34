"""The `atlas` analysis: runs from several starts at every point of a grid, and the distinct patterns they reach."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hopfscope.analyses.atlas.records import AtlasFailure, AtlasOutcome, AtlasResult, AtlasRun
from hopfscope.analyses.atlas.trials import trial_starts
from hopfscope.analyses.map.about_profile.analysis import profile_map
from hopfscope.analyses.map.analysis import stability_map
from hopfscope.analyses.map.schema import MapRequest, MapResult
from hopfscope.analyses.simulation.caveats import corner_doubts
from hopfscope.analyses.simulation.ending import adaptive_run, complete_run
from hopfscope.analyses.simulation.estimates import run_estimates
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Axis, Floats, Unresolved
from hopfscope.core.work import Payload, Stages, Work
from hopfscope.discretisation.positivity import kept_by_reactions
from hopfscope.domains.domain import Domain
from hopfscope.models.initial import InitialValues
from hopfscope.models.model import Model
from hopfscope.outcomes.patterns import same_solution
from hopfscope.runs.estimates import LinearEstimates
from hopfscope.runs.request import AtlasRequest, SimulationRequest
from hopfscope.runs.schedule import TRACE_OF_NOISE, check_duration, plan_run
from hopfscope.states.plane import state_field

_MAP_POINTS = 48
_PATIENCE, _PLANAR_PATIENCE = 8, 2
"""By default a run lasts at most this many times the default length of a simulation. In two dimensions the shape is
clear long before the last defect has come to rest."""
_LINEAR = "linear"


def _values(axis: Axis | None) -> Floats:
    return axis.values() if axis else np.zeros(1)


def _point(request: AtlasRequest, i: int, j: int) -> dict[str, float]:
    return {axis.name: float(axis.values()[k]) for axis, k in ((request.x, i), (request.y, j)) if axis}


def _starts(request: AtlasRequest, estimates: LinearEstimates) -> list[dict[str, str]]:
    return request.starts or trial_starts(estimates, thorough=request.x is None and request.y is None)


def _followed_states(
    request: AtlasRequest, places: list[tuple[int, int]]
) -> Sequence[Mapping[str, float | str] | None]:
    """Where the request picks a steady state, that state as the map follows it, or None where it is gone."""
    model = request.problem().model
    if request.equilibrium is None or request.x is None or request.y is None or model.has_profiles or model.is_forced:
        return [request.equilibrium] * len(places)
    problem, (i, j) = request.problem(), np.array(places).T
    states = state_field(problem, request.x, request.y).at(request.x.values()[i], request.y.values()[j])
    return [None if np.isnan(s).any() else problem.model.by_species(s) for s in states]


def _has_a_map(model: Model) -> bool:
    return (model.domain.dimension < 2 or model.is_reflecting) and not model.is_forced


def _plan(request: AtlasRequest, work: Work) -> list[Payload]:
    """A part is the linear map, or a point with all its starts, or one start of the only point."""
    problem = request.problem()
    check_duration(problem, request.t_end)
    axes = [problem.index(axis.name) for axis in (request.x, request.y) if axis]
    if len(set(axes)) < len(axes):
        raise Refusal("The two axes must be different parameters.")
    for start in request.starts or []:
        InitialValues(problem.model, start)
    for corner in ((0, 0), (0, -1), (-1, 0), (-1, -1)):
        problem.changed(_point(request, *corner)).checked()
    if not axes:
        count = len(_starts(request, run_estimates(problem, work)))
        return [{"i": 0, "j": 0, "equilibrium": request.equilibrium, "start": k} for k in range(count)]
    places = [(i, j) for j in range(len(_values(request.y))) for i in range(len(_values(request.x)))]
    # The points of the coarsest sublattices come first, so that a preview shows the whole plane early.
    places.sort(key=lambda place: -math.gcd(*place, 1024))
    states = _followed_states(request, places)
    parts = [
        {"i": i, "j": j, "equilibrium": state, "start": None} for (i, j), state in zip(places, states, strict=True)
    ]
    return [_LINEAR, *parts] if len(axes) == 2 and _has_a_map(problem.model) else parts


def _to_the_edges(axis: Axis) -> Axis:
    """The range that the atlas's pixels cover, which is half a pixel more at each end, but does not change sign."""
    margin = 0.5 / (axis.points - 1)
    start = axis.at(-margin)
    start = axis.start if start <= 0 <= axis.start else start
    return Axis(name=axis.name, start=start, end=axis.at(1 + margin), scale=axis.scale, points=_MAP_POINTS)


def _linear_map(request: AtlasRequest, work: Work) -> Payload:
    assert request.x and request.y
    common = MapRequest(
        model=request.model, parameters=request.parameters, equilibrium=request.equilibrium, x=request.x, y=request.y
    )
    common.normal_forms, model = False, request.problem().model
    solver = profile_map if model.has_profiles and model.domain.dimension == 1 else stability_map
    wide = {"x": _to_the_edges(request.x), "y": _to_the_edges(request.y)}
    for axes in (wide, {name: getattr(request, name).model_copy(update={"points": _MAP_POINTS}) for name in wide}):
        try:
            return {"map": solver(common.model_copy(update=axes), work).model_dump(mode="json")}
        except Refusal as refusal:
            work.check()
            failure = refusal.detail
    return {"failure": failure}


def _state_to_repeat(simulated: SimulationRequest, estimates: LinearEstimates) -> dict[str, float] | None:
    """The `equilibrium` with which a simulation repeats this run.

    The atlas settles the signs for its whole plane and a simulation for its point, so they might choose other states.
    The answer holds only numbers, so expressions are replaced by the means of the profile that they picked.
    """
    problem, given = estimates.problem, simulated.equilibrium or {}
    numbers = {name: value for name, value in given.items() if not isinstance(value, str)}
    guessed = kept_by_reactions(problem, (False,) * len(problem.model.species))
    if estimates.state is None or ((guessed == problem.densities).all() and numbers == given):
        return numbers or None
    return problem.model.by_species(estimates.state)


def _outcome(
    simulated: SimulationRequest, estimates: LinearEstimates, index: int, work: Work
) -> tuple[AtlasOutcome, list[str]]:
    """With the corners at which the end of the run jumps, as reasons."""
    schedule = plan_run(simulated, work, lambda *_: estimates)
    started, grids = adaptive_run(schedule, work)
    ending = complete_run(started, schedule.horizons)
    run = AtlasRun(
        initial=schedule.initial,
        seed=schedule.seed,
        perturbation=TRACE_OF_NOISE,
        t_end=ending.t_end,
        equilibrium=_state_to_repeat(simulated, estimates),
    )
    outcome = AtlasOutcome(**dict(ending.pattern), starts=[index], run=run, stopped=ending.run.stopped)
    outcome.resolved = grids.too_rough is None or grids.too_rough[1] < ending.window.begin
    return outcome, corner_doubts(ending.run.integrator)


def _estimates(request: AtlasRequest, at_point: SimulationRequest, work: Work) -> LinearEstimates:
    problem = at_point.problem().checked()
    if request.equilibrium and not at_point.equilibrium:
        return LinearEstimates(problem, None, None, Refusal("The chosen steady state does not exist here."))
    return run_estimates(problem, work)


def _compute(request: AtlasRequest, part: Payload, work: Work) -> Payload:
    if part == _LINEAR:
        return _linear_map(request, work)
    common = SimulationRequest(
        **{name: getattr(request, name) for name in ("model", "t_end", "seed", "tolerance", "until_settled")},
        parameters=request.problem().changed(_point(request, part["i"], part["j"])).named,
        equilibrium=part["equilibrium"],
        perturbation=TRACE_OF_NOISE,
        forcing_period=request.forcing_period,
    )
    try:
        estimates = _estimates(request, common, work)
        starts = [(k, start) for k, start in enumerate(_starts(request, estimates)) if part["start"] in (None, k)]
    except Refusal as refusal:
        work.check()
        return {"outcomes": [], "failures": [refusal.detail], "corners": []}
    if request.t_end is None and request.until_settled:
        patience = _PLANAR_PATIENCE if estimates.problem.domain.dimension == 2 else _PATIENCE
        common.t_end = patience * estimates.natural_length
    outcomes, failures, corners = [], [], []
    for done, (index, start) in enumerate(starts):
        portion = work.portion(done / len(starts), (done + 1) / len(starts))
        try:
            outcome, broken = _outcome(common.model_copy(update={"initial": start}), estimates, index, portion)
            outcomes.append(outcome.model_dump())
            corners += broken
        except Refusal as refusal:
            work.check()
            failures.append(refusal.detail)
    return {"outcomes": outcomes, "failures": failures, "corners": corners}


def _add(distinct: list[AtlasOutcome], outcome: AtlasOutcome, domain: Domain) -> None:
    for known in distinct:
        if same_solution(known, outcome, domain) and (known.stopped is None) == (outcome.stopped is None):
            known.starts += outcome.starts
            return
    distinct.append(outcome)


def _so_far(request: AtlasRequest, parts: Sequence[Payload], results: Sequence[Payload | None]) -> AtlasResult:
    x, y, problem = _values(request.x), _values(request.y), request.problem()
    outcomes: list[list[list[AtlasOutcome]]] = [[[] for _ in x] for _ in y]
    atlas = AtlasResult(x=x, y=y, outcomes=outcomes, coexisting=[], finished=[[True] * len(x) for _ in y])
    corners: dict[str, list[dict[str, float]]] = {}
    for part, result in zip(parts, results, strict=True):
        if part == _LINEAR:
            if result and "map" in result:
                atlas.linear = MapResult.model_validate(result["map"])
            elif result:
                atlas.unresolved.append(Unresolved(reason=f"The linear curves are missing. {result['failure']}"))
            continue
        i, j = part["i"], part["j"]
        if result is None:
            atlas.finished[j][i] = False
            continue
        at_point = problem.changed(_point(request, i, j))
        for outcome in map(AtlasOutcome.model_validate, result["outcomes"]):
            _add(atlas.outcomes[j][i], outcome, at_point.domain)
            if not outcome.resolved:
                region = {name: (value, value) for name, value in _point(request, i, j).items()}
                reason = f"The run from start {outcome.starts[0] + 1} ends too sharp for the finest grid."
                atlas.unresolved.append(Unresolved(reason=reason, region=region))
        atlas.failures += [AtlasFailure(i=i, j=j, reason=reason) for reason in dict.fromkeys(result["failures"])]
        for reason in result["corners"]:
            corners.setdefault(reason, []).append(_point(request, i, j))
    for reason, points in corners.items():
        region = {name: (min(p[name] for p in points), max(p[name] for p in points)) for name in points[0]}
        atlas.unresolved.append(Unresolved(reason=reason, region=region))
    atlas.coexisting = [[sum(o.type != "unsettled" for o in place) > 1 for place in row] for row in atlas.outcomes]
    return atlas


def _combine(request: AtlasRequest, parts: Sequence[Payload], results: Sequence[Payload], work: Work) -> AtlasResult:
    answer = _so_far(request, parts, results)
    if not any(place for row in answer.outcomes for place in row):
        raise Refusal(f"No run of this atlas could be started. {answer.failures[0].reason}")
    return answer


outcome_atlas: Stages[AtlasRequest, AtlasResult] = Stages(_plan, _compute, _combine, _so_far)

"""A map with its branch curves. The plain map is the plan, and the branches of each mode are a part.

A curve stays on the branches of one mode, so the parts seldom find the same curve twice.
"""

from collections.abc import Iterator, Sequence

from hopfscope.analyses.map.branch_curves.bistability import BistabilityCheck
from hopfscope.analyses.map.branch_curves.cuts import BranchKind, kind_of_curve, places_of
from hopfscope.analyses.map.branch_curves.diagrams import has_profile_branches
from hopfscope.analyses.map.branch_curves.listing import distinct_curves
from hopfscope.analyses.map.branch_curves.search import Allowance, CurveSearch
from hopfscope.analyses.map.geometry import arclengths
from hopfscope.analyses.map.schema import MapRequest, MapResult
from hopfscope.branches.curves.limits import BRANCH_CURVE_LIMITS
from hopfscope.branches.curves.records import BistableRegion, BranchCurve
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Record, Unresolved
from hopfscope.core.work import Payload, Stages, Work
from hopfscope.discretisation.choice import why_not_followed
from hopfscope.states.plane import axis_parameter

_SEARCH_SHARE = 0.75
"""The search for curves may take this share of the time of a part. The rest is for the check of what is bistable."""
_UNIFORM_CYCLES = BranchKind(True, 0)
_MOST_NAMED = 8
_STEADY_PROFILES = "About a profile only the curves of cycles are followed, and not those of other steady profiles."


class _Found(Record):
    curves: list[BranchCurve]
    regions: list[BistableRegion]
    notes: list[Unresolved]


def _kinds(request: MapRequest, result: MapResult) -> list[BranchKind]:
    """Those that bound the stable region, the longest first, and uniform cycles. What is left out is noted."""
    model, bounding = request.problem().model, dict[BranchKind, float]()
    for curve in (*result.curves, *result.coexisting_curves):
        if kind := kind_of_curve(curve):
            places = places_of((request.x, request.y), curve.x, curve.y)[curve.on_boundary]
            bounding[kind] = bounding.get(kind, 0.0) + (arclengths(places)[-1] if len(places) else 0.0)
    wanted = sorted((kind for kind in bounding if bounding[kind]), key=lambda kind: -round(bounding[kind], 6))
    wanted += [_UNIFORM_CYCLES] * (_UNIFORM_CYCLES not in wanted and not (wanted and model.has_space))
    modal = [] if has_profile_branches(model) else wanted
    reasons = {kind: why_not_followed(model.domain, kind.mode > 0, kind.is_periodic) for kind in modal}
    served = [kind for kind in wanted if not reasons.get(kind)]
    served, surplus = served[: BRANCH_CURVE_LIMITS.branch_curve_modes], served[BRANCH_CURVE_LIMITS.branch_curve_modes :]
    notes = [f"{reason} So they have no curves." for reason in dict.fromkeys(reasons.values()) if reason]
    if surplus:
        limit = BRANCH_CURVE_LIMITS.described("branch_curve_modes")
        notes.append(f"The branches of {_named(request, surplus)} are not searched for curves: they are past {limit}.")
    if inner := [kind for kind in bounding if kind not in wanted]:
        notes.append(
            f"The branches of {_named(request, inner)} are born unstable all over this map, and are not searched for "
            "curves. To follow an event on one, give it in `follow`."
        )
    if has_profile_branches(model) and any(curve.type != "hopf" for curve in result.curves):
        notes.append(_STEADY_PROFILES)
    result.unresolved += [Unresolved(reason=reason) for reason in notes]
    return served


def _named(request: MapRequest, kinds: Sequence[BranchKind]) -> str:
    domain = request.problem().model.domain
    names = [f"{'Hopf' if one.is_periodic else 'Turing'} mode {domain.mode_name(one.mode)}" for one in sorted(kinds)]
    return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)


def _plan(plain: Stages[MapRequest, MapResult], request: MapRequest, work: Work) -> list[Payload]:
    """The first part only carries the plain map. Each of the others has it too, without the counts in its cells."""
    if any(axis_parameter(request.problem(), axis.name) is None for axis in (request.x, request.y)):
        raise Refusal("A `wavenumber` axis has no branches. Choose two parameters for `branch_curves` and `follow`.")
    result = plain(request, work)
    work.preview(result.model_copy)
    kinds = _kinds(request, result) if request.branch_curves else []
    tasks: list[Payload] = [
        *({"event": index} for index in range(len(request.follow))),
        *({"kind": list(kind)} for kind in kinds),
    ]
    counts = {name: getattr(result, name)[:1, :1] for name in ("unstable_roots", "leading_mode")}
    common = {"map": result.model_copy(update=counts).model_dump_json(), "shares": len(tasks), "alone": len(kinds) == 1}
    return [{"map": result.model_dump_json()}, *(common | task for task in tasks)]


def _compute(request: MapRequest, part: Payload, work: Work) -> Payload:
    if "shares" not in part:
        return _Found(curves=[], regions=[], notes=[]).model_dump_json()
    result, axes = MapResult.model_validate_json(part["map"]), (request.x, request.y)
    seconds, regions = BRANCH_CURVE_LIMITS.branch_curve_seconds / part["shares"], []
    if "event" in part:
        search = CurveSearch(request, result, seconds, work)
        search.through(request.follow[part["event"]])
    else:
        whole, kind = Allowance(work, seconds, 0.9), BranchKind(*part["kind"])
        search = CurveSearch(request, result, _SEARCH_SHARE * seconds, work.portion(0, 0.9))
        search.of_kind(kind, with_runs=part["alone"] and kind == _UNIFORM_CYCLES)
        regions = list(BistabilityCheck(axes, result, search, whole).regions())
    return _Found(curves=search.curves, regions=regions, notes=search.notes).model_dump_json()


def _unfinished(result: MapResult) -> Iterator[Unresolved]:
    for curve in result.branch_curves:
        for end, x, y in zip(curve.ends, curve.x[[0, -1]].tolist(), curve.y[[0, -1]].tolist(), strict=True):
            if end.type in ("limit", "stalled"):
                where = f"{result.x_name} = {x:.6g}, {result.y_name} = {y:.6g}"
                yield Unresolved(
                    reason=f"A {curve.type} curve of {curve.solution}s stops at {where}. {end.reason}",
                    region={result.x_name: (x, x), result.y_name: (y, y)},
                )


def _so_far(request: MapRequest, parts: Sequence[Payload], outcomes: Sequence[Payload | None]) -> MapResult:
    result = MapResult.model_validate_json(parts[0]["map"])
    found = [_Found.model_validate_json(outcome) for outcome in outcomes if outcome is not None]
    result.branch_curves = distinct_curves((request.x, request.y), [curve for one in found for curve in one.curves])
    result.bistable_regions = [region for one in found for region in one.regions]
    for note in (*_unfinished(result), *(note for one in found for note in one.notes)):
        result.unresolved += [] if note in result.unresolved else [note]
    return result


def with_branch_curves(plain: Stages[MapRequest, MapResult]) -> Stages[MapRequest, MapResult]:
    """The stages of a map, which are the plain ones unless the request asks for the curves of branches."""
    branching = Stages[MapRequest, MapResult](
        lambda request, work: _plan(plain, request, work),
        _compute,
        lambda request, parts, outcomes, work: _so_far(request, parts, outcomes),
        _so_far,
    )

    def chosen(request: MapRequest) -> Stages[MapRequest, MapResult]:
        return branching if request.follows_branches else plain

    return Stages(
        lambda request, *others: chosen(request).plan(request, *others),
        lambda request, *others: chosen(request).compute(request, *others),
        lambda request, *others: chosen(request).combine(request, *others),
        lambda request, *others: chosen(request).preview(request, *others),
    )

"""`locate` for a special point about a profile.

The plain bifurcation is located first, with one parameter held. Its curve is then followed through ever larger boxes,
and searched as a curve of a map is.
"""

from collections.abc import Iterator
from itertools import product, tee

import numpy as np

from hopfscope.analyses.locate.about_profile import ProfileSearch, check_profile_conditions, profile_location
from hopfscope.analyses.locate.remarks import far_remark
from hopfscope.analyses.locate.schema import CriticalRoot, LocateRequest, LocateResult
from hopfscope.analyses.locate.special import no_special_point
from hopfscope.analyses.special.about_profile.checks import ProfileSpecialPoints
from hopfscope.continuation.problem import Node
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Unresolved
from hopfscope.core.work import Work
from hopfscope.normal_forms.records import SpecialType
from hopfscope.profiles.budget import Budget
from hopfscope.profiles.critical_curves import CurveTracer
from hopfscope.profiles.defining_system import CriticalVector

_REACHES = (0.4, 1.5, 4.5)
"""The boxes reach this far in the logarithm of each parameter, or as far in the parameter itself near zero."""
_LEAST_PLACE = 0.05
"""A rate of movement is not taken nearer to zero than this."""
_PLAIN_TYPES = {"bogdanov-takens": ("fold", "hopf"), "cusp": ("fold",), "degenerate-turing": ("turing",)}


def _starts(search: ProfileSearch, request: LocateRequest, kind: SpecialType) -> Iterator[Node[CriticalVector]]:
    """Solutions on the curves on which such a point may lie."""
    (condition,) = request.conditions
    for plain, moved in product(_PLAIN_TYPES.get(kind, ("hopf",)), range(2)):
        conditions = [condition.model_copy(update={"type": "turing" if plain == "fold" and condition.mode else plain})]
        along = ProfileSearch(
            request.model_copy(update={"conditions": conditions, "free": [request.free[moved]]}), search.work
        )
        if found := along.best():
            state, units = found.node.state, np.eye(2)
            profile, critical = state.profile(along.chart), state.criticals[0]._replace(normal=units[moved])
            guess = CriticalVector.of(profile, search.place_of(profile), state.roots.tolist(), [critical])
            if node := search.problem.correct(guess, guess.along(0 * guess.values, units[1 - moved], 0 * guess.roots)):
                yield search.problem.resolved(node, node.tangent)


def _box(search: ProfileSearch, place: Floats, reach: float) -> Floats:
    box, model = place + reach * np.array([[-1], [1]]), search.chart.system.problem.model
    for axis, index in enumerate(search.free):
        if search.chart.system.loses_a_motion(model.parameters[index]) and place[axis] > 0:
            box[0, axis] = max(box[0, axis], min(_LEAST_PLACE, place[axis] / 2))
    return box


def _special_location(request: LocateRequest, kind: SpecialType, work: Work) -> LocateResult:
    problem = check_profile_conditions(request)
    if len(request.conditions) > 1:
        raise Refusal(f"About a profile, a `{kind}` point cannot be joined to further conditions.")
    search, mode = ProfileSearch(request, work), request.conditions[0].mode
    chart, origin, budget = search.chart, search.place_of(search.start), Budget("profile_map_points")
    for reach, starts in zip(_REACHES, tee(_starts(search, request, kind), len(_REACHES)), strict=True):
        for start in starts:
            box, points = _box(search, start.state.place, reach), ProfileSpecialPoints(search.problem)
            curve = CurveTracer(search.problem, box, lambda state: not state.profile(chart).is_negative, budget).trace(
                start
            )
            points.search([(curve, ())] * (len(curve.nodes) > 1), box, "cusp" if kind == "degenerate-turing" else kind)
            if not (right := [each for each in points.passed if (each.found.type, each.mode) == (kind, mode)]):
                continue
            special = min(right, key=lambda each: float(np.linalg.norm(each.found.state.place - origin)))
            state, names = special.found.state, [problem.model.parameters[index] for index in search.free]
            values, vector = chart.values_at(state.place)[search.free], special.eigenfunction.eigenvector
            return LocateResult(
                parameters=dict(zip(names, values.tolist(), strict=True)),
                state=problem.model.by_species(state.values @ state.mesh.weights),
                roots=[CriticalRoot(type=kind, mode=mode, omega=special.found.omega, eigenvector=vector)],
                unstable_roots=special.unstable_roots,
                normal_form=special.form,
                unresolved=[
                    Unresolved(reason=reason)
                    for reason, places in points.doubts.items()
                    if any(place is state.place for place in places)
                ],
                warnings=[*far_remark(names, search.given, values, search.scales), *search.other_profile(state)],
            )
    raise no_special_point(request, problem)


def any_profile_location(request: LocateRequest, work: Work) -> LocateResult:
    """`locate` about a profile, with the special points added."""
    kind = next(filter(None, (condition.special_type for condition in request.conditions)), None)
    return _special_location(request, kind, work) if kind else profile_location(request, work)

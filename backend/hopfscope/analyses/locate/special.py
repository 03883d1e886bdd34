"""`locate` for a special point, which takes two free parameters.

The bifurcation that it is a case of is located first, with one of them held. Its curve is then followed through ever
larger boxes, and searched as a curve of a map is.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, product, tee

import numpy as np

from hopfscope.analyses.locate.analysis import check_conditions, condition_words, located_points, located_roots
from hopfscope.analyses.locate.homotopy import LocatedPoint
from hopfscope.analyses.locate.remarks import remarks
from hopfscope.analyses.locate.scales import parameter_scales
from hopfscope.analyses.locate.schema import Condition, LocateRequest, LocateResult
from hopfscope.analyses.special.checks import SpecialPoints
from hopfscope.analyses.special.detection import candidates_on
from hopfscope.analyses.special.tracks import Special, Track
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Range
from hopfscope.core.work import Work
from hopfscope.critical.arclength import ContinuationOptions
from hopfscope.critical.constraints import ConstraintKind
from hopfscope.critical.family import ParameterFamily
from hopfscope.critical.singular import singularity
from hopfscope.critical.solution_curve import curve_through
from hopfscope.models.problem import Problem
from hopfscope.normal_forms.records import SpecialType
from hopfscope.states.choice import choose_state

_BOXES = ((3.0, True), (3.0, False), (30.0, True), (30.0, False))
"""A box reaches this factor from each value, or if it is not logarithmic, this many times its size to either side."""
_CURVES_TRIED = 3
"""So many curves are tried for each kind of bifurcation, with each parameter held."""
_FIRST_STEP, _LONGEST_STEP, _ZERO_MARGIN, _SAG = 5e-3, 1 / 50, 1e-7, 2e-4
"""These are the `ContinuationOptions` in a box, whose curve is not drawn."""


def _plain_types(kind: SpecialType, is_uniform: bool) -> list[str]:
    """The bifurcations on whose curves such a point lies."""
    real = "fold" if is_uniform else "turing"
    return {"bogdanov-takens": [real, "hopf"], "cusp": [real], "degenerate-turing": [real]}.get(kind, ["hopf"])


def _box(problem: Problem, free: Sequence[int], scales: Floats, reach: float, is_log: bool) -> ParameterFamily:
    ranges = []
    for index, scale in zip(free, scales, strict=True):
        name, value = problem.model.parameters[index], float(problem.values[index])
        if is_log and value > 0:
            ranges.append(Range(name=name, start=value / reach, end=value * reach, scale="log"))
        else:
            half = reach * (abs(value) or scale if is_log else max(abs(value), scale))
            ranges.append(Range(name=name, start=value - half, end=value + half))
    return ParameterFamily(problem, ranges)


def _track(start: LocatedPoint, family: ParameterFamily, work: Work) -> Track | None:
    """The curve through a solution, in a box around it that has one more free parameter, as its last."""
    point = np.append(np.full(family.free, 0.5), start.point[start.family.free :])
    constraints = tuple(c._replace(unknown=c.unknown + (c.kind == ConstraintKind.HELD)) for c in start.constraints)
    sizes = np.maximum(family.sizes(point), start.is_extinct[start.family.state_columns])
    options = ContinuationOptions(np.zeros(family.free), np.ones(family.free), _LONGEST_STEP, _ZERO_MARGIN, _SAG)
    curve = curve_through(family.defining_system(constraints, point, sizes), options, point, _FIRST_STEP, work)
    kind = constraints[0].kind
    is_branching = kind in (ConstraintKind.HELD, ConstraintKind.BRANCH_POINT) or (
        kind == ConstraintKind.SINGULAR and singularity(family, point[None], sizes).is_branch_point[0]
    )
    return Track(family, constraints, curve, bool(is_branching)) if curve else None


class _Search:
    """The request has its special condition first."""

    def __init__(self, request: LocateRequest, kind: SpecialType, work: Work) -> None:
        self._request, self._kind, self._work = request, kind, work
        self._problem = problem = request.problem().checked()
        self._state, self._free = choose_state(problem), [problem.index(name) for name in request.free]
        self._scales = parameter_scales(problem, self._state, self._free, max(one.mode for one in request.conditions))

    def _starts(self) -> Iterator[tuple[LocateRequest, LocatedPoint, list[int]]]:
        """Plain requests with their solutions, and the order of the free parameters that has the held one last."""
        (first, *others), count = self._request.conditions, len(self._free)
        is_uniform = first.mode == 0 and self._problem.model.domain.has_constant_mode
        for kind, held in product(_plain_types(self._kind, is_uniform), reversed(range(count))):
            order = [*(i for i in range(count) if i != held), held]
            conditions = [first.model_copy(update={"type": kind}), *others]
            free = [self._request.free[i] for i in order[:-1]]
            plain = self._request.model_copy(update={"conditions": conditions, "free": free})
            found = located_points(plain, self._problem, self._state, self._scales[order[:-1]], self._work)
            yield from ((plain, solution, order) for solution, _ in islice(found, _CURVES_TRIED))

    def _distance(self, special: Special) -> float:
        given, found = self._problem.values, special.found.track.family.values(special.found.point)
        return float(np.linalg.norm((found - given)[self._free] / np.maximum(np.abs(given[self._free]), self._scales)))

    def _has_a_meaning(self, family: ParameterFamily, point: Floats) -> bool:
        try:
            family.problem_at(point).checked()
        except Refusal:
            return False
        return True

    def _on(self, track: Track, plain: LocateRequest) -> LocateResult | None:
        """The nearest of the points on a track."""
        family, points = track.family, SpecialPoints(track.family)
        candidates = candidates_on([track], [self._kind], self._work)
        points.check([each for each in candidates if self._has_a_meaning(family, each.point)], self._work)
        for special in sorted(points.passed, key=self._distance):
            found = special.found
            solution = LocatedPoint(family, found.point, found.track.constraints, 0.0, np.zeros(len(found.point), bool))
            if found.mode != plain.conditions[0].mode or not (roots := located_roots(plain, solution)):
                continue
            roots[0].type, roots[0].eigenvector = self._kind, special.eigenvector or roots[0].eigenvector
            values = family.values(found.point)
            return LocateResult(
                parameters={self._problem.model.parameters[i]: float(values[i]) for i in self._free},
                state=family.named_state(found.point),
                roots=roots,
                unstable_roots=special.unstable_roots,
                normal_form=special.form,
                unresolved=[*points.doubts(special), *family.kernel_doubts()],
                warnings=remarks(
                    self._problem, self._state, solution, self._scales[list(map(self._free.index, family.varied))]
                ),
            )
        return None

    def result(self) -> LocateResult | None:
        for box, starts in zip(_BOXES, tee(self._starts(), len(_BOXES)), strict=True):
            for plain, start, order in starts:
                there, free = start.family.problem_at(start.point), [self._free[i] for i in order]
                # A box may reach values that have no meaning, such as a negative width of a kernel.
                with suppress(Refusal):
                    track = _track(start, _box(there, free, self._scales[order], *box), self._work)
                    if track and (result := self._on(track, plain)):
                        return result
                self._work.check()
        return None


def no_special_point(request: LocateRequest, problem: Problem) -> Refusal:
    return Refusal(
        f"No values of {', '.join(request.free)} were found from here at which these hold: "
        f"{condition_words(problem, request.conditions)}. A map lists the special points in its ranges, and its values "
        "are a start."
    )


def _special_first(conditions: list[Condition]) -> list[int]:
    return sorted(range(len(conditions)), key=lambda i: conditions[i].special_type is None)


def or_special_point(
    plain: Callable[[LocateRequest, Work], LocateResult],
) -> Callable[[LocateRequest, Work], LocateResult]:
    """A solver of `locate` for constant states, with the special points added."""

    def solver(request: LocateRequest, work: Work) -> LocateResult:
        order = _special_first(request.conditions)
        if not (kind := request.conditions[order[0]].special_type):
            return plain(request, work)
        problem = request.problem()
        check_conditions(request, problem)
        if (
            kind == "degenerate-turing"
            and problem.model.domain.has_constant_mode
            and not request.conditions[order[0]].mode
        ):
            raise Refusal("A `degenerate-turing` condition needs a mode above 0. For mode 0 ask for a `cusp`.")
        ordered = request.model_copy(update={"conditions": [request.conditions[i] for i in order]})
        if (result := _Search(ordered, kind, work).result()) is None:
            raise no_special_point(request, problem)
        result.roots = [result.roots[order.index(i)] for i in range(len(order))]
        return result

    return solver

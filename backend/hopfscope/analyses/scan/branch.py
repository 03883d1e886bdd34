"""The branch of steady states that a scan follows."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from hopfscope.continuation.problem import BranchStop
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Axis, Floats, Range
from hopfscope.core.work import Work
from hopfscope.critical.arclength import ContinuationOptions, CurveEnd
from hopfscope.critical.family import ParameterFamily
from hopfscope.critical.solution_curve import SINGULAR_BORDER, SolutionCurve, curve_through
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import ACCURACY, COINCIDENT, NEGLIGIBLE
from hopfscope.states.choice import AbsentState, choose_state, nearest_state
from hopfscope.states.plane import states_along

STOPS: dict[CurveEnd, BranchStop] = {
    CurveEnd.BORDER: "range",
    CurveEnd.VANISHED: "extinction",
    CurveEnd.CLOSED: "closed",
    CurveEnd.UNBOUNDED: "unbounded",
    CurveEnd.STALLED: "failed",
    CurveEnd.UNFINISHED: "failed",
}
STOP_REASONS: dict[BranchStop, str] = {
    "range": "The branch reaches an end of the range.",
    "extinction": "A density reaches zero.",
    "closed": "The branch closes on itself.",
    "unbounded": "The state runs off to infinity.",
    "failed": "The state could not be followed any further: its equations become singular or undefined.",
}

_LONGEST_STEP = 1 / 16
"""Each step becomes at least one piece of the polynomial branch, which is halved later where it has to be."""
_FIRST_STEP = _LONGEST_STEP / 3.1
"""It is no round fraction, so that no vertex falls on a round value of the parameter, where branches often cross."""
_JUST_INSIDE = 1e-4
"""If the state is degenerate at the start of the range, it is tried this fraction further on."""
_PROBES = 1001
"""If there is no state to follow there either, one is looked for at this many values."""
_STEADY_ENOUGH = 0.01
"""A request's `equilibrium` is a steady state if it is within this fraction of one."""


def _is_erratic(margins: Floats) -> bool:
    """Whether a branch moves to and fro at the end of the range where it begins, as it does if that is singular.

    `margins` are the distances of its points from the nearer end of the range.
    """
    return bool((np.diff(margins[: np.argmax(margins > SINGULAR_BORDER)]) < -NEGLIGIBLE).sum() > 1)


def branch_through(family: ParameterFamily, point: Floats, work: Work) -> SolutionCurve | None:
    """The branch through a point, followed both ways, or None if the state is degenerate and leads nowhere."""
    options = ContinuationOptions(np.zeros(1), np.ones(1), _LONGEST_STEP, zero_margin=COINCIDENT)
    curve = curve_through(family.defining_system([], point, family.sizes(point)), options, point, _FIRST_STEP, work)
    if curve is None or np.ptp(curve.points[:, 0]) <= ACCURACY:
        return None
    margins = np.minimum(curve.points[:, 0], 1 - curve.points[:, 0])
    first, last = (
        CurveEnd.STALLED if end in (CurveEnd.BORDER, CurveEnd.VANISHED) and _is_erratic(approach) else end
        for end, approach in zip(curve.ends, (margins, margins[::-1]), strict=True)
    )
    return replace(curve, ends=(first, last)).trimmed(margins > SINGULAR_BORDER, int(np.argmax(margins)))


def _state_given(problem: Problem) -> Floats | None:
    """The steady state that `equilibrium` is, if it is one at these parameter values."""
    rough = problem.equilibrium
    if rough is None or (state := nearest_state(problem, rough)) is None:
        return None
    # A species that is much smaller than the rest is usually typed with fewer digits.
    sizes = np.maximum(np.abs(state), 0.3 * (np.abs(state[~np.isnan(rough)]).max() or 1.0))
    return None if (np.abs(state - rough) > _STEADY_ENOUGH * sizes).any() else state


def _continued_into_range(family: ParameterFamily, value: float, state: Floats, work: Work) -> Floats | None:
    """The point at which the branch through a state outside the range enters it."""
    span = family.ranges[0]
    low, high = (value, span.start) if value < span.start else (span.end, value)
    is_below = float(value < span.start)
    if high - low <= COINCIDENT * max(abs(low), abs(high)):
        return np.append(1 - is_below, state)
    gap = Range(name=span.name, start=low, end=high, scale=span.scale if low > 0 else "linear")
    curve = branch_through(ParameterFamily(family.problem, [gap]), np.append(1 - is_below, state), work)
    ends = [] if curve is None else [end for end in curve.points[[0, -1]] if abs(end[0] - is_below) < SINGULAR_BORDER]
    return np.append(1 - is_below, family.states(ends[0])) if ends else None


def _own_start(family: ParameterFamily, own: Problem, work: Work) -> Iterator[Floats]:
    """The state that `equilibrium` is at the request's own parameters, unless it is one at the start of the range."""
    span, value = family.ranges[0], float(own.values[family.varied[0]])
    with suppress(Refusal):
        at_start = family.problem_at(np.array([float(span.descending)]))
        if _state_given(at_start) is not None or (state := _state_given(own)) is None:
            return
        if span.start <= value <= span.end:
            yield np.append(span.fraction(value), state)
        elif (point := _continued_into_range(family, value, state, work)) is not None:
            yield point


def _starts(family: ParameterFamily) -> Iterator[Floats]:
    """The state at the start of the range, and then states further on, because the start is often degenerate."""
    span = family.ranges[0]
    for fraction in (1.0, 1 - _JUST_INSIDE) if span.descending else (0.0, _JUST_INSIDE):
        with suppress(Refusal):
            yield np.append(fraction, choose_state(family.problem_at(np.array([fraction]))))
    states = states_along(family.problem, Axis(**span.model_dump(exclude={"points"}), points=_PROBES))
    present = np.flatnonzero(~np.isnan(states).any(axis=1))[:: -1 if span.descending else 1]
    for i in [*present[:3], *present[3::100]]:
        yield np.append(i / (_PROBES - 1), states[i])


def first_branch(family: ParameterFamily, own: Problem, work: Work) -> SolutionCurve:
    """The branch of the state that is meant at the start of the range, or where one first exists.

    `own` has the request's own parameter values, at which `equilibrium` may have been taken.
    """
    for point in chain(_own_start(family, own, work), _starts(family)):
        work.check()
        if (curve := branch_through(family, point, work)) is not None:
            return curve
    span, name = family.ranges[0], family.names[0]
    try:
        choose_state(family.problem_at(np.array([0.5])))
    except AbsentState as absent:
        raise AbsentState(
            f"There is no state to follow for {name} from {span.start:g} to {span.end:g}. "
            f"At {name} = {span.at(0.5):g}: {absent.detail}",
            **absent.fields,
        ) from None
    raise Refusal(
        f"The steady state cannot be followed in {name}: it is degenerate, or the equations have no derivative there. "
        "Choose another with `equilibrium`."
    )

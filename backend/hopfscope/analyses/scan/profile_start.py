"""The profile from which a scan sets out, by the rules for a constant state."""

from collections.abc import Iterator
from contextlib import suppress

from hopfscope.continuation.problem import BranchEnded, Node
from hopfscope.continuation.stepper import Stepper, is_leaving_range
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Range
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.limits import PROFILE_LIMITS
from hopfscope.discretisation.chebyshev.steady import SteadyProfile
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.models.problem import Problem
from hopfscope.numerics.generic import GENERIC_FRACTION
from hopfscope.profiles.choice import ProfileChoice, is_the_equilibrium
from hopfscope.profiles.curve import ProfileCurve, ProfileVector
from hopfscope.states.choice import AbsentState

_PROBES = (0.0, 0.0131, GENERIC_FRACTION, 1.0, 0.257, 0.761, 0.127, 0.383, 0.631, 0.887)
"""A profile is sought at these fractions from the start of the range, until there is one."""


def profile_curve_along(problem: Problem, vary: Range) -> ProfileCurve:
    """The curve along a range. It is refused if the problem has no meaning at one of its ends."""
    for value in (vary.start, vary.end):
        problem.changed({vary.name: value}).checked()
    system = ProfileSystem(problem.changed({vary.name: vary.at(GENERIC_FRACTION)}), (problem.index(vary.name),))
    system.laws()
    return ProfileCurve(system, vary)


def _carried(
    curve: ProfileCurve, profile: SteadyProfile, value: float, work: Work
) -> tuple[SteadyProfile, float] | None:
    """The profile and the fraction at which the branch through a profile at this value is first inside the range."""
    span = curve.span
    if span.start <= value <= span.end:
        return profile, float(span.fraction(value))
    is_below = value < span.start
    low, high = (value, span.start) if is_below else (span.end, value)
    gap = ProfileCurve(curve.system, Range(name=span.name, start=low, end=high))
    if (node := gap.node_at(profile, float(not is_below))) is None:
        return None
    node, stepper = node if is_below else node.reversed(), Stepper(gap, node.state)
    for _ in range(PROFILE_LIMITS.profile_points):
        if is_leaving_range(node := gap.resolved(stepper.advance(node).last, work)):
            break
    profile = gap.profile(node.state)
    return (profile, float(not is_below)) if node.state.fraction == is_below and not profile.is_negative else None


def _starts(curve: ProfileCurve, own: Problem, work: Work) -> Iterator[tuple[SteadyProfile, float]]:
    span = curve.span
    for probe in _PROBES:
        fraction = 1 - probe if span.descending else probe
        if fraction in curve.singular_ends:
            continue
        profile = ProfileChoice(curve.system, curve.values_at(fraction), work).meant()
        if not probe and own.equilibrium is not None and not (profile and is_the_equilibrium(profile)):
            with suppress(BranchEnded, ValueError):
                given = ProfileChoice(curve.system, own.checked().values, work).meant()
                if given and is_the_equilibrium(given):
                    yield from filter(None, [_carried(curve, given, own.values[own.index(span.name)], work)])
        if profile is not None:
            yield profile, fraction


def first_nodes(curve: ProfileCurve, own: Problem, work: Work) -> Iterator[Node[ProfileVector]]:
    """The profile that is meant at the start of the range, and then further on. When they run out, it is refused.

    `own` has the request's own parameter values, at which `equilibrium` may have been taken.
    """
    for profile, fraction in _starts(curve, own, work):
        if (node := curve.node_at(profile, fraction)) is not None:
            yield node
    span = curve.span
    try:
        ProfileChoice(curve.system, curve.values_at(0.5), work).chosen()
    except AbsentState as absent:
        raise AbsentState(
            f"There is no profile to follow for {span.name} from {span.start:g} to {span.end:g}. "
            f"At {span.name} = {span.at(0.5):g}: {absent.detail}",
            **absent.fields,
        ) from None
    raise Refusal(
        f"The steady profile cannot be followed in {span.name}: it is degenerate, or the equations have no derivative "
        "there. Choose another with `equilibrium`."
    )

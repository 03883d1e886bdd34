"""What has been found of a branch, in the form of the answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hopfscope.branches.following.inertia import Inertia
from hopfscope.branches.following.location import Crossing
from hopfscope.branches.following.parents import ParentBifurcation
from hopfscope.branches.following.switching import BranchSwitch
from hopfscope.branches.records import BranchEigenvalue, BranchEnd, BranchEvent, BranchEventType, BranchPoint
from hopfscope.branches.stability.spectrum import SolutionSpectrum
from hopfscope.continuation.problem import Node
from hopfscope.discretisation.discretisation import DiscreteSolution, Discretisation, TimeMesh
from hopfscope.discretisation.family import ModelFamily
from hopfscope.numerics.tolerances import TINY

LISTED, MOST_LISTED = 8, 60
"""A point lists the first number of roots or multipliers, and all the unstable ones up to the second."""
_UNSEEN = 0.02
"""A picture needs no point between two that are this near, in the range, the period and the extremes."""
_LARGEST_EXPONENT = 690.0
"""A multiplier with a larger logarithm is listed with this one, as it would overflow."""
_UNTRUSTED = (
    "the trivial multiplier is far from 1, so the others are not given, events may be missing, and the stability shown "
    "may be that of an earlier point"
)
_UNDECIDED = (
    "a root or multiplier stays within its error of being critical, so events may be missing, and the stability shown "
    "is that of a neighbouring stretch"
)


@dataclass
class FollowedPoint:
    point: BranchPoint
    event: BranchEvent | None
    """Its index `point` is filled in when the branch is put together."""
    crossing: Crossing | None
    doubts: list[str]
    is_provisional: bool
    """Whether an exponent has been undecided since the branch began."""
    node: Node[DiscreteSolution] | None = None
    """The solution, unless it is a bifurcation at an end of the branch."""


@dataclass
class FollowedBranch:
    """A branch from one solution on, in one direction."""

    points: list[FollowedPoint]
    end: BranchEnd
    parent: ParentBifurcation | None = None
    """The bifurcation on which it ends, if there is one."""


def solution_point(
    spectrum: SolutionSpectrum, inertias: Sequence[Inertia], crossing: Crossing | None = None
) -> FollowedPoint:
    """A computed solution with its stability. `inertias` are those of every class but that of the `crossing`."""
    node, floquet, tolerance = spectrum.node, spectrum.floquet, spectrum.corrector.tolerance
    count = sum(inertia.multiplicity * inertia.fewest for inertia in inertias)
    count += spectrum.equation.multiplicity(crossing.symmetry_class) * crossing.others if crossing else 0
    is_endless, is_lost = spectrum.finer_modes_grow(), any(inertia.is_lost for inertia in inertias)
    is_complete, is_trusted = spectrum.is_complete, spectrum.is_trusted
    point = _without_spectrum(spectrum.corrector.discretisation, node.state, stable=not is_endless and not count)
    point.unstable = count if is_complete and is_trusted and not is_endless and not is_lost else None
    point.error, point.trivial_multiplier = node.error, floquet.trivial if floquet else None
    if is_trusted:
        (point.multipliers if floquet else point.roots).extend(_leading_eigenvalues(spectrum))
    doubts = {
        "the solution is not resolved to the tolerance": node.error > tolerance,
        "the kernel of a nonlinear integrand is read at too few ages for so sharp a solution": (
            _memory_error(spectrum) > tolerance
        ),
        "not every unstable root or multiplier could be found, and events may be missing": not is_complete,
        "very fine modes grow, and the events that they cause are not located": is_endless,
        "the multipliers are less accurate than asked for": is_trusted and floquet and floquet.error > 100 * tolerance,
        _UNTRUSTED: is_complete and not is_trusted,
        _UNDECIDED: is_lost and is_trusted and is_complete,
    }
    event = None
    if crossing:
        event = event_at(point, crossing.type, crossing.mode, crossing.imaginary, crossing.pitchfork)
        event.can_switch = crossing.type in ("branch", "period-doubling", "hopf")
        if crossing.type == "branch" and crossing.symmetry_class:
            event.drift = bool(spectrum.equation.translations(crossing.symmetry_class, TimeMesh()))
    is_provisional = any(inertia.fewest < inertia.most for inertia in inertias)
    reasons = [doubt for doubt, holds in doubts.items() if holds]
    return FollowedPoint(point, event, crossing, reasons, is_provisional, node)


def _memory_error(spectrum: SolutionSpectrum) -> float:
    """The error of reading a kernel at fixed ages, at the rate of each harmonic and weighted by its size."""
    state, family = spectrum.node.state, spectrum.corrector.family
    if not family.problem.model.has_nonlinear_memory:
        return 0.0
    frequencies, sizes = state.oscillations()
    return float((sizes * family.memory_error(state.fraction, 1j * frequencies)).max(initial=0))


def bifurcation_point(
    discretisation: Discretisation[DiscreteSolution], switch: BranchSwitch, neighbour: FollowedPoint, doubts: list[str]
) -> FollowedPoint:
    """An end of a branch that lies on another one. It takes the stability of the solutions that tend to it."""
    point = _without_spectrum(discretisation, switch.state, neighbour.point.stable)
    point.unstable = neighbour.point.unstable
    omega = switch.state.frequency or abs(switch.state.passing_frequency)
    event = event_at(point, switch.type, switch.mode, omega, switch.pitchfork)
    event.drift = switch.type == "branch" and point.speed is None and bool(switch.direction.passing_frequency)
    return FollowedPoint(point, event, None, doubts, neighbour.is_provisional)


def is_redundant(family: ModelFamily, before: FollowedPoint, middle: FollowedPoint, after: FollowedPoint) -> bool:
    """Whether the middle one of three points was not asked for, and its neighbours are alike and close together."""
    first, last = before.point, after.point
    if middle.point.value in family.marks.values() or any(one.event for one in (before, middle, after)):
        return False
    if len({(one.point.stable, one.point.unstable, *one.doubts) for one in (before, middle, after)}) > 1:
        return False
    gaps = [family.vary.fraction(last.value) - family.vary.fraction(first.value)]
    gaps.append(math.log((last.period or 1) / (first.period or 1)))
    for species, high in last.max.items():
        swing = high - last.min[species] + TINY
        gaps += [(high - first.max[species]) / swing, (last.min[species] - first.min[species]) / swing]
    return bool(np.abs(gaps).max() < _UNSEEN)


def event_at(point: BranchPoint, kind: BranchEventType, mode: int, imaginary: float, pitchfork: bool) -> BranchEvent:
    omega, angle = (imaginary if kind == "hopf" else None), (imaginary if kind == "torus" else None)
    return BranchEvent(type=kind, value=point.value, point=0, mode=mode, omega=omega, angle=angle, pitchfork=pitchfork)


def _without_spectrum(
    discretisation: Discretisation[DiscreteSolution], state: DiscreteSolution, stable: bool
) -> BranchPoint:
    family = discretisation.family
    species, (low, high) = family.problem.model.species, discretisation.extremes(state).T.tolist()
    solution, passing = discretisation.record(state), abs(state.passing_frequency)
    return BranchPoint(
        value=family.value(state.fraction),
        min=dict(zip(species, low, strict=True)),
        max=dict(zip(species, high, strict=True)),
        period=state.period or (2 * math.pi / passing if passing else None),
        speed=solution.speed,
        stable=stable,
        resolution=state.resolution,
        solution=solution,
    )


def _leading_eigenvalues(spectrum: SolutionSpectrum) -> list[BranchEigenvalue]:
    """The roots of a steady solution or the multipliers of an orbit, with one member of each pair."""
    spectra, period = [spectrum.of(symmetry_class) for symmetry_class in spectrum.classes], spectrum.node.state.period
    slow = spectrum.equation.slow_roots * (period or 1.0)
    values = np.concatenate([*(exponents.values for exponents in spectra), slow])
    modes = np.concatenate([*(exponents.modes for exponents in spectra), np.zeros(len(slow), dtype=np.int64)])
    # Further left lie exponents that come only from cutting off the tail of an endless memory kernel.
    family = spectrum.corrector.family
    lowest = family.trusted_decay(spectrum.node.state.fraction) * (period or 1.0)
    is_listed = (values.imag >= 0) & (values.real >= lowest)
    values, modes = values[is_listed], modes[is_listed]
    order = np.argsort(-values.real)[: min(MOST_LISTED, max(LISTED, int((values.real > 0).sum()) + 2))]
    if period:
        values = np.minimum(values.real, _LARGEST_EXPONENT) + 1j * values.imag
        values = np.where(values.imag == np.pi, -np.exp(values.real), np.exp(values))
    return [BranchEigenvalue(re=values[i].real, im=values[i].imag, mode=int(modes[i])) for i in order]

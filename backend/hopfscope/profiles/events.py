"""The bifurcations of a branch of profiles, located on finer and finer meshes until they stand still.

Brent's method brings a test function near its zero. The zero itself is interpolated between two profiles just beside
it, since at a branch point Newton's method is singular.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hopfscope.continuation.problem import Node
from hopfscope.continuation.segment import Segment
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY, SteadyProfile, fits, lowest_fractions
from hopfscope.profiles.curve import ProfileCurve, ProfileVector
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.profiles.stations import Passage, Station
from hopfscope.roots.pencil import RootTriple

_BESIDE, _NEAREST = 1e-3, 1e-6
"""The two profiles lie this fraction of the segment from the zero, but no nearer than that."""
_CLEAR, _ALONG = 5e-4, 4e-6
"""The direction of a branch is taken this far from a branch point, and the slope of the root over this length."""
_SETTLED = 0.05 * PROFILE_ACCURACY
_MOST_REFINEMENTS = 5
_EXACT = 1e-12
"""An element in which the last coefficients are below this needs no more nodes."""
_TOUCHING = 1e-6
"""A root that comes this near to zero where it does not cross, at a turn or an extinction, is zero there."""


class LostRoot(Exception):
    """A root or a profile could not be followed between two stations. It may be between nearer ones."""


@dataclass(frozen=True, eq=False)
class ProfileEvent:
    """A profile with a root on the imaginary axis."""

    node: Node[ProfileVector]
    linear: LinearisedProfile
    root: RootTriple
    change: int
    """The change in the count in the direction of travel. On the side branch of a pitchfork it is 0."""
    rises: bool
    """Whether the parameter rises in that direction."""
    speed: complex = np.nan
    """The derivative of the root by the parameter, unless that turns back or the branch ends."""
    turns: bool = False
    error: float = 0.0
    """The relative change of the parameter and the root on the last refinement."""

    @property
    def is_fold(self) -> bool:
        return self.turns and bool(self.change)

    def reversed(self) -> "ProfileEvent":
        return replace(self, node=self.node.reversed(), change=-self.change, rises=not self.rises)


class _Zero(NamedTuple):
    node: Node[ProfileVector]
    sides: tuple[Node[ProfileVector], Node[ProfileVector]]
    measures: tuple[complex, complex]
    error: float = np.inf


class _RootMeasure:
    """The root at a node, from the one that was found last."""

    def __init__(self, curve: ProfileCurve, linear: LinearisedProfile, root: RootTriple) -> None:
        self.curve, self.linear, self.root = curve, linear, root

    def about(self, profile: SteadyProfile, guess: complex | None = None) -> complex:
        linear = LinearisedProfile(profile)
        start = linear.vector_from(self.linear, self.root.right)
        root = linear.pencil.essential().polish(self.root.value if guess is None else guess, start)
        if root is None or bool(root.value.imag) != bool(self.root.value.imag):
            raise LostRoot
        self.linear, self.root = linear, root
        return root.value

    def __call__(self, node: Node[ProfileVector], guess: complex | None = None) -> complex:
        return self.about(self.curve.profile(node.state), guess)

    def coarse(self) -> np.ndarray:
        return np.asarray(np.maximum(self.linear.tails(self.root), self.linear.profile.tails) > _EXACT)


def _between(first: Node[ProfileVector], last: Node[ProfileVector], place: float) -> Node[ProfileVector]:
    """The cubic interpolant of two nodes that are very near, and beyond them the straight line."""
    chord = last.state - first.state
    bend = (first.tangent * (1 - place) - last.tangent * place) * chord.norm - chord * (1 - 2 * place)
    return Node(first.state + chord * place + bend * max(place * (1 - place), 0.0), chord.unit())


def _straddled(
    curve: ProfileCurve, centre: Node[ProfileVector], width: float, measure: Callable[[Node[ProfileVector]], complex]
) -> _Zero:
    """The zero of the real part of a measure, by two steps along the secant between nodes on either side of it."""
    for _ in range(6):
        first, last = (curve.correct(centre.state + centre.tangent * step, centre.tangent) for step in (-width, width))
        if first is None or last is None or (low := measure(first)).real == (high := measure(last)).real:
            break
        place = low.real / (low - high).real
        centre = _between(first, last, place)
        if 0.3 < place < 0.7:
            place += measure(centre).real / (low - high).real
            return _Zero(_between(first, last, place), (first, last), (low, high))
    raise LostRoot


def _located(
    curve: ProfileCurve,
    segment: Segment[ProfileVector],
    place: float,
    measure: Callable[[Node[ProfileVector]], complex],
    coarse: Callable[[], np.ndarray | bool],
    work: Work,
) -> _Zero:
    """The zero near a place of the segment, on the first mesh on which it agrees with that on the mesh before."""
    heading = (segment.last.tangent * place + segment.first.tangent * (1 - place)).unit()
    width, span = max(_BESIDE * min(segment.length, 0.1), _NEAREST), curve.span
    zero = _straddled(curve, Node(segment.node(place).state, heading), width, measure)
    for _ in range(_MOST_REFINEMENTS):
        work.check()
        state, tangent, marked = zero.node.state, zero.node.tangent, coarse()
        mesh = state.mesh.refined(marked if np.any(marked) else True)
        if zero.error < np.inf and not fits(curve.collocation(state), mesh):
            break
        finer = _straddled(curve, Node(state.on(mesh), tangent.on(mesh)), width, measure)
        old, new = (span.at(each.node.state.fraction) for each in (zero, finer))
        scale = abs(new) + (0.01 * (span.end - span.start) if span.scale == "linear" else 0)
        zero = finer._replace(error=abs(new - old) / scale)
        if zero.error < _SETTLED:
            break
    return zero


def _speed_at_a_branch_point(
    curve: ProfileCurve, segment: Segment[ProfileVector], node: Node[ProfileVector], at: _RootMeasure, rough: complex
) -> complex:
    """The slope of the root along the chord between two nodes that keep their distance, or else the `rough` one.

    At a distance w the rounding errors of a solved profile grow like 1/w, and so those of a secant like 1/w².
    """
    heading = (segment.last.state - segment.first.state).unit()
    first, last = (curve.correct(node.state + heading * (side * _CLEAR), heading) for side in (-1, 1))
    if first is None or last is None:
        return rough
    sides = [node.state + (last.state - first.state).unit() * (side * _ALONG) for side in (-1, 1)]
    low, high = (_RootMeasure(curve, at.linear, at.root).about(curve.profile(state)) for state in sides)
    return complex((high - low) / (curve.span.at(sides[1].fraction) - curve.span.at(sides[0].fraction)))


def crossing_event(
    curve: ProfileCurve, segment: Segment[ProfileVector], first: Station, last: Station, passage: Passage, work: Work
) -> ProfileEvent:
    """The point at which a root crosses the axis."""
    roots = [station.spectrum.listed.roots[i] for station, i in zip((first, last), passage.indices, strict=True)]
    for station, root in zip((first, last), roots, strict=True):
        if station.node.state.fraction in (0, 1) and abs(root.value.real) < _SETTLED * abs(
            np.diff(passage.values).real
        ):
            return ProfileEvent(station.node, station.spectrum.linear, root, passage.change, True)
    measure = _RootMeasure(curve, last.spectrum.linear, roots[1])
    known = {0.0: passage.values[0], 1.0: passage.values[1]}

    def real_part(place: float) -> float:
        if place not in known:
            known[place] = measure(segment.node(place), passage.at(place))
        return known[place].real

    place = segment.zero(real_part)
    measure(segment.node(place), passage.at(place))
    zero = _located(curve, segment, place, measure, measure.coarse, work)
    before, after = zero.sides
    if abs(measure(zero.node) - passage.at(place)) > 0.3 * np.abs(passage.slopes).max() + PROFILE_ACCURACY:
        raise LostRoot
    turns = before.tangent.fraction * after.tangent.fraction < 0
    run = curve.span.at(after.state.fraction) - curve.span.at(before.state.fraction)
    speed = np.nan if turns or not run else (zero.measures[1] - zero.measures[0]) / run
    if np.isfinite(speed) and not measure.root.value.imag:
        speed = _speed_at_a_branch_point(curve, segment, zero.node, measure, speed)
    return ProfileEvent(zero.node, measure.linear, measure.root, passage.change, run > 0, speed, turns, zero.error)


def _nearest_real_root(curve: ProfileCurve, station: Station) -> _RootMeasure:
    real = [root for root in station.spectrum.listed.roots if not root.value.imag]
    if not real:
        raise LostRoot
    return _RootMeasure(curve, station.spectrum.linear, min(real, key=lambda root: abs(root.value)))


def touching_event(curve: ProfileCurve, segment: Segment[ProfileVector], last: Station, work: Work) -> ProfileEvent:
    """The point at which the parameter turns back though no root crosses: the branch is the side of a pitchfork."""
    measure = _nearest_real_root(curve, last)
    zero = _located(curve, segment, segment.turn or 0.5, lambda node: node.tangent.fraction, lambda: True, work)
    if abs(measure(zero.node, 0.0)) > _TOUCHING:
        raise LostRoot
    return ProfileEvent(zero.node, measure.linear, measure.root, 0, True, turns=True, error=zero.error)


def extinction_place(curve: ProfileCurve, segment: Segment[ProfileVector]) -> tuple[float, int | None] | None:
    """Where a density first turns negative on a segment, and the species if it does so everywhere at once."""
    densities, end = curve.system.problem.densities, segment.last.state
    falling = np.flatnonzero(densities & (lowest_fractions(end.values) < 0))
    flipped = [int(i) for i in falling if (lowest_fractions(-end.values)[i] > 0)]
    if flipped:
        return segment.zero(lambda place: _mean(segment.node(place), flipped[0])), flipped[0]
    if len(falling):
        return segment.zero(lambda place: lowest_fractions(segment.node(place).state.values)[falling].min()), None
    return None


def _mean(node: Node[ProfileVector], species: int) -> float:
    return float(node.state.values[species] @ node.state.mesh.weights)


def extinction_event(
    curve: ProfileCurve, segment: Segment[ProfileVector], place: float, species: int, before: Station, work: Work
) -> ProfileEvent:
    """The branch point at which a species dies out. `before` is a station just ahead of it."""
    measure = _nearest_real_root(curve, before)
    change = 1 if measure.root.value.real < 0 else -1
    zero = _located(curve, segment, place, lambda node: _mean(node, species), lambda: True, work)
    first, last = (side.state.values for side in zero.sides)
    gone = curve.system.equations.absent_among(tuple(np.flatnonzero((first * last).sum(axis=1) <= 0).tolist()))
    values = zero.node.state.values.copy()
    values[list(gone)] = 0
    node = replace(zero.node, state=replace(zero.node.state, values=values))
    if abs(measure(node, 0.0)) > _TOUCHING:
        raise LostRoot
    return ProfileEvent(node, measure.linear, measure.root, change, before.node.tangent.fraction > 0, error=zero.error)

"""Coordinates for several parameters at once, and how a profile is carried along a straight line in them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from hopfscope.continuation.problem import NEWTON_ITERATIONS, BranchEnded, Node
from hopfscope.continuation.segment import Segment
from hopfscope.continuation.stepper import Stepper
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.chebyshev.steady import SteadyEquations, SteadyProfile, lowest_fractions, peak_sizes
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.profiles.curve import LEAST_WEIGHED_SIZE, ProfileCurve, ProfileVector
from hopfscope.profiles.washout import find_washout

_CAUTION = 0.2
"""A change of the profile by this fraction weighs as much as the whole line, so that no step leaps to another one."""
_LONGEST_STEP, _MOST_STEPS = 3.0, 40
_JUST_PAST = 1.01
"""No step aims further than this multiple of the way that is left."""
_SLOW, _ROUGHLY = (2, 12), 2e-3
"""After so many steps it is asked whether a drift washes the profile out, and at about which fraction."""
_SMOOTH_STEP = 0.005
"""A step that the trapezoid rule on its tangents misses by less than this has stayed on its branch."""
_RUNNING_OFF = 1e3
_FADED = 1e-7
"""A density that has fallen to this fraction has died out. At the branch point itself it does not change sign."""


@dataclass(frozen=True, eq=False)
class ParameterChart:
    """A *place* has one coordinate, free of units, for each varied parameter of the system."""

    system: ProfileSystem
    scales: Sequence[Callable[[float], float]]
    """Each turns a coordinate into the value of its parameter."""

    def values_at(self, place: Floats) -> Floats:
        """The values of all the parameters."""
        values = self.system.problem.values.copy()
        for index, scale, at in zip(self.system.varied, self.scales, place, strict=True):
            values[index] = scale(at)
        return values

    def collocation(self, place: Floats, mesh: Mesh) -> Collocation:
        return Collocation(self.system, self.values_at(place), mesh)


class Arrival(Enum):
    ARRIVED = auto()
    TURNED = auto()
    DIED_OUT = auto()
    LEFT_THE_CONE = auto()
    """It ran off to infinity, or a density turned negative in places."""
    LOST = auto()


class Carried(NamedTuple):
    """How far a profile got."""

    arrival: Arrival
    place: Floats
    profile: SteadyProfile
    """If species died out, they are zero in it, and it is only a guess."""
    heading: Floats
    """The direction of the line."""
    change: Floats
    """The direction in which the values were changing. At a turn it is the null vector."""
    corrections: int
    """How often Newton's method was started on the way."""


class _Line(ProfileCurve):
    needs_exact_tangents, slowest_contraction = False, 0.6

    def __init__(self, chart: ParameterChart, start: Floats, end: Floats) -> None:
        self.system, self.chart, self.start, self.end = chart.system, chart, start, end
        self._corrections = 0

    def correct(
        self, guess: ProfileVector, direction: ProfileVector, patience: int = NEWTON_ITERATIONS
    ) -> Node[ProfileVector] | None:
        self._corrections += 1
        return super().correct(guess, direction, patience)

    def place(self, fraction: float) -> Floats:
        return self.end if fraction == 1 else self.start + fraction * (self.end - self.start)

    def values_at(self, fraction: float) -> Floats:
        return self.chart.values_at(self.place(fraction))

    def longest_steps(self, state: ProfileVector) -> tuple[float, float]:
        return np.inf, _LONGEST_STEP

    def event_precision(self, state: ProfileVector) -> float:
        return 0.01

    def carried(self, arrival: Arrival, state: ProfileVector, change: Floats) -> Carried:
        return Carried(
            arrival, self.place(state.fraction), self.profile(state), self.end - self.start, change, self._corrections
        )


def _extinction(line: _Line, first: ProfileVector, last: ProfileVector) -> Carried | None:
    """Where a density that is present at the first point is gone by the last."""
    before, after = (state.values @ state.mesh.weights for state in (first, last))
    present = line.system.problem.densities & (before > 0)
    dying = np.flatnonzero(present & (after < _FADED * np.maximum(before, 1e-3)))
    if not len(dying):
        is_negative = (lowest_fractions(last.values)[present] < 0).any()
        return line.carried(Arrival.LEFT_THE_CONE, first, first.values) if is_negative else None
    shares = before[dying] / (before - after)[dying]
    state = first + (last - first) * float(np.clip(shares.min(), 0, 1))
    together = dying[shares < shares.min() + 0.2]
    if not (gone := list(line.system.equations.absent_among(tuple(together.tolist())))):
        return line.carried(Arrival.LEFT_THE_CONE, first, first.values)
    change = np.zeros_like(state.values)
    change[gone], state.values[gone] = first.values[gone], 0
    return line.carried(Arrival.DIED_OUT, state, change)


def _washed_out(line: _Line, node: Node[ProfileVector], work: Work) -> Carried | None:
    span = node.state.fraction, 1.0
    if (
        found := find_washout(line.profile(node.state), node.tangent.values, line.values_at, span, _ROUGHLY, work)
    ) is None:
        return None
    face = found.linear.profile
    state = ProfileVector(face.mesh, face.values, found.fraction, node.state.sizes)
    shape = found.linear.shape_of(found.root.right).real * found.linear.envelope(face.mesh.places)
    return line.carried(Arrival.DIED_OUT, state, shape)


def _may_have_leapt(line: _Line, segment: Segment[ProfileVector]) -> bool:
    """Whether det J changes sign on a step that is too rough to tell a branch point from a leap to the next branch."""
    first, last = segment.first, segment.last
    if ((last.state - first.state) - (first.tangent + last.tangent) * (segment.length / 2)).norm < _SMOOTH_STEP:
        return False
    signs = []
    for state in (first.state, last.state):
        collocation = line.collocation(state)
        equations = SteadyEquations(collocation, collocation.absent(state.values))
        signs.append(np.linalg.slogdet(equations.linearised(state.values)[1])[0])
    return bool(signs[0] != signs[1])


def carry(chart: ParameterChart, profile: SteadyProfile, start: Floats, end: Floats, work: Work) -> Carried:
    """Follow a profile from one place to another, but not round a fold, and not past the extinction of a density."""
    line, sizes = _Line(chart, start, end), _CAUTION * peak_sizes(profile.values).clip(LEAST_WEIGHED_SIZE)
    state = ProfileVector(profile.mesh, profile.values, 0.0, sizes)
    if np.abs(end - start).max() < COINCIDENT:
        return line.carried(Arrival.ARRIVED, state, state.values)
    if (node := line.at_fraction(state, 0.0)) is None:
        return line.carried(Arrival.LOST, state, state.values)
    stepper = Stepper(line, state, _LONGEST_STEP)
    with suppress(BranchEnded):
        for number in range(_MOST_STEPS):
            work.check()
            if number in _SLOW and (ending := _washed_out(line, node, work)):
                return ending
            segment = stepper.advance(node, _JUST_PAST * (1 - node.state.fraction) / node.tangent.fraction)
            last = segment.node(segment.turn or 1.0)
            if ending := _extinction(line, node.state, last.state):
                return ending
            if segment.turn is None and _may_have_leapt(line, segment):
                stepper.shorten(segment)
                continue
            if segment.turn is not None or last.state.fraction <= 0:
                return line.carried(Arrival.TURNED, last.state, last.tangent.values)
            node = line.resolved(last, work)
            if node.state.fraction == 1:
                return line.carried(Arrival.ARRIVED, node.state, node.tangent.values)
    has_run_off = np.abs(node.state.values).max() > _RUNNING_OFF * max(np.abs(profile.values).max(), 1.0)
    return line.carried(Arrival.LEFT_THE_CONE if has_run_off else Arrival.LOST, node.state, node.tangent.values)

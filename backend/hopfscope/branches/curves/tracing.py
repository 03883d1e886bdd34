"""The loop that follows a curve both ways from one event, and the reasons for which it stops."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

import numpy as np
import shapely
from numpy.typing import NDArray

from hopfscope.branches.curves.conditions import CurveCondition
from hopfscope.branches.curves.limits import BRANCH_CURVE_LIMITS
from hopfscope.branches.curves.loops import LARGEST_DRIFT, LoopCondition, drift_of, is_at_saddle_node, lengthened
from hopfscope.branches.curves.plane import BranchPlane, CurveVector, Patch
from hopfscope.branches.curves.problem import CurveProblem
from hopfscope.branches.curves.records import BranchCurveEnd
from hopfscope.branches.following.parents import ParentDetector
from hopfscope.continuation.limits import past_limit
from hopfscope.continuation.problem import BranchEnded, Node
from hopfscope.continuation.stepper import Stepper
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.discretisation import DiscreteSolution
from hopfscope.numerics.tolerances import TINY

_FIRST_STEP, _LONGEST_CHORD = 0.05, 0.15
_SAG, _WEIGHTS = 5e-5, (1, 1, 0.2)
"""The cubic through two computed points is divided into chords that stray from it by this fraction of the map. The
logarithm of the period counts too, with the last weight."""
_LAST_CHORD, _LAST_STEP = 3e-3, 0.02
"""A curve is extended along its tangent to a border that is within both the first distance and the second arclength.
So nothing is computed outside the map, where the model may have no meaning."""
_APPROACH, _NEAR_AN_END, _STALLED_NEAR = 0.6, 5e-3, 0.03
"""A step goes this share of the way to where something vanishes. That place is extrapolated to from the second
distance, or from the third if Newton's method fails first."""
_SMALL_ANGLE = 0.1
"""An angle is extrapolated to 0 or π once it is this near, or has lost all but this share of its distance."""
_STILL, _SLOWER, _FAINTER, _MOST_IDLE = 2e-4, math.log(1.5), math.log(1e3), 40
"""A curve has converged if it moves by less than the first while the logarithm of its period, or of a density, changes
by the next two; and it ends after so many steps without moving."""
_SAME_PLACE, _SAME_SOLUTION = 1e-3, 0.02
"""A curve has closed if it passes this near to its start, with the same swing and period to within the second."""
_JOINED = {
    "hopf": "The oscillation dies out on a curve of Hopf points.",
    "turing": "The pattern fades on a curve of Turing points.",
    "period-doubling": "It ends on a curve of period doublings of the orbit with half the period.",
    "branch": "It ends on a curve of pitchforks of a more symmetric solution.",
}


class CurveSeed(NamedTuple):
    """An event on the branch of a `line`."""

    line: BranchPlane
    node: Node[DiscreteSolution]
    condition: CurveCondition
    angle: float = 0.0


@dataclass
class TracedCurve:
    vertices: Floats
    """Rows of a place and the logarithm of the period, which is NaN for a pattern."""
    flags: NDArray[np.bool_]
    """Rows of whether the solution is stable on one side, and whether it is the loop of a saddle-node."""
    ends: list[BranchCurveEnd]
    changes: list[tuple[Patch, Patch]]
    """The neighbouring points between which that stability changes, so that another curve passes between them."""


def log_period(solution: DiscreteSolution) -> float:
    frequency = solution.frequency or abs(solution.passing_frequency)
    return math.log(2 * math.pi / frequency) if frequency else math.nan


def _vertex(point: CurveVector) -> Floats:
    return np.append(point.place, log_period(point.solution))


def _heading(node: Node[CurveVector]) -> Floats:
    """The derivative of the vertex by the arclength."""
    solution, change = node.state.solution, node.tangent.solution
    passing = 0.0 if solution.is_periodic else solution.passing_frequency
    return np.append(node.tangent.place, -change.passing_frequency / passing if passing else -change.log_frequency)


def _patch_of(node: Node[CurveVector]) -> Patch:
    assert node.state.near
    return node.state.near


def _on_loop(line: BranchPlane, orbit: Node[DiscreteSolution]) -> tuple[CurveProblem, Node[CurveVector] | None]:
    """The problem whose orbits are as sharp as this one once it has been lengthened, and the first point of that."""
    patch = Patch(line, lengthened(line, orbit))
    problem = CurveProblem(LoopCondition.like(patch))
    return problem, problem.through(replace(patch.point, near=patch))


def _first_point(seed: CurveSeed, work: Work) -> tuple[CurveProblem, Node[CurveVector]]:
    seed.line.check_symmetries()
    problem, first = CurveProblem(seed.condition), None
    if patch := seed.line.under(work).patch_of(seed.node, seed.condition.is_singular * _NEAR_AN_END):
        if seed.condition.type == "homoclinic":
            problem, first = _on_loop(patch.line, patch.node)
        else:
            first = problem.through(replace(patch.point, angle=seed.angle, near=patch))
    if first is None:
        raise BranchEnded("stalled", "Newton's method does not converge on it. The event may be degenerate.")
    return problem, first


def trace_curve(seed: CurveSeed, allowance: Callable[[], Work]) -> TracedCurve:
    """The curve through an event. Each direction gets a new `allowance`. If none can be taken, the branch ends."""
    problem, first = _first_point(seed, allowance())
    solution, parents = first.state.solution, ParentDetector()
    # The direction in which the solution grows comes first, so that the detector knows its full size.
    grows = sum(part.dot(change) for part, change in solution.odd_parts_with(first.tangent.solution)) > 0
    halves: list[_Half] = []
    for node in (first, first.reversed()) if grows else (first.reversed(), first):
        _patch_of(node).line.work = allowance()
        halves.append(half := _Half(problem, node, parents))
        if half.end.type == "closed":
            return TracedCurve(np.array(half.vertices), np.array(half.flags), [half.end] * 2, half.changes)
    ahead, behind = halves
    vertices, flags = behind.vertices[:0:-1] + ahead.vertices, behind.flags[:0:-1] + ahead.flags
    return TracedCurve(np.array(vertices), np.array(flags), [behind.end, ahead.end], ahead.changes + behind.changes)


class _Half:
    """A curve from its `first` point on, in one direction. It is followed when it is made."""

    def __init__(self, problem: CurveProblem, first: Node[CurveVector], parents: ParentDetector) -> None:
        self._problem, self._first, self._parents = problem, first, parents
        self._trail: list[tuple[Floats, Floats]] = []
        """The vertex and the means of each computed point."""
        self._ahead: tuple[Floats, str] | None = None
        """The end that the curve is heading for, with its sentence."""
        self.changes: list[tuple[Patch, Patch]] = []
        self.vertices, self.flags = [_vertex(first.state)], [(False, False)]
        try:
            self.flags = [self._flags_at(first)]
            self._follow(first)
        except BranchEnded as ending:
            self.end = BranchCurveEnd(type=ending.kind, reason=ending.reason)
        if self.end.type == "stalled" and self._ahead and self._is_within(self._ahead[0], _STALLED_NEAR):
            self._extend(self._ahead[0])
            self.end = BranchCurveEnd(type="bifurcation", reason=self._ahead[1])

    def _follow(self, node: Node[CurveVector]) -> NoReturn:
        stepper = Stepper(self._problem, node.state, _FIRST_STEP)
        for _ in range(BRANCH_CURVE_LIMITS.branch_curve_steps):
            line, speed = _patch_of(node).line, float(np.linalg.norm(node.tangent.place)) + TINY
            where = (f"{axis.name} = {axis.at(at):.5g}" for axis, at in zip(line.axes, node.state.place, strict=True))
            line.work.report(0.5, f"a {self._problem.condition.type} curve: {', '.join(where)}")
            self._end_if_converged(node)
            longest = min(_LONGEST_CHORD / speed, self._to_an_end(node), self._to_the_border(node, speed))
            segment = stepper.advance(node, longest)
            self._add(node, node := segment.last, segment.length)
            if self._problem.condition.type == "homoclinic" and drift_of(_patch_of(node).node) > LARGEST_DRIFT:
                self._problem, longer = _on_loop(_patch_of(node).line, _patch_of(node).node)
                if longer is None:
                    raise BranchEnded("stalled", "Newton's method does not converge on a longer orbit.")
                node = longer if longer.tangent.place @ node.tangent.place > 0 else longer.reversed()
                stepper, self.vertices[-1] = Stepper(self._problem, node.state, _FIRST_STEP), _vertex(node.state)
                self.flags[-1], self._trail = self._flags_at(node), []
        raise past_limit(BRANCH_CURVE_LIMITS, "branch_curve_steps")

    def _flags_at(self, node: Node[CurveVector]) -> tuple[bool, bool]:
        condition, patch = self._problem.condition, _patch_of(node)
        is_loop = condition.type == "homoclinic"
        return condition.borders_stability(patch, node.state.angle), is_loop and is_at_saddle_node(patch)

    def _is_within(self, vertex: Floats, distance: float) -> bool:
        return bool(np.linalg.norm((vertex - self.vertices[-1])[:2]) < distance)

    def _extend(self, vertex: Floats) -> None:
        self.vertices.append(np.append(vertex[:2].clip(0, 1), vertex[2]))
        self.flags.append(self.flags[-1])

    def _add(self, first: Node[CurveVector], last: Node[CurveVector], length: float) -> None:
        """Add the cubic between two points, up to where it leaves the map or closes."""
        start, chord = _vertex(first.state), _vertex(last.state) - _vertex(first.state)
        bends = [_heading(node) * length - chord for node in (first, last)]
        count = 1 + int(math.sqrt(np.linalg.norm(np.nan_to_num(bends) * _WEIGHTS, axis=1).max() / (2 * _SAG)))
        before, after = self.flags[-1], self._flags_at(last)
        self.changes += [(_patch_of(first), _patch_of(last))] * (before[0] != after[0])
        for share in np.arange(1, count + 1) / count:
            vertex = start + share * (chord + (1 - share) * ((1 - share) * bends[0] - share * bends[1]))
            previous, inside = self.vertices[-1], vertex[:2].clip(0, 1)
            self.flags.append(after if share == 1 else (before[0] and after[0], (after if share > 0.5 else before)[1]))
            self.vertices.append(vertex)
            if (outside := inside != vertex[:2]).any():
                shares = (inside - previous[:2])[outside] / (vertex - previous)[:2][outside]
                vertex += (previous - vertex) * (1 - shares.min())
                vertex[:2] = vertex[:2].clip(0, 1)
                raise BranchEnded("range", "It leaves the map.")
            if len(self._trail) > 3 and self._passes_its_start(previous, vertex, first, last):
                self.vertices[-1] = self.vertices[0]
                raise BranchEnded("closed", "It returns to its start: the curve is a closed loop.")

    def _passes_its_start(self, previous: Floats, vertex: Floats, *nodes: Node[CurveVector]) -> bool:
        start, chord = self.vertices[0], (vertex - previous)[:2]
        if not 0 <= (start - previous)[:2] @ chord < chord @ chord or chord @ self._first.tangent.place <= 0:
            return False
        if shapely.LineString([previous[:2], vertex[:2]]).distance(shapely.Point(start[:2])) > _SAME_PLACE:
            return False
        own, *others = (
            np.array([math.log(one.solution.amplitude), one.solution.log_frequency, one.angle])
            for one in (node.state for node in (self._first, *nodes))
        )
        return bool((np.abs(own - np.mean(others, axis=0)) <= np.ptp(others, axis=0) + _SAME_SOLUTION).all())

    def _to_the_border(self, node: Node[CurveVector], speed: float) -> float:
        place, heading = node.state.place, node.tangent.place
        distance = float((np.where(heading > 0, 1 - place, place) / (np.abs(heading) + TINY)).min())
        last = min(_LAST_STEP, _LAST_CHORD / speed)
        if distance < last or distance * speed < _SAG:
            self._extend(_vertex(node.state) + distance * _heading(node))
            raise BranchEnded("range", "It leaves the map.")
        return distance - last / 3

    def _to_an_end(self, node: Node[CurveVector]) -> float:
        """The longest step that does not pass a point at which a part of the solution, or the angle, vanishes.

        The place is an even function of what vanishes, so its end is half as far as the tangent says. Toward a
        Bogdanov–Takens point the same holds for the frequency of a long orbit.
        """
        state, tangent, condition = node.state, node.tangent, self._problem.condition
        if condition.type == "homoclinic":
            shrinks = (state.solution + tangent.solution * _SAG).amplitude / state.solution.amplitude - 1
            slows = tangent.solution.log_frequency < -0.9 and shrinks < -0.5 * _SAG
            distance, has_arrived = -1 / tangent.solution.log_frequency if slows else math.inf, True
            reason = "The loop shrinks to a point, at which the steady state has a double zero root."
        else:
            distance, parent = self._parents.ahead(Node(state.solution, tangent.solution))
            has_arrived, reason = parent is not None, _JOINED[parent.type] if parent else "A part of it dies out."
        if tangent.angle < 0 or (tangent.angle > 0 and condition.type == "torus"):
            gap, whole = (abs(one.angle - math.pi * (tangent.angle > 0)) for one in (state, self._first.state))
            if gap / abs(tangent.angle) < distance:
                distance, has_arrived = gap / abs(tangent.angle), gap < _SMALL_ANGLE * min(1.0, whole)
                reason = "The two critical roots meet at 0, in a Bogdanov–Takens point of the pattern."
                if condition.type == "torus":
                    resonance = "−1, in a 1:2" if tangent.angle > 0 else "1, in a 1:1"
                    reason = f"The two critical multipliers meet at {resonance} resonance."
        self._ahead = (_vertex(state) + _heading(node) * distance / 2, reason) if distance < math.inf else None
        if self._ahead and has_arrived and self._is_within(self._ahead[0], _NEAR_AN_END):
            self._extend(self._ahead[0])
            raise BranchEnded("bifurcation", reason)
        return _APPROACH * distance

    def _end_if_converged(self, node: Node[CurveVector]) -> None:
        vertex, means, family = _vertex(node.state), node.state.solution.means, _patch_of(node).line.family
        for idle, (earlier, its_means) in enumerate(reversed(self._trail)):
            if np.linalg.norm((vertex - earlier)[:2]) > _STILL:
                break
            is_exploding = abs(node.tangent.solution.log_frequency) < 0.7
            if vertex[2] - earlier[2] > _SLOWER and not is_exploding:
                raise BranchEnded("infinite-period", "The period grows without bound while the curve nears a point.")
            if (family.transform.logarithmic & (its_means - means > _FAINTER)).any():
                raise BranchEnded("extinction", "A density dies out while the curve nears a point.")
            if idle > _MOST_IDLE:
                raise BranchEnded("stalled", "The solution goes on changing while the curve stands still.")
        self._trail.append((vertex, means))

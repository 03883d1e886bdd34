"""Pseudo-arclength steps along a branch, and the first step away from a bifurcation.

The predictor is the tangent, bent by the curvature of the step before. The corrector works in the hyperplane through
the prediction that is orthogonal to the tangent. The step is controlled by the angle between successive tangents.
"""

import math
from collections.abc import Iterator
from typing import Generic

from hopfscope.continuation.problem import BranchEnded, ContinuationProblem, Node, V
from hopfscope.continuation.segment import SAME_DIRECTION, Segment
from hopfscope.numerics.tolerances import ACCURACY, NEGLIGIBLE, TINY

FIRST_STEP = 0.01
"""The length of the step away from a bifurcation, unless that has to be shortened."""
_SHORTEST_STEP = 1e-7
"""A step that fails at this length is taken to fail at any, as it is then near the accuracy of the corrector."""
_AIMED_TURN, _SHARPEST_TURN = 0.25, 0.6
"""The angles between successive tangents that the step control aims at, and that it accepts at most."""
_SLOW_NEWTON = 5
"""After a correction with more iterations than this, the step does not grow."""
_STEP_AT_CORNER = 1e-4
"""No step is short enough to round a corner of the branch, so one this short is accepted whatever its angle."""
_LENGTHENING = 1.25
"""A step is lengthened by up to this factor to land on a mark, so that no tiny step is left over."""
_AIMED_DRIFT, _LARGEST_DRIFT = 0.003, 0.004
"""How far in the fraction the first solution is to lie from its bifurcation, so that no event hides between them."""
_LARGEST_DRIFT_IF_SHORT = 0.2
"""The same after the step has been cut tenfold. Any nearer, the stability in a narrow range would be rounding error."""


def leave(problem: ContinuationProblem[V], bifurcation: V, direction: V) -> Node[V]:
    """Switch branches: the first solution on the branch that leaves a singular point along the unit `direction`."""
    step = FIRST_STEP
    while step > _SHORTEST_STEP:
        guess = bifurcation + direction * step
        node = problem.correct(guess, direction)
        if node is None or _has_strayed(node, guess, direction, step):
            step /= 3
            continue
        drift = abs(node.state.fraction - bifurcation.fraction)
        largest = _LARGEST_DRIFT if step > 0.1 * FIRST_STEP else _LARGEST_DRIFT_IF_SHORT
        if drift <= largest and 0 <= node.state.fraction <= 1:
            return node
        # The drift is quadratic in the step.
        step *= min(0.5, max(0.1, math.sqrt(_AIMED_DRIFT / (drift + TINY))))
    raise BranchEnded("stalled", "No solution was found next to the bifurcation, which may be degenerate.")


def _has_strayed(node: Node[V], guess: V, direction: V, step: float) -> bool:
    """Whether the first solution is on another branch than the one along `direction`.

    Only the states are compared, because a null vector does not tell how the parameter changes along the new branch.
    """
    if (node.state - guess).state_part().norm > step:
        return True
    if abs(direction.fraction) >= 0.5:
        return False
    return node.tangent.state_part().unit().dot(direction.state_part().unit()) < SAME_DIRECTION


def is_leaving_range(node: Node[V]) -> bool:
    """Whether the solution is at an end of the parameter's range, or beyond it, and heads outwards."""
    fraction, slope = node.state.fraction, node.tangent.fraction
    return (fraction <= 0 and slope <= 0) or (fraction >= 1 and slope >= 0)


def _angle(first: Node[V], last: Node[V]) -> float:
    return math.acos(min(1.0, max(-1.0, last.tangent.dot(first.tangent))))


class Stepper(Generic[V]):
    """The step control along one branch, which begins at `origin` with a step of length `step`."""

    def __init__(self, problem: ContinuationProblem[V], origin: V, step: float = FIRST_STEP) -> None:
        self._problem, self._origin, self._step = problem, origin, step
        self._previous: Node[V] | None = None

    def advance(self, node: Node[V], longest: float = math.inf) -> Segment[V]:
        """The segment to the next solution, which is no further away than `longest` and inside the range.

        It raises `BranchEnded` if no step succeeds.
        """
        if (beyond := self._problem.past_corner(node)) and (beyond.state - node.state).norm <= longest:
            self._previous = None
            return Segment(self._problem, node, beyond)
        self._step = min(self._step, longest, self._longest(node))
        while self._step > _SHORTEST_STEP * min(1.0, self._problem.amplitude(node.state)):
            for step, last in self._attempts(node, longest):
                if self._is_acceptable(node, last, step):
                    self._step, self._previous = self._next_step(node, last, step), node
                    return _within_range(Segment(self._problem, node, last))
            self._step /= 2
        raise BranchEnded("stalled", "Newton's method does not converge beyond this point, even for a very short step.")

    @property
    def step(self) -> float:
        """The length with which the next step is first tried."""
        return self._step

    def forget(self) -> None:
        """Leave the curvature of the last step out of the next, because the branch has gone on by other means."""
        self._previous = None

    def shorten(self, segment: Segment[V]) -> None:
        """Reject a segment, so that the next call of `advance` replaces it by a shorter one."""
        self._step, self._previous = 0.45 * segment.length, None

    def _longest(self, node: Node[V]) -> float:
        in_fraction, in_length = self._problem.longest_steps(node.state)
        travelled = (node.state - self._origin).state_part().norm
        return min(in_fraction / max(abs(node.tangent.fraction), NEGLIGIBLE), in_length * max(1.0, travelled))

    def _next_step(self, node: Node[V], last: Node[V], step: float) -> float:
        growth = min(_AIMED_TURN / (_angle(node, last) + TINY), 1.0 if last.iterations > _SLOW_NEWTON else 2.0)
        was_cut_at_mark = step < 0.5 * self._step
        return max(step * max(growth, 0.5), self._step if was_cut_at_mark else 0)

    def _attempts(self, node: Node[V], longest: float) -> Iterator[tuple[float, Node[V]]]:
        """Corrected steps with their lengths: first one onto a mark, if that is within reach, and then a plain one.

        The plain step passes a mark that cannot be landed on because a fold or a branch point lies exactly there.
        """
        slope, step = node.tangent.fraction, self._step
        ahead = [((mark - node.state.fraction) / slope, mark) for mark in self._problem.marks] if slope else []
        distance, mark = min((pair for pair in ahead if pair[0] > 0), default=(math.inf, 0.0))
        if distance <= min(_LENGTHENING * step, longest):
            if last := self._problem.at_fraction(self._predicted(node, distance), mark):
                yield distance, last.reversed() if slope < 0 else last
            step = min(max(step, _LENGTHENING * distance), longest)
        if last := self._problem.correct(self._predicted(node, step), node.tangent):
            yield step, last

    def _predicted(self, node: Node[V], step: float) -> V:
        guess = self._problem.adapted(node.state) + node.tangent * step
        if self._previous is None:
            return guess
        behind = (node.state - self._previous.state).norm
        if step > 3 * behind:
            return guess
        return guess + (node.tangent - self._previous.tangent) * (step**2 / (2 * behind))

    def _is_acceptable(self, node: Node[V], last: Node[V], step: float) -> bool:
        if self._problem.has_kink and step < _STEP_AT_CORNER:
            return (last.state - node.state).norm < FIRST_STEP
        return _angle(node, last) <= _SHARPEST_TURN and not self._has_jumped(node, last, step)

    def _has_jumped(self, node: Node[V], last: Node[V], step: float) -> bool:
        """Whether Newton's method has gone to another branch: one far off, or a more symmetric one close by."""
        aim = node.state + node.tangent * step
        noise = 10 * max(node.error, ACCURACY) * max(1.0, self._problem.amplitude(aim))
        is_far = (last.state - aim).norm > 0.5 * step + noise
        return is_far or self._problem.has_gained_symmetry(node.state, aim, last.state)


def _within_range(segment: Segment[V]) -> Segment[V]:
    """The segment up to where it first leaves the range, which it may do on its way to a fold and back."""
    fractions = [segment.node(place).state.fraction for place in (segment.turn or 1.0, 1.0)]
    if all(0 <= fraction <= 1 for fraction in fractions):
        return segment
    exits = [node for _, node in segment.passes() if node.state.fraction in (0.0, 1.0)]
    return Segment(segment.problem, segment.first, exits[0]) if exits else segment

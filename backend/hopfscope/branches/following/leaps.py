"""Long steps along a branch of orbits whose fast jumps shift in time, as they do in a canard explosion.

No cubic curve joins two orbits whose jumps are apart, so no solution can be located inside a leap. It is taken only if
it passes every check for events without one. Where it does not, leaps shrink until ordinary steps take over.
"""

from hopfscope.branches.corrector import Corrector
from hopfscope.continuation.problem import Node
from hopfscope.continuation.segment import Segment
from hopfscope.discretisation.discretisation import DiscreteSolution
from hopfscope.numerics.tolerances import NEGLIGIBLE

_LONGEST = 0.08
"""A leap changes the shape of an orbit by at most this much, or by this fraction of a larger amplitude."""
_WORTHWHILE = 2.5
"""A leap is tried if it is this many times as long as the ordinary step."""
_GROWTH, _CUT = 1.4, 0.3
"""Leaps grow by the first factor with each step along the branch, and shrink by the second when one fails."""
_ALIGNED, _STRAYED = 0.85, 0.5
"""The new tangent has at least the first cosine with the old one, once that has been moved with the jumps. The
corrector moves the prediction by at most the second fraction of the change in shape."""


class InsideLeap(Exception):
    """A solution between the two ends of a leap is needed."""


class Leap(Segment[DiscreteSolution]):
    def _solve(self, place: float) -> Node[DiscreteSolution]:
        raise InsideLeap


class Leaper:
    """The control of the leaps along one branch."""

    def __init__(self, corrector: Corrector[DiscreteSolution]) -> None:
        self._corrector = corrector
        self._reach = self._tried = _LONGEST / 4

    def leap(self, node: Node[DiscreteSolution], ordinary: float, longest: float) -> Leap | None:
        """One that is worth more than the `ordinary` step, is no longer than `longest`, and passes no mark."""
        corrector, fraction, slope = self._corrector, node.state.fraction, node.tangent.fraction
        if (predictor := corrector.discretisation.sliding(node)) is None:
            return None
        self._reach = min(_GROWTH * self._reach, _LONGEST * max(1.0, node.state.amplitude))
        ahead = [abs(mark - fraction) for mark in corrector.marks if (mark - fraction) * slope > 0]
        room = min([corrector.longest_steps(node.state)[0], *(0.9 * gap for gap in ahead)])
        step = min(self._reach / predictor.speed, predictor.longest, longest, room / max(abs(slope), NEGLIGIBLE))
        if step < _WORTHWHILE * ordinary:
            return None
        (guess, direction), change = predictor.predicted(step), step * predictor.speed
        last, self._tried = corrector.correct(guess, direction), change
        if (
            last is None
            or last.tangent.dot(direction) < _ALIGNED
            or (last.state - guess).norm > _STRAYED * change
            or any((mark - fraction) * (mark - last.state.fraction) < 0 for mark in corrector.marks)
            or not 0 <= last.state.fraction <= 1
            or corrector.has_gained_symmetry(node.state, guess, last.state)
        ):
            self.shorten()
            return None
        leap = Leap(corrector, node, last)
        # The chord between two jumps that are apart is far shorter than the arc.
        leap.length = step
        return leap

    def shorten(self) -> None:
        """Reject the last leap."""
        self._reach = _CUT * self._tried

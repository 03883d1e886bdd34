"""Where a branch runs into a more symmetric one, which is called its parent.

There the part of the solution that some symmetry reverses passes through zero, and beyond it the branch only retraces
its own image. Hopf and Turing points, period halvings and pitchforks are all of this kind.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

from hopfscope.branches.records import BranchEventType
from hopfscope.continuation.problem import Node
from hopfscope.discretisation.discretisation import DiscreteSolution, Variation

_ABSENT = 1e-10
"""A part of the solution that is smaller than this is rounding error: the solution has that symmetry already."""
_HEADING, _ARRIVING = 0.9, 0.995
"""A part heads for zero if the cosine between it and minus its tangent is above the first, and must be above the second
before its zero is extrapolated."""
_NEAR, _SMALL = 0.02, 0.15
"""That is done within this arclength of the zero, and once the part is below this fraction of its largest size."""
_LEFT_OVER = 0.05
"""The parent lacks a variation if less than this fraction of the vanishing part is left of it at the zero."""
_FADED, _WHOLE = 0.15, 0.95
"""A pattern fades with the part if the tangent leaves less than the first fraction of it at the zero. A part that has
the second fraction of its norm is all of it, to first order."""


@dataclass(frozen=True)
class ParentBifurcation:
    type: BranchEventType
    state: DiscreteSolution
    vanishing: DiscreteSolution
    """The part that passes through zero, at the last solution before it does."""
    distance: float
    """The arclength from that solution."""


class ParentDetector:
    """A detector that is shown the solutions of one branch in order, and remembers how asymmetric they have been."""

    def __init__(self) -> None:
        self._largest: dict[int, float] = defaultdict(float)

    def ahead(self, node: Node[DiscreteSolution]) -> tuple[float, ParentBifurcation | None]:
        """The distance to the next bifurcation of a parent, which may be infinite, and that point once it is near."""
        nearest, parent = math.inf, None
        for index, (part, change) in enumerate(node.state.odd_parts_with(node.tangent)):
            self._largest[index] = max(self._largest[index], part.norm)
            if part.norm < _ABSENT or change.norm == 0:
                continue
            alignment, distance = -part.unit().dot(change.unit()), part.norm / change.norm
            if alignment < _HEADING or distance >= nearest:
                continue
            nearest = distance
            if alignment > _ARRIVING and distance < _NEAR and part.norm < _SMALL * self._largest[index]:
                parent = _end_of_mixture(node, part, distance) or _extrapolated(node, part, change, distance)
        return nearest, parent


def _fading(node: Node[DiscreteSolution], state: DiscreteSolution) -> BranchEventType:
    """The point at which a pattern fades into the constant state. It is a Hopf point if it keeps some speed."""
    return "hopf" if abs(state.passing_frequency) > _LEFT_OVER * abs(node.state.passing_frequency) else "turing"


def _end_of_mixture(node: Node[DiscreteSolution], part: DiscreteSolution, distance: float) -> ParentBifurcation | None:
    """The Turing point ahead, if several modes of a steady pattern fade together, of which `part` holds only some.

    Unless one symmetry reverses them all, as none does in a hexagon, the point is transcritical.
    """
    whole, change = node.state.part(Variation.IN_SPACE), node.tangent.part(Variation.IN_SPACE)
    fades = (whole + change * distance).norm < _FADED * whole.norm
    if node.state.is_periodic or part.norm > _WHOLE * whole.norm or not fades:
        return None
    is_pitchfork = any(odd.norm > _WHOLE * whole.norm for odd in node.state.odd_parts())
    state = node.state + node.tangent * (distance / 2 if is_pitchfork else distance)
    return ParentBifurcation(_fading(node, state), state - state.part(Variation.IN_SPACE), whole, distance)


def _extrapolated(
    node: Node[DiscreteSolution], part: DiscreteSolution, change: DiscreteSolution, distance: float
) -> ParentBifurcation:
    """The rest of the solution is an even function of the amplitude a of the vanishing part, so the error is O(a⁴)."""
    state = node.state - part + (node.tangent - change) * (distance / 2)
    lacking = [variation for variation in Variation if state.part(variation).norm < _LEFT_OVER * part.norm]
    for variation in (Variation.IN_TIME, Variation.IN_SPACE):
        if variation in lacking:
            state -= state.part(variation)
    kind: BranchEventType = "branch"
    if not state.is_periodic:
        kind = _fading(node, state) if Variation.IN_SPACE in lacking else "branch"
    elif Variation.IN_TIME in lacking:
        kind = "hopf"
    elif Variation.BETWEEN_HALF_PERIODS in lacking:
        kind = "period-doubling"
    return ParentBifurcation(kind, state, part, distance)

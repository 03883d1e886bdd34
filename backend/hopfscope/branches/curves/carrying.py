"""A solution followed along a straight line of the plane, which may be in any direction."""

from dataclasses import dataclass, replace

import numpy as np

from hopfscope.branches.curves.conditions import CurveCondition
from hopfscope.branches.curves.plane import BranchPlane, Patch
from hopfscope.branches.curves.problem import CurveProblem
from hopfscope.continuation.problem import Node
from hopfscope.continuation.stepper import Stepper
from hopfscope.core.schema import Complexes, Floats
from hopfscope.discretisation.discretisation import DiscreteSolution

_FIRST_STEP, _MOST_STEPS = 0.1, 80
_ARRIVED = 1e-3
"""A solution that is this near to the end of the line stands for the one there."""
_FADED = 0.05
"""A solution that has kept only this share of its swing is about to join a simpler one."""


@dataclass(frozen=True)
class _OnLine(CurveCondition):
    """The place has this `offset` along a `normal`. The surface may be upright there, as it is at a fold."""

    normal: tuple[float, float] = (0.0, 1.0)
    offset: float = 0.0

    def expansion(self, patch: Patch, angle: float) -> Complexes:
        places = np.array([one.place for one in (patch.point, patch.along, patch.aside)])
        return np.asarray(places @ self.normal - [self.offset, 0, 0] + 0j)


def carried_along_line(line: BranchPlane, start: Node[DiscreteSolution], place: Floats) -> Patch | None:
    """The patch at a place, unless the branch from a solution of the `line` toward it turns back or fades first."""
    first = line.patch_of(start)
    if first is None or (distance := float(np.linalg.norm(place - first.point.place))) < _ARRIVED:
        return first
    heading = (place - first.point.place) / distance
    normal = -heading[1], heading[0]
    problem = CurveProblem(_OnLine("fold", normal=normal, offset=float(place @ normal)))
    tangent = (
        first.along * -float(first.aside.place @ normal) + first.aside * float(first.along.place @ normal)
    ).unit()
    node = Node(replace(first.point, near=first), tangent if tangent.place @ heading > 0 else tangent * -1.0)
    stepper = Stepper(problem, node.state, _FIRST_STEP)
    for _ in range(_MOST_STEPS):
        patch, left, speed = node.state.near, (place - node.state.place) @ heading, node.tangent.place @ heading
        if patch is None or speed < -node.error or patch.swing < _FADED * first.swing:
            break
        if left < _ARRIVED:
            return patch
        node = stepper.advance(node, float((left - _ARRIVED / 2) / max(speed, left))).last
    return None

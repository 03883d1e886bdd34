"""The long orbits that stand for homoclinic loops.

Along a curve the orbit keeps its sharpness, which is about its period over the duration of its excursion. So the period
follows the time scale of the saddle, which grows without bound toward a Bogdanov–Takens point, and the mesh hardly has
to change. Wherever the place still depends on the period, the orbit is lengthened.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from hopfscope.branches.curves.conditions import CurveCondition
from hopfscope.branches.curves.plane import BranchPlane, Patch, is_stable_but
from hopfscope.continuation.problem import BranchEnded, Node
from hopfscope.continuation.stepper import Stepper, is_leaving_range
from hopfscope.core.schema import Complexes, Floats
from hopfscope.discretisation.discretisation import DiscreteSolution, Variation
from hopfscope.discretisation.piecewise.vector import PiecewiseVector

_AIMED_DRIFT, LARGEST_DRIFT = 1.5e-4, 5e-4
"""How far the place may move for each e-fold of the period: after a lengthening, and before one. What is left up to an
infinite period is half of that beside a saddle-node, and far less beside a saddle."""
_LONGER = 1.5
"""An orbit is long enough only if one with this many times its period is within the aimed drift of it."""
_FIRST_STEP, _MOST_STEPS = 0.05, 80
_STEP = 1e-4
"""The step of the difference quotients of the sharpness, relative to the swing."""
_SHARPENING = 0.25
"""If the sharpness grows as a lower power of the period, as where a density all but vanishes, the period is held."""
_SHARES, _LINGERING, _AT_REST = (0.1, 0.6), 4.5, 1e-8
"""The speeds that an orbit stays below for these shares of its period have the ratio 2.8 beside a saddle-node, where it
moves as a tangent. Beside a saddle the ratio is exponentially large, unless both are below the third number times the
top speed, and are rounding."""


def _collocated(solution: DiscreteSolution) -> PiecewiseVector:
    if not isinstance(solution, PiecewiseVector):
        raise BranchEnded("limit", "The orbit has too many modes for the mesh in time that a homoclinic loop needs.")
    return solution


def _sharpness(solution: DiscreteSolution) -> float:
    orbit = _collocated(solution)
    return math.log(orbit.holding(orbit.velocity).norm / orbit.part(Variation.IN_TIME).norm)


def _sharpness_expansion(patch: Patch) -> Floats:
    value, displaced = _sharpness(patch.node.state), patch.displaced(_STEP * patch.swing)
    return np.array([value, *((_sharpness(state) - value) / step for _, state, step in displaced)])


@dataclass(frozen=True)
class LoopCondition(CurveCondition):
    """The logarithm of the sharpness, or else of the frequency, is at this `level`."""

    level: float = 0.0
    holds_period: bool = False

    @classmethod
    def like(cls, patch: Patch) -> Self:
        value, slope, _ = _sharpness_expansion(patch)
        if -slope / patch.node.tangent.log_frequency > _SHARPENING:
            return cls("homoclinic", level=value)
        return cls("homoclinic", level=patch.node.state.log_frequency, holds_period=True)

    def expansion(self, patch: Patch, angle: float) -> Complexes:
        if self.holds_period:
            found = np.array([one.solution.log_frequency for one in (patch.point, patch.along, patch.aside)])
        else:
            found = _sharpness_expansion(patch)
        return np.asarray(found - [self.level, 0, 0] + 0j)

    def borders_stability(self, patch: Patch, angle: float) -> bool:
        return is_stable_but(patch.spectrum)


def drift_of(node: Node[DiscreteSolution]) -> float:
    """How far the parameter moves for each e-fold of the period."""
    return abs(node.tangent.fraction / node.tangent.log_frequency)


def lengthened(line: BranchPlane, node: Node[DiscreteSolution]) -> Node[DiscreteSolution]:
    """The first orbit further along the branch whose period is long enough."""
    trail = [node.reversed() if node.tangent.log_frequency > 0 else node]
    stepper = Stepper(line, node.state, _FIRST_STEP)
    for _ in range(_MOST_STEPS):
        if is_leaving_range(trail[-1]):
            raise BranchEnded("range", "It leaves the map.")
        trail.append(last := stepper.advance(trail[-1]).last)
        while trail[:-1] and max(drift_of(trail[0]), abs(trail[0].state.fraction - last.state.fraction)) > _AIMED_DRIFT:
            trail.pop(0)
        if trail[0].state.log_frequency - last.state.log_frequency > math.log(_LONGER):
            return trail[0]
    raise BranchEnded("stalled", "The parameters do not converge as the period of the orbit grows.")


def is_at_saddle_node(patch: Patch) -> bool:
    orbit = _collocated(patch.node.state)
    slopes = patch.line.family.transform.slopes(orbit.values.swapaxes(0, 1) @ (orbit.space.weights * orbit.space.one))
    relative = slopes / slopes.max(axis=1, keepdims=True)
    speeds = np.sqrt(((orbit.velocity**2 @ orbit.space.weights) * relative.T**2).sum(axis=1))
    order = speeds.argsort()
    low, high = np.interp(_SHARES, orbit.durations[order].cumsum(), speeds[order])
    return bool(_AT_REST * speeds.max() < high < _LINGERING * low)

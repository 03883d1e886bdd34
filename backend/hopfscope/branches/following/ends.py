"""The ends of a branch that show in its solutions. Each function raises `BranchEnded` if its own has been reached."""

from collections.abc import Sequence

import numpy as np

from hopfscope.branches.following.lingering import lingers_at_a_state
from hopfscope.branches.following.recording import FollowedPoint
from hopfscope.branches.records import BranchPoint
from hopfscope.branches.stability.spectrum import SolutionSpectrum
from hopfscope.continuation.problem import BranchEnded, Node
from hopfscope.continuation.stepper import is_leaving_range
from hopfscope.discretisation.discretisation import DiscreteSolution
from hopfscope.discretisation.family import ModelFamily

_STILL = 1e-4
"""The parameter has converged if it moves by less than this fraction while something else changes e-fold."""
_CREEPING = 1e-2
"""If it moves by less than this, it may be converging as slowly as a logarithm."""
_EXTINCT = 1e-4
"""A density has died out when it has shrunk by this factor."""
_NEUTRAL, _LARGE, _HUGE = 1e3, 1e5, 1e9
"""A species is unbounded when it has grown by such a factor: the first if growing is a neutral perturbation, and the
last if the parameter still creeps. In general the first is too small, because the spike of a relaxation cycle also
grows a thousandfold while the parameter stands still."""
_SAME_SOLUTION = 1e-3
"""Two solutions at one value of the parameter are the same if they are within this fraction of the amplitude."""
_SAME_EXTREMES = 0.03
"""The extremes of an orbit count as unchanged if they have moved by less than this fraction of their range."""
_UNPROVED_LOOP = (
    "the period seems to grow without bound, but the steady pattern at which the orbit lingers has not been computed, "
    "so this may be a canard beyond which the branch goes on"
)


def end_at_range(family: ModelFamily, node: Node[DiscreteSolution]) -> None:
    if is_leaving_range(node):
        raise BranchEnded("range", f"It leaves the range of {family.vary.name}.")


def end_if_closed(node: Node[DiscreteSolution], start: Node[DiscreteSolution]) -> None:
    """The start is a mark, so a closed loop has a solution exactly there. The phase of an orbit may have drifted."""
    if node.state.fraction != start.state.fraction or node.tangent.fraction * start.tangent.fraction <= 0:
        return
    if node.state.distance_up_to_phase(start.state) < _SAME_SOLUTION * min(1.0, start.state.amplitude):
        raise BranchEnded("closed", "It returns to its start: the branch is a closed loop.")


def magnitude(family: ModelFamily, state: DiscreteSolution) -> float:
    """The norm of the species that are not expanded as logarithms."""
    squares = np.where(family.transform.logarithmic, 0.0, state.means**2 + state.amplitudes**2)
    return float(np.sqrt(squares.mean()))


def end_at_infinity(family: ModelFamily, spectrum: SolutionSpectrum, followed: Sequence[FollowedPoint]) -> None:
    """End if the parameter has converged while the period, a species or its logarithm runs off.

    `followed` are the points of the branch so far, and the last of them has this `spectrum`.
    """
    node, points = spectrum.node, [one.point for one in followed]
    drift = abs(node.tangent.fraction)
    if drift < -_STILL * node.tangent.log_frequency and _only_slows_down(points):
        if node.state.is_patterned_orbit:
            followed[-1].doubts.append(_UNPROVED_LOOP)
        if node.state.is_patterned_orbit or lingers_at_a_state(family, points[-1], node.state.fraction):
            raise BranchEnded(
                "infinite-period", "The period grows without bound: the orbit nears a homoclinic or heteroclinic loop."
            )
    drift *= max(1.0, node.state.amplitude, magnitude(family, node.state))
    if drift > _CREEPING:
        return
    growth = _HUGE if drift > _STILL else _NEUTRAL if spectrum.is_trusted and spectrum.is_singular else _LARGE
    for species, is_density in zip(family.problem.model.species, family.problem.densities, strict=True):
        sizes = np.array([max(point.max[species], -point.min[species]) for point in points])
        if is_density and drift <= _STILL and sizes[-1] < _EXTINCT * sizes.max():
            raise BranchEnded("extinction", f"{species} dies out everywhere.")
        if sizes[-1] > growth * max(sizes[0], 1.0):
            raise BranchEnded("unbounded", f"{species} grows without bound.")


def _only_slows_down(points: Sequence[BranchPoint]) -> bool:
    """Whether the period has grown by half with the extremes unchanged. In most canard explosions they grow too."""
    last = points[-1]
    earlier = next((p for p in reversed(points) if 1.5 * (p.period or 0) < (last.period or 0)), None)
    return earlier is not None and all(
        max(abs(earlier.max[species] - high), abs(earlier.min[species] - last.min[species]))
        <= _SAME_EXTREMES * (high - last.min[species])
        for species, high in last.max.items()
    )

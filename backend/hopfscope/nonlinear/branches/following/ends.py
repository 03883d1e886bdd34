"""The ends of a branch that show in its solutions. Each function raises `BranchEnded` if its own has been reached."""

from collections.abc import Sequence

import numpy as np

from hopfscope.nonlinear.branches.balance.corrector import Node
from hopfscope.nonlinear.branches.balance.family import Family
from hopfscope.nonlinear.branches.ending import BranchEnded
from hopfscope.nonlinear.branches.schema import BranchPoint
from hopfscope.nonlinear.branches.series.state import State

_STILL = 1e-4
"""A parameter that moves by less than this share of its range while something else changes e-fold has converged."""


def end_at_range(family: Family, node: Node) -> None:
    if (node.state.share <= 0 and node.tangent.share <= 0) or (node.state.share >= 1 and node.tangent.share >= 0):
        raise BranchEnded("range", f"It leaves the range of {family.vary.name}.")


def end_if_closed(node: Node, start: Node) -> None:
    """The start is a mark, so a closed loop has a solution exactly there. The phase of an orbit may have drifted."""
    if node.state.share != start.state.share or node.tangent.share * start.tangent.share <= 0:
        return
    here, there = node.state, start.state
    if here.basis.is_periodic:
        here, there = (State(s.basis, np.abs(s.coefficients) + 0j, s.log_frequency) for s in (here, there))
    if (here - there).norm < 1e-3 * min(1.0, start.state.variation().norm):
        raise BranchEnded("closed", "It returns to its start: the branch is a closed loop.")


def end_at_infinity(node: Node, points: Sequence[BranchPoint]) -> None:
    """The parameter has converged while the period, a species or its logarithm runs off. `points` end at `node`."""
    drift = abs(node.tangent.share)
    if drift < -_STILL * node.tangent.log_frequency and _only_slows_down(points):
        raise BranchEnded(
            "infinite-period", "The period grows without bound: the orbit nears a homoclinic or heteroclinic loop."
        )
    if drift > _STILL / max(1.0, node.state.variation().norm):
        return
    for species in points[0].max:
        sizes = np.array([max(point.max[species], -point.min[species]) for point in points])
        if sizes[-1] < 1e-4 * sizes.max():
            raise BranchEnded("extinction", f"{species} dies out everywhere.")
        if sizes[-1] > 1e5 * sizes[:4].max() > 0:
            raise BranchEnded("unbounded", f"{species} grows without bound.")


def _only_slows_down(points: Sequence[BranchPoint]) -> bool:
    """Whether the period has grown by half with the extremes unchanged. In a canard explosion they grow with it."""
    last = points[-1]
    earlier = next((p for p in reversed(points) if 1.5 * (p.period or 0) < (last.period or 0)), None)
    return earlier is not None and all(
        max(abs(earlier.max[species] - high), abs(earlier.min[species] - last.min[species]))
        <= 0.03 * (high - last.min[species])
        for species, high in last.max.items()
    )

"""Whether another branch passes through a point, and whether it meets this one in a pitchfork."""

import math
from collections.abc import Iterator
from dataclasses import replace

from hopfscope.branches.corrector import Corrector
from hopfscope.branches.following.inertia import slope_sign
from hopfscope.branches.following.location import Crossing
from hopfscope.branches.following.switching import BranchSwitch, switch_at_crossing
from hopfscope.continuation.problem import Node

_DISTANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
"""The other branch is looked for at these distances from the point. The first that works is the best conditioned."""
_FLATTEST = 20.0
"""This is the cotangent of the smallest angle between two branches that are told apart."""
_LOPSIDED = 0.02
"""In a pitchfork the slopes of the parameter on the two sides cancel, to within this fraction of their difference."""


def confirm_branch_point(crossing: Crossing) -> Crossing | None:
    """The branch point with `pitchfork` set, or None if no other branch is found there.

    A perturbation outside class 0 breaks a symmetry, and that alone implies a branch, and in most classes a pitchfork.
    Otherwise the other branch is computed on both sides, and the point is a pitchfork if one of the two branches turns
    back. Where both do, a fold and a pitchfork have been taken for one point.
    """
    if crossing.spectrum.equation.forces_pitchfork(crossing.symmetry_class):
        return replace(crossing, pitchfork=True)
    corrector = crossing.spectrum.corrector
    verdicts = _turns_back(corrector, switch_at_crossing(corrector, crossing), crossing.spectrum.node)
    if (turns := next(verdicts, None)) is None:
        return replace(crossing, pitchfork=False) if crossing.symmetry_class else None
    if crossing.pitchfork:
        return None if turns else crossing
    # Far out on a small loop, Newton's method may have found different arcs on the two sides.
    return replace(crossing, pitchfork=turns or next(verdicts, False))


def _turns_back(corrector: Corrector, switch: BranchSwitch, own: Node) -> Iterator[bool]:
    """Whether the other branch turns back, as seen from each distance at which it is found on both sides."""
    for distance in _DISTANCES:
        if (ahead := _beside(corrector, switch, distance)) and (behind := _beside(corrector, switch, -distance)):
            if abs((ahead.state - behind.state).unit().dot(own.tangent)) > _FLATTEST / math.hypot(_FLATTEST, 1):
                # That is this branch itself, as is found at a fold that is too flat for the parameter to show it.
                return
            if not any(slope_sign(node, corrector.has_kink) for node in (own, ahead, behind)):
                # So is this, in a canard explosion, where the chord is far from the tangent once a jump has shifted.
                return
            slopes = ahead.tangent.fraction, behind.tangent.fraction
            yield abs(slopes[0] + slopes[1]) < _LOPSIDED * abs(slopes[0] - slopes[1])


def _beside(corrector: Corrector, switch: BranchSwitch, distance: float) -> Node | None:
    guess = switch.state + switch.direction * distance
    node = corrector.correct(guess, switch.direction, patience=12)
    return node if node and (node.state - guess).norm < _FLATTEST * abs(distance) else None

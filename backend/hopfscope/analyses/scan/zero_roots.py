"""The points of a scan at which mode 0 has a zero root: folds, transcritical points and pitchforks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from hopfscope.analyses.scan.schema import BifurcationType
from hopfscope.core.schema import Floats
from hopfscope.critical.arclength import CurveEnd
from hopfscope.critical.branch_points import is_pitchfork, nullity
from hopfscope.critical.chebyshev_branch import ChebyshevBranch
from hopfscope.critical.events import Event
from hopfscope.critical.family import ParameterFamily
from hopfscope.critical.polynomial_block import PIECE_DEGREE, PIECE_NODES, value_and_slope_at_zero
from hopfscope.critical.solution_curve import STANDING
from hopfscope.spectrum.blocks import UNIFORM

_CLEARLY_APART = 1e-6
"""Values of the parameter that differ by this fraction of its range surely differ by more than rounding."""
_SAME_POINT = 1e-4
"""Within this length along the branch, the zeros of a determinant that only touches zero are one."""
_SMOOTH_TURN = 1e-2 * _SAME_POINT
"""Over that length the parameter moves by less than this at a fold, where it is stationary, but not at a corner."""
_BESIDE_A_FOLD = 1e-3
"""The directions of the parameter are compared this fraction of a piece before and after a zero root."""


def bifurcation_type(family: ParameterFamily, event: Event, point: Floats) -> BifurcationType:
    """The parameter turns back both at a fold and on the side branch of a pitchfork, but only a fold's root crosses."""
    if event.omega > 0 or not family.is_uniform(event.block):
        return "hopf" if event.omega > 0 else "turing"
    if event.turns:
        return "fold" if event.change else "pitchfork"
    return "pitchfork" if is_pitchfork(family, point) else "transcritical"


def is_bifurcation(family: ParameterFamily, event: Event) -> bool:
    """A root that only touches the axis makes no bifurcation, but two that cross it in opposite directions do."""
    return bool(event.change or (event.is_singular and (event.turns or nullity(family, event.point) > 1)))


def _turning_positions(branch: ChebyshevBranch) -> Iterator[float]:
    """Where the parameter turns back by more than rounding."""
    pieces = len(branch.points)
    positions = np.append(np.add.outer(np.arange(pieces), PIECE_NODES[:-1]), pieces)
    fractions = np.append(branch.fractions[:, :-1], branch.fractions[-1, -1])

    def slope(position: float) -> float:
        return float(branch.at(position, 1)[0])

    extreme, direction = 0, 0.0
    for i, fraction in enumerate(fractions.tolist()):
        move = fraction - fractions[extreme]
        if direction * move > 0:
            extreme = i
        elif abs(move) > STANDING:
            if direction:
                before, after = positions[extreme - 1], positions[extreme + 1]
                yield brentq(slope, before, after) if slope(before) * slope(after) < 0 else positions[extreme]
            extreme, direction = i, np.sign(move)


def with_turning_points(branch: ChebyshevBranch, events: list[Event]) -> list[Event]:
    """The events, checked against the places where the parameter turns back.

    A zero root is a fold only at such a place. Where the Jacobian is singular there but its determinant keeps its
    sign, the branch is the side branch of a pitchfork, which becomes one event that changes no count.
    """

    def is_at(position: float, others: list[float]) -> bool:
        return any(branch.distance(position, other) < _SAME_POINT for other in others)

    def turns_back(position: float) -> bool:
        beside = np.clip([position - _BESIDE_A_FOLD, position + _BESIDE_A_FOLD], 0, len(branch.points))
        return bool(branch.at(beside, 1)[:, 0].prod() < 0) or is_at(position, turns)

    crossings = [event.position for event in events if event.is_singular and event.change]
    events = [event for event in events if event.change or not (event.is_singular and is_at(event.position, crossings))]
    turns = list(_turning_positions(branch))
    for turn in turns:
        near, point = (
            [event for event in events if event.is_singular and is_at(event.position, [turn])],
            branch.at(turn),
        )
        is_smooth = np.ptp(branch.at([*branch.beside(turn, _SAME_POINT), turn])[:, 0]) < _SMOOTH_TURN
        # Two folds that are about to meet in a cusp have a turning point each.
        is_alone = not is_at(turn, [other for other in turns if other != turn])
        if sum(event.change for event in near) == 0 and is_smooth and is_alone and nullity(branch.family, point):
            events = [
                *(event for event in events if event not in near),
                Event(UNIFORM, turn, 0.0, 0, point, turns=True),
            ]
    return [replace(event, turns=turns_back(event.position)) if event.turns else event for event in events]


def last_moving(branch: ChebyshevBranch, end: int) -> int:
    """The piece nearest to the start (0) or to the end (−1) whose middle has another value of the parameter.

    Where a density dies out like a high root of the parameter's distance, as in Mackey and Glass's equation, the
    parameter stands still on the pieces beyond, and the root that is about to cross is lost in rounding there.
    """
    pieces = np.arange(len(branch.points))[:: -1 if end else 1]
    moves = np.abs(branch.fractions[pieces, PIECE_DEGREE // 2] - branch.fractions[end, end])
    return int(pieces[np.argmax(moves > _CLEARLY_APART)])


def extinctions(branch: ChebyshevBranch) -> dict[Event, int]:
    """The branch points at which a density reaches zero, each with the end of the branch (0 or −1) that it is.

    A density may also reach zero with no root at zero, if it was declared one and its equation lets it turn negative.
    That is no bifurcation.
    """
    found, pieces = {}, len(branch.points)
    for end in (0, -1):
        if branch.curve.ends[end] != CurveEnd.VANISHED or not nullity(branch.family, branch.curve.limit_point(end)):
            continue
        piece = last_moving(branch, end)
        (polynomial,) = branch.polynomials(UNIFORM, np.array([piece]))
        value, slope = value_and_slope_at_zero(polynomial, -end if piece == end % pieces else 0.5)
        # One step of Newton's method from 0 tells on which side the root lies that is about to cross.
        gained = 1 if value * slope > 0 else -1
        position, change = (float(pieces), gained) if end else (0.0, -gained)
        found[Event(UNIFORM, position, 0.0, change, branch.points[end, end])] = end
    return found

"""Natural-parameter continuation of a steady state along a straight line, with Newton's method as the corrector.

A map asks for the state at up to a million given points, and for nothing beyond a fold. So these steps are compiled and
are taken in the parameter, not in arclength. A test checks that they stay on the branch that `Stepper` follows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.states.newton import StateKind, evaluate_equations, find_newton_step, newton
from hopfscope.states.program import Mask, SignConstraint, StateProgram

LARGEST_CORRECTION = 0.04
"""Newton's method may move a predicted species by this fraction of its size. Further off it may be on another sheet."""
SMALL_DENSITY, _SMALL_SIGNED = 1e-3, 0.3
"""These are added to the size of a species, since one that passes through zero has no size of its own there."""
SAME_SPECIES = 1e-7
"""Values of a species that agree to this fraction are equal. Near a fold a state has only half of its digits."""

_CORRECTION_AT_A_CROSSING = 2e-4
"""Where det J changes sign, a larger correction means a leap to the partner at a fold rather than a branch point."""
_PROBE = 1e-5
"""The tangent is the Newton step after a move by this fraction of the line, divided by the fraction."""
_TURNED = 0.9
"""A tangent that misses by all of the chord is that of a symmetric state, reached from its pitchfork's side branch."""
_UNEVEN = 4.0
"""A branch may bend this many times more at the end of a step than at its start. Toward a fold it bends ever more."""
_STALLED = 1e-4
"""Steps this much shorter than the way behind and the way ahead are closing in on a fold."""
_ATTEMPTS, _CAREFUL_ATTEMPTS = 12, 300


class ParameterLine(NamedTuple):
    """The straight line between two points, each of which holds the values of the varied parameters."""

    start: Floats
    end: Floats


@compiled(allocates=False)
def _set_point(point: Floats, line: ParameterLine, fraction: float) -> None:
    for i in range(len(point)):
        point[i] = line.end[i] - (1 - fraction) * (line.end[i] - line.start[i])


@compiled(allocates=False, inline=True)
def find_tangent(program: StateProgram, line: ParameterLine, fraction: float, state: Floats, tangent: Floats) -> None:
    """Write the derivative of the state with respect to the fraction of the line."""
    _set_point(program.trial_point, line, fraction + _PROBE)
    evaluate_equations(program, program.trial_point, state)
    find_newton_step(program, state, program.proportional)
    for i in range(len(state)):
        tangent[i] = program.step[i] / _PROBE


@compiled(allocates=False)
def _is_admissible(state: Floats, constraints: NDArray[np.int8]) -> bool:
    for i in range(len(state)):
        is_allowed = state[i] > 0 if constraints[i] == SignConstraint.POSITIVE else state[i] >= 0
        if not (np.isfinite(state[i]) and (is_allowed or constraints[i] == SignConstraint.NONE)):
            return False
    return True


@compiled(allocates=False, inline=True)
def _size(is_density: bool, value: float, other: float) -> float:
    return abs(value) + abs(other) + (SMALL_DENSITY if is_density else _SMALL_SIGNED)


@compiled(allocates=False, inline=True)
def _is_near(program: StateProgram, state: Floats, slope: Floats, step: float, allowed: float, predicted: bool) -> bool:
    """Whether each species of the trial state is near its prediction, or near its old value if that was the guess."""
    for i in range(len(state)):
        moved = program.trial_state[i] - state[i]
        limit = allowed * _size(program.densities[i], state[i], program.trial_state[i])
        if not (abs(moved - step * slope[i]) <= limit or (not predicted and abs(moved) <= limit)):
            return False
    return True


@compiled(allocates=False, inline=True)
def _is_smooth(program: StateProgram, state: Floats, slope: Floats, new_slope: Floats, step: float) -> bool:
    """Whether the tangent at the trial state misses the chord by not much more than the tangent at `state` does.

    On one branch both miss it by the same term of second order, whereas another branch has another slope.
    """
    before, after, length = 0.0, 0.0, 0.0
    for i in range(len(state)):
        chord, size = program.trial_state[i] - state[i], _size(program.densities[i], state[i], program.trial_state[i])
        before = max(before, abs(step * slope[i] - chord) / size)
        miss = abs(step * new_slope[i] - chord) / size
        after = max(after, miss if miss < np.inf else np.inf)
        length = max(length, abs(chord) / size)
    return after <= min(_UNEVEN * before + LARGEST_CORRECTION * length + SAME_SPECIES, _TURNED * length + _STALLED)


@compiled(allocates=False, inline=True)
def _predict(program: StateProgram, state: Floats, slope: Floats, step: float, use_slope: bool) -> bool:
    """Guess the trial state from the slope if that is wanted and admissible, and return whether it was."""
    trial = program.trial_state
    for i in range(len(state)):
        trial[i] = state[i] + step * slope[i]
    if use_slope and _is_admissible(trial, program.constraints):
        return True
    for i in range(len(state)):
        trial[i] = state[i]
    return False


@compiled(allocates=False)
def advance_state(
    program: StateProgram, line: ParameterLine, state: Floats, kind: int, slope: Floats, careful: bool
) -> int:
    """Continue `state`, of this `StateKind`, along the line in place, and return its kind at the end.

    `slope` is the expected change of the state over the whole line, and is overwritten. Only `careful` steps are sure
    not to leap over a fold or a pole, and to stay on their own branch where two branches cross.
    """
    trial, tangent, done, step = program.trial_state, program.step, 0.0, 1.0
    for attempt in range(_CAREFUL_ATTEMPTS if careful else _ATTEMPTS):
        fraction = min(done + step, 1.0)
        step = fraction - done
        _set_point(program.trial_point, line, fraction)
        # At a singular state the tangent means nothing, so every third attempt does without it until one succeeds.
        predicted = _predict(program, state, slope, step, attempt % 3 != 2 or (careful and done > 0))
        reached = newton(program, program.trial_point, trial)
        crosses = min(kind, reached) == StateKind.SADDLE and max(kind, reached) == StateKind.NO_SADDLE
        allowed = _CORRECTION_AT_A_CROSSING if crosses else LARGEST_CORRECTION
        accepted = reached != StateKind.FAILED and (
            not careful or _is_near(program, state, slope, step, allowed, predicted)
        )
        if accepted and not _is_admissible(trial, program.constraints):
            break
        if accepted and careful:
            find_tangent(program, line, fraction, trial, tangent)
            if not _is_smooth(program, state, slope, tangent, step):
                accepted, reached = fraction == 1 and step < _STALLED, StateKind.SINGULAR.value
        if accepted:
            for i in range(len(state)):
                slope[i] = tangent[i] if careful else (trial[i] - state[i]) / step
                state[i] = trial[i]
            if fraction == 1:
                return reached
            done, step, kind = fraction, 2 * step, reached
        else:
            step /= 3
            if step < _STALLED * max(min(done, 1 - done), _STALLED**2):
                break
    return StateKind.FAILED.value


def continue_state(
    program: StateProgram, start: Floats, end: Floats, state: Floats, free: Mask | None = None
) -> Floats | None:
    """What `state` becomes on the straight line from the point `start` to `end`, or None if its branch ends before.

    If `free` is given, the state stays on that face instead of obeying the program's constraints.
    """
    program, line = program if free is None else program.on_face(free), ParameterLine(start, end)
    moved, slope = state.copy(), np.empty(len(state))
    find_tangent(program, line, 0.0, moved, slope)
    kind = advance_state(program, line, moved, StateKind.UNKNOWN.value, slope, True)
    return None if kind == StateKind.FAILED else moved

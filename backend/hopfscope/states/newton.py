"""Newton's method for a constant steady state.

Species may be held at zero, on a face of the cone of non-negative densities. All the equations must hold there too.
A residual is always measured as a fraction of its magnitude, which is the sum of the moduli of its terms.

A call passes every array of a `StateProgram` on the stack, which can take longer than an iteration. The functions of
the inner loop are therefore inlined, or take only the arrays that they need.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.expressions.tape import execute_point
from hopfscope.numerics.elimination import solve_augmented
from hopfscope.numerics.tolerances import ACCURACY, COINCIDENT, NEGLIGIBLE, ROUNDING, TINY
from hopfscope.states.program import Mask, SignConstraint, StateProgram

STATE_ITERATIONS = 40
SMALL_RESIDUAL = 1e-6
"""Only a residual below this belongs to a steady state. Steps also vanish where surplus equations stay unsolved."""

_EXACT = ROUNDING / 4
"""A residual this small is within a few units in the last place of its terms, so no step can lower it."""
_NEARLY_ZERO = 1e-60
"""A species is given this value in place of 0 to take the limit of 0/0. Its fifth power does not yet underflow."""
_VANISHING = _NEARLY_ZERO**0.25
"""In that limit, an equation whose magnitude is below this tends to zero with the species."""
_LEAST_MAGNITUDE = 1e-200
"""An equation with a smaller magnitude is not divided by it, since its gradient might overflow."""
_INVISIBLE = 1e-13
"""A density whose part in every equation is below this fraction has no more effect on them than rounding has."""
SWAMPED = 1e-11
"""A term below this fraction of its equation may be all that keeps the Jacobian from being singular."""
_SLACK_COUPLING = 1e-3
"""The weight of a slack variable in the equations of other species, which is small so as to leave those solved."""
_RESIDUAL, _MAGNITUDE = -2, -1
"""The last two columns of the program's `values`."""


class StateKind(IntEnum):
    """The outcome of correcting or continuing a state. J is the Jacobian of its equations."""

    FAILED = 0
    SADDLE = 1
    """Either det(−J) ≤ 0, or a species is held at zero."""
    NO_SADDLE = 2
    SINGULAR = 3
    """The state lies on a fold or on a crossing of branches, and so has no tangent."""
    UNKNOWN = 4
    """The state has not been classified."""


class EquationValues(NamedTuple):
    jacobian: Floats
    residuals: Floats
    magnitudes: Floats


@compiled(allocates=False)
def _evaluate(
    code: NDArray[np.int32], outputs: NDArray[np.int32], registers: Floats, values: Floats, point: Floats, state: Floats
) -> float:
    """Where an equation is 0/0 on a face, its limit from inside the cone is taken."""
    count = len(state)
    for i in range(len(point)):
        registers[count + i] = point[i]
    for as_limit in range(2):
        for i in range(count):
            registers[i] = _NEARLY_ZERO if as_limit and state[i] == 0 else state[i]
        execute_point(code, registers)
        largest, total = 0.0, 0.0
        for i in range(count):
            for j in range(count + 2):
                values[i, j] = registers[outputs[i * (count + 2) + j]]
                total += values[i, j]
            if as_limit and values[i, _MAGNITUDE] < _VANISHING:
                values[i, _RESIDUAL] = 0.0
            if values[i, _RESIDUAL] != 0:
                largest = max(largest, abs(values[i, _RESIDUAL]) / values[i, _MAGNITUDE])
        if np.isfinite(total):
            return largest
    return np.inf


@compiled(allocates=False, inline=True)
def evaluate_equations(program: StateProgram, point: Floats, state: Floats) -> float:
    """Fill the program's `values`, and return the largest residual, or infinity if a value is undefined."""
    return _evaluate(program.code, program.outputs, program.registers, program.values, point, state)


def equations_at(program: StateProgram, point: Floats, state: Floats) -> EquationValues:
    evaluate_equations(program, point, state.copy())
    values = program.values.copy()
    return EquationValues(values[:, :_RESIDUAL], values[:, _RESIDUAL], values[:, _MAGNITUDE])


@compiled(allocates=False, inline=True)
def linearise_equation(values: Floats, state: Floats, i: int, per_capita: bool, gradient: Floats) -> float:
    """Write the gradient of f_i from the program's `values`, and return f_i.

    With `per_capita` it is u_i times the gradient of f_i/u_i, so that the face u_i = 0 does not attract the iteration.
    """
    for j in range(len(state)):
        gradient[j] = values[i, j]
    if per_capita and state[i] != 0:
        gradient[i] -= values[i, _RESIDUAL] / state[i]
    return float(values[i, _RESIDUAL])


@compiled(allocates=False, inline=True)
def _fill_system(
    values: Floats, state: Floats, per_capita: Mask, moving: Mask, system: Floats, gradient: Floats
) -> None:
    """Write the linearised equations, each divided by its magnitude, with the columns of the moving species first.

    Every other species gives its column to a slack variable, which takes up that species' own equation. Sometimes it
    is another equation that is redundant, so the slack enters those too, through a Cauchy matrix: all its minors are
    regular. Wherever the equations are consistent, the slack comes out as zero.
    """
    count = len(state)
    for i in range(count):
        weight = 1 / values[i, _MAGNITUDE] if values[i, _MAGNITUDE] > _LEAST_MAGNITUDE else 1.0
        system[i, count] = -weight * linearise_equation(values, state, i, per_capita[i], gradient)
        column, slack_column = 0, count - 1
        for j in range(count):
            if moving[j]:
                system[i, column] = weight * gradient[j]
                column += 1
            else:
                system[i, slack_column] = 1.0 if i == j else _SLACK_COUPLING / (i - j + 0.5)
                slack_column -= 1


@compiled(allocates=False)
def _solve(values: Floats, state: Floats, per_capita: Mask, moving: Mask, system: Floats, step: Floats) -> int:
    """On a continuum of states the column of some species depends on the earlier ones. That species stops moving."""
    count = len(state)
    for _ in range(count + 1):
        _fill_system(values, state, per_capita, moving, system, step)
        determinant, column = solve_augmented(system), 0
        for j in range(count):
            if moving[j] and system[column, column] == 0:
                moving[j] = False
                break
            step[j] = system[column, count] if moving[j] else 0.0
            column += moving[j]
        else:
            is_positive = column == count and (determinant < 0 if count % 2 else determinant > 0)
            return StateKind.NO_SADDLE.value if is_positive else StateKind.SADDLE.value
    return StateKind.SADDLE.value


@compiled(allocates=False, inline=True)
def find_newton_step(program: StateProgram, state: Floats, per_capita: Mask) -> int:
    """Compute the program's `step` from its `values`, and return `SADDLE` or `NO_SADDLE`."""
    for j in range(len(state)):
        program.moving[j] = program.constraints[j] != SignConstraint.HELD_AT_ZERO
    return _solve(program.values, state, per_capita, program.moving, program.system, program.step)


@compiled(allocates=False, inline=True)
def _has_invisible_density(program: StateProgram, point: Floats, state: Floats) -> bool:
    """Whether some density shows in no equation. Such a state really lies on a face, or at infinity."""
    count, values = len(state), program.values
    for j in range(count):
        shows = state[j] == 0 or not program.densities[j]
        for i in range(count):
            shows |= abs(values[i, j] * state[j]) > _INVISIBLE * values[i, _MAGNITUDE]
        if not shows:
            # At a multiple root the slopes vanish too, but there doubling the density changes the residual.
            state[j] *= 2
            doubled = evaluate_equations(program, point, state)
            state[j] /= 2
            if abs(doubled - evaluate_equations(program, point, state)) < NEGLIGIBLE:
                return True
    return False


@compiled(allocates=False)
def is_swamped(program: StateProgram, point: Floats, state: Floats) -> bool:
    """Whether larger terms hide all those of some large species, so that any value of it would seem steady.

    That is so for the temperature of a reactor once its exponential has used up the reactant to the last bit.
    """
    evaluate_equations(program, point, state)
    for j in range(len(state)):
        occurs, shows = False, abs(state[j]) <= 1
        for i in range(len(state)):
            occurs |= program.values[i, j] != 0
            shows |= abs(program.values[i, j] * state[j]) > SWAMPED * program.values[i, _MAGNITUDE]
        if occurs and not shows:
            return True
    return False


@compiled(allocates=False, inline=True)
def add_step(state: Floats, step: Floats) -> bool:
    """Add the step to the state, and return whether it was so small that the next would be lost in rounding."""
    is_last = True
    for i in range(len(state)):
        is_last &= abs(step[i]) <= ACCURACY * abs(state[i])
        state[i] = 0.0 if abs(state[i] + step[i]) < NEGLIGIBLE * abs(step[i]) else state[i] + step[i]
    return is_last


@compiled(allocates=False, inline=True)
def _relative_size(step: Floats, state: Floats, densities: Mask) -> float:
    """The largest step of a density relative to its size, or of the other species relative to the largest of them."""
    size, signed_size, signed_step = 0.0, TINY, 0.0
    for i in range(len(state)):
        change = abs(step[i])
        if not densities[i]:
            signed_size, signed_step = max(signed_size, abs(state[i]) + change), max(signed_step, change)
        elif change > 0:
            size = max(size, change / (abs(state[i]) + change))
    return max(size, signed_step / signed_size)


@compiled(allocates=False, inline=True)
def _contracts(size: float, previous: float, iteration: int, residual: float) -> bool:
    """Whether a step of this relative size is enough shorter than the previous one.

    The second step must be less than half of the first, which shows that the guess was close. Later ones may shrink
    slowly, as they do at a multiple root. A species that is heading for zero moves by all of its value each time, and
    is given four steps to arrive.
    """
    rate = 0.4 if iteration == 1 and residual > COINCIDENT else 0.8
    return size <= rate * previous or (size > 0.9 and iteration < 4)


@compiled(allocates=False)
def newton(program: StateProgram, point: Floats, state: Floats) -> int:
    """Correct `state` in place, and return its `StateKind`.

    The iteration fails as soon as it stops contracting, so that it cannot leap to another branch.
    """
    step, previous = program.step, np.inf
    for iteration in range(STATE_ITERATIONS):
        residual = evaluate_equations(program, point, state)
        if not residual < np.inf:
            break
        is_spurious = residual < SMALL_RESIDUAL and _has_invisible_density(program, point, state)
        kind = find_newton_step(program, state, program.proportional)
        outcome = StateKind.FAILED.value if is_spurious else kind
        # Where large terms cancel, a residual at their rounding can still hide an error, which the step shows.
        still_converges = ACCURACY < _relative_size(step, state, program.densities) < 0.1 * min(1.0, previous)
        if (residual <= _EXACT and not still_converges) or (add_step(state, step) and residual < SMALL_RESIDUAL):
            return outcome
        size = _relative_size(step, state, program.densities)
        if not _contracts(size, previous, iteration, residual):
            return outcome if residual <= _EXACT else StateKind.FAILED.value
        previous = size
    return StateKind.FAILED.value


def correct_state(program: StateProgram, point: Floats, state: Floats, free: Mask) -> bool:
    """Move the `free` species of `state` onto the steady state close by, and return whether there is one."""
    return newton(program.on_face(free), point, state) != StateKind.FAILED

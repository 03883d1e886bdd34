"""The search for islands: closed sheets of steady states that may be too small to cover any node of a grid.

With the parameters free there are more unknowns than equations, and the Gauss–Newton method takes the shortest step
that solves the linearised ones. An island then attracts starts from far around it, however small it is.
"""

import math
from collections.abc import Sequence

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Axis, Floats
from hopfscope.numerics.elimination import shortest_solution
from hopfscope.numerics.tolerances import NEGLIGIBLE
from hopfscope.states.newton import evaluate_equations, linearise_equation
from hopfscope.states.program import Mask, StateProgram

_STARTS = 64
_ITERATIONS = 60
"""Many are needed, since each only halves the distance to a small island."""
_DIFFERENCE = 1e-7
"""The step of the one-sided differences in the parameters, which is near the square root of the rounding error."""
_PARAMETER_WEIGHT = 0.3
"""Moving a parameter by this fraction of its range counts as much as changing a species by its own size."""
_LONGEST_STEP = 0.9
"""No unknown moves by more than this fraction of its size in one iteration."""
_EXTREME = 1e12
"""A species this far from its unit is on its way to zero or to infinity."""
_PLASTIC = 1.324717957244746
"""The multiples of this number's inverse powers cover a square evenly."""


@compiled(allocates=False)
def _linearise(program: StateProgram, point: Floats, state: Floats, sizes: Floats, table: Floats) -> None:
    """Write [∂f/∂u, ∂f/∂p | f] from the latest evaluation, with the unknowns in units of their `sizes`."""
    count = len(state)
    for i in range(count):
        table[i, -1] = linearise_equation(program.values, state, i, program.proportional[i], table[i])
        for j in range(count):
            table[i, j] *= sizes[j]
    for k in range(len(point)):
        value = point[k]
        point[k] += _DIFFERENCE * sizes[count + k]
        evaluate_equations(program, point, state)
        point[k] = value
        for i in range(count):
            residual = linearise_equation(program.values, state, i, False, program.step)
            table[i, count + k] = (residual - table[i, -1]) / _DIFFERENCE


@compiled
def _gauss_newton(program: StateProgram, low: Floats, high: Floats, point: Floats, state: Floats) -> bool:
    """Move the point, between `low` and `high`, and the state until that is steady, and return whether it is."""
    count, unknowns, densities = len(state), len(state) + len(point), program.densities
    table, step, sizes = np.empty((count, unknowns + 1)), np.empty(unknowns), np.empty(unknowns)
    for k in range(len(point)):
        sizes[count + k] = _PARAMETER_WEIGHT * (high[k] - low[k])
    for _ in range(_ITERATIONS):
        residual = evaluate_equations(program, point, state)
        if not NEGLIGIBLE < residual < np.inf:
            return residual <= NEGLIGIBLE
        for j in range(count):
            # The densities on a small island are as small as the square of its radius.
            sizes[j] = math.sqrt(state[j] * (state[j] + 1)) if densities[j] else abs(state[j]) + 1
        _linearise(program, point, state, sizes, table)
        shortest_solution(table, step)
        damping = 1.0
        for j in range(unknowns):
            damping = max(damping, abs(step[j]) / _LONGEST_STEP)
        for j in range(count):
            state[j] = max(state[j] + step[j] * sizes[j] / damping, state[j] / 10 if densities[j] else -math.inf)
            if not (abs(state[j]) < _EXTREME and (state[j] > 1 / _EXTREME or not densities[j])):
                return False
        for k in range(len(point)):
            point[k] = min(max(point[k] + step[count + k] * sizes[count + k] / damping, low[k]), high[k])
    return False


def find_islands(
    program: StateProgram, axes: Sequence[Axis], is_parameter: Mask, starts: Floats
) -> tuple[Floats, Floats]:
    """Some places[state, axis] within the axes, and a steady state at each. Not every axis need vary a parameter."""
    fractions = (0.5 + np.arange(1, _STARTS + 1) / _PLASTIC ** np.arange(1, len(axes) + 1)[:, None]) % 1
    places = np.column_stack([axis.at(along) for axis, along in zip(axes, fractions, strict=True)])
    low, high = np.array([(axis.start, axis.end) for axis in axes], dtype=np.float64)[is_parameter].T.copy()
    points, states = places[:, is_parameter].copy(), starts[:_STARTS].copy()
    found = [_gauss_newton(program, low, high, point, state) for point, state in zip(points, states, strict=True)]
    places[:, is_parameter] = points
    return places[found], states[found]

"""The offsets with which the conditions hold at a point of the boundary, by Newton's method.

An interval has two such points. In the plane there is one at each end of every line of cells that meets a wall.

Only the present values get an offset. A past one met the conditions in its own time, or is the history as it was given.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.line.program import EndProgram
from hopfscope.expressions.tape import execute_point

_ITERATIONS = 60
"""Far from the root of a power, each iteration gains only a fixed factor."""
_CONVERGED, _NOISE = 1e-9, 1e-14
"""A relative step below the first leaves only rounding. One below the second, in the model's own units, is rounding."""


class EndState(NamedTuple):
    program: EndProgram
    lifts: Floats
    """lifts[side, input] is what a unit offset of its species adds to each input."""
    registers: Floats
    """registers[point, register], as the last iteration left them."""
    inner: Floats
    """inner[point, input] is each input without any offset."""
    offsets: Floats
    """offsets[point, species]"""
    systems: Floats
    """systems[point] is [I | M⁻¹], for the derivative M of the residuals by the offsets."""


def end_state(program: EndProgram, lifts: Floats, registers: Floats) -> EndState:
    """lifts[side, stencil] is what a unit offset adds to the present value of a species, as that stencil reads it."""
    inputs, points, count = program.inputs, len(registers), program.residuals.shape[1]
    is_lifted = (inputs["channel"] < count) & (inputs["delay"] == 0)
    room = (np.zeros((points, *shape)) for shape in ((len(inputs),), (count,), (count, 2 * count)))
    return EndState(program, np.ascontiguousarray(lifts[:, inputs["stencil"]] * is_lifted), registers.copy(), *room)


@compiled(allocates=False)
def _reduce(system: Floats) -> None:
    """Gauss–Jordan elimination. A pivot of 0 is taken for 1, which moves the iteration off a singular point."""
    count, width = system.shape
    for k in range(count):
        best = k
        for row in range(k + 1, count):
            best = row if abs(system[row, k]) > abs(system[best, k]) else best
        pivot = system[best, k] if system[best, k] != 0 else 1.0
        for j in range(width):
            entry = system[best, j]
            system[best, j] = system[k, j]
            system[k, j] = entry / pivot
        for row in range(count):
            factor = system[row, k] if row != k else 0.0
            for j in range(width):
                system[row, j] -= factor * system[k, j]


@compiled(allocates=False)
def meet_conditions(ends: EndState, point: int, side: int, code: NDArray[np.int32], size: float) -> None:
    """Set the offsets at a point of a side, where the species have this `size`. They are NaN if none is found."""
    registers, offsets, system = ends.registers[point], ends.offsets[point], ends.systems[point]
    inputs, partials, residuals = ends.program.inputs, ends.program.partials, ends.program.residuals[side]
    count, lifts = len(offsets), ends.lifts[side]
    offsets.fill(0.0)
    for iteration in range(_ITERATIONS):
        for r in range(len(inputs)):
            registers[r] = ends.inner[point, r]
            if lifts[r] != 0:
                registers[r] += lifts[r] * offsets[inputs[r].channel]
        execute_point(code, registers)
        system.fill(0.0)
        for j in range(count):
            system[j, j], system[j, count + j] = residuals[j] < 0, 1.0
        for k in range(len(partials)):
            read, slope = inputs[partials[k].input], registers[partials[k].register]
            if partials[k].side == side and read.delay == 0 and math.isfinite(slope):
                system[partials[k].species, read.channel] += slope * lifts[partials[k].input]
        _reduce(system)
        longest = 0.0
        for j in range(count):
            step = 0.0
            for other in range(count):
                if residuals[other] >= 0:
                    step -= system[j, count + other] * registers[residuals[other]]
            offsets[j] += step
            longest, size = longest + abs(step), max(size, abs(offsets[j]))
        if longest <= _CONVERGED * size or (iteration > 1 and longest <= _NOISE):
            return
    offsets.fill(np.nan)

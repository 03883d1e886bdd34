"""The offsets at an end with which the boundary conditions hold there, by Newton's method.

Only the present values get an offset. A past one met the conditions in its own time, or is the history as it was given.
"""

import math
from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.line.program import EndProgram
from hopfscope.discretisation.finite_volumes.program import GridProgram
from hopfscope.expressions.tape import execute_point

_ITERATIONS = 60
"""Far from the root of a power, each iteration gains only a fixed factor."""
_CONVERGED, _NOISE = 1e-9, 1e-14
"""A relative step below the first leaves only rounding. One below the second, in the model's own units, is rounding."""


class EndState(NamedTuple):
    program: EndProgram
    registers: Floats
    """registers[side, register], as the last iteration left them."""
    inner: Floats
    """inner[side, input] is each input at that end without any offset."""
    offsets: Floats
    """offsets[side, species]"""
    systems: Floats
    """systems[side] is [I | M⁻¹], for the derivative M of the residuals by the offsets."""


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
def meet_conditions(ends: EndState, side: int, program: GridProgram, lifts: Floats, size: float) -> None:
    """Set the offsets at one side, where the species have this `size`. They are NaN if no solution is found."""
    registers, offsets, system = ends.registers[side], ends.offsets[side], ends.systems[side]
    inputs, partials, residuals = program.inputs, ends.program.partials, ends.program.residuals[side]
    count, face = len(offsets), side * (lifts.shape[2] - 1)
    offsets.fill(0.0)
    for iteration in range(_ITERATIONS):
        for r in range(len(inputs)):
            registers[r] = ends.inner[side, r]
            if inputs[r].channel < count and inputs[r].delay == 0:
                registers[r] += lifts[inputs[r].stencil, side, face] * offsets[inputs[r].channel]
        execute_point(program.code[program.sections[-2] :], registers)
        system.fill(0.0)
        for j in range(count):
            system[j, j], system[j, count + j] = residuals[j] < 0, 1.0
        for k in range(len(partials)):
            read, slope = inputs[partials[k].input], registers[partials[k].register]
            if partials[k].side == side and read.delay == 0 and math.isfinite(slope):
                system[partials[k].species, read.channel] += slope * lifts[read.stencil, side, face]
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

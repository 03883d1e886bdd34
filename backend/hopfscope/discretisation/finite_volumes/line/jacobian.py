"""The matrix I − γJ of Newton's iteration, as a band.

The offsets at each end are unknowns too, as if they stood in a cell of their own, and their rows are the linearised
conditions. A ring is folded flat, so that its cells alternate between its two halves and the band stays closed.
Averages are left out, as on a reflecting interval.
"""

import math
from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.finite_volumes.line.operators import DIVERGENCE, END_CELLS, LineOperators, Upwinding
from hopfscope.discretisation.finite_volumes.line.rates import LineEquations, run_line_section
from hopfscope.discretisation.finite_volumes.program import CodeSection
from hopfscope.discretisation.finite_volumes.stencils import STENCIL_ORDER, Stencil


class LineMatrix(NamedTuple):
    band: Floats
    slots: Integers
    """The first row of each cell, and then of the offsets at the left end and at the right."""
    sensitivity: Floats
    damping: Floats
    """As in `NewtonMatrix`."""
    vector: Floats


def line_matrix(equations: LineEquations, wraps: bool) -> LineMatrix:
    """Elimination does not pivot, so the offsets at an end come before the cells whose rates they enter."""
    count, cells = len(equations.program.outputs), len(equations.shares)
    own = np.arange(cells)
    if wraps:
        slots = np.append(np.minimum(2 * own, 2 * (cells - own) - 1), [cells, cells + 1])
    else:
        slots = np.append(1 + own + (own >= cells - END_CELLS), [0, 1 + cells - END_CELLS])
    reach = STENCIL_ORDER - 1 + bool(np.isin(equations.program.inputs["stencil"], list(Upwinding)).any())
    half = min(2 * reach if wraps else reach + 1, cells + 1) * count + count - 1
    size = (cells + 2) * count
    sensitivity, damping = np.zeros((2, count, cells))
    return LineMatrix(np.zeros((size, 2 * half + 1)), slots * count, sensitivity, damping, np.zeros(size + 2 * half))


@compiled(allocates=False)
def _add_row(operators: LineOperators, slots: Integers, row: int, factor: float, shift: int, out: Floats) -> None:
    """Add a multiple of one row of the operators to a row of the band, in which slot s has the column s + shift."""
    for k in range(np.uint64(operators.starts[row]), np.uint64(operators.starts[row + 1])):
        out[np.uint64(slots[operators.columns[k]] + shift)] += factor * operators.entries[k]


@compiled(allocates=False)
def _add_conditions(equations: LineEquations, matrix: LineMatrix) -> None:
    ends, (count, cells), half = equations.ends, matrix.damping.shape, matrix.band.shape[1] // 2
    for k in range(len(ends.program.partials)):
        partial = ends.program.partials[k]
        side, read = partial.side, equations.program.inputs[partial.input]
        slope = ends.registers[side, partial.register] * equations.coupling[partial.input]
        for j in range(count if math.isfinite(slope) else 0):
            row, factor = matrix.slots[cells + side] + j, ends.systems[side, j, count + partial.species] * slope
            at = read.stencil * (cells + 1) + side * cells
            _add_row(equations.operators, matrix.slots, at, factor, half + read.channel - row, matrix.band[row])


@compiled(allocates=False)
def fill_line_matrix(equations: LineEquations, gamma: float, matrix: LineMatrix) -> None:
    """Fill in I − γJ at the state at which the rates were last evaluated."""
    program, operators, registers, closed = (
        equations.program,
        equations.operators,
        equations.registers,
        equations.ends.program.closed,
    )
    band, slots, (count, cells), half = matrix.band, matrix.slots, matrix.damping.shape, matrix.band.shape[1] // 2
    run_line_section(program, np.int64(CodeSection.PARTIALS.value), registers)  # type: ignore[arg-type]
    band.fill(0.0)
    matrix.sensitivity.fill(0.0)
    for k in range(len(program.partials)):
        species, r, register = program.partials[k].species, program.partials[k].input, program.partials[k].register
        other, stencil, weight = program.inputs[r].channel, program.inputs[r].stencil, -gamma * equations.coupling[r]
        of_flux = stencil >= Stencil.FACE_VALUE.value and stencil != Upwinding.AT_CENTRES.value
        outer = (DIVERGENCE if of_flux else Stencil.VALUE.value) * (cells + 1)
        for i in range(cells):
            row = slots[i] + species
            if stencil == Stencil.VALUE.value and math.isfinite(registers[register, i]):
                matrix.sensitivity[species, i] += gamma * abs(registers[register, i] * registers[r, i])
            for entry in range(operators.starts[outer + i], operators.starts[outer + i + 1] if weight != 0 else 0):
                point = np.int64(operators.columns[entry])
                factor = weight * operators.entries[entry] * registers[register, point]
                is_closed = of_flux and ((point == 0 and closed[0, species]) or (point == cells and closed[1, species]))
                if is_closed or not math.isfinite(factor):
                    continue
                _add_row(operators, slots, stencil * (cells + 1) + point, factor, half + other - row, band[row])
                for side in range(2 if program.inputs[r].delay == 0 else 0):
                    lift = operators.lifts[stencil, side, point]
                    if lift != 0:
                        band[row, half + slots[cells + side] + other - row] += factor * lift
    _add_conditions(equations, matrix)
    for species in range(count):
        for i in range(cells):
            matrix.damping[species, i] = 1 / (1 + abs(band[slots[i] + species, half]))
    for row in range(len(band)):
        band[row, half] += 1.0

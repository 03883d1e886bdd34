"""The right side of the equations on a line: ∂u/∂t = ∂/∂x fluxes + sources, with the boundary conditions in both."""

from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.delay import Delays, read_delayed
from hopfscope.delays.history import MAX_ORDER, History
from hopfscope.discretisation.finite_volumes.line.coefficients import coefficient_values, line_kernel
from hopfscope.discretisation.finite_volumes.line.conditions import EndState, end_state, meet_conditions
from hopfscope.discretisation.finite_volumes.line.grids import LineGrid
from hopfscope.discretisation.finite_volumes.line.operators import DIVERGENCE, LineOperators, line_operators
from hopfscope.discretisation.finite_volumes.line.program import LineModel
from hopfscope.discretisation.finite_volumes.program import CodeSection, GridProgram
from hopfscope.discretisation.finite_volumes.stencils import Stencil
from hopfscope.expressions.tape import execute
from hopfscope.models.problem import Problem
from hopfscope.numerics.limiter import Positivity


class LineEquations(NamedTuple):
    """A problem on a grid, as compiled functions see it."""

    program: GridProgram
    operators: LineOperators
    ends: EndState
    delays: Delays
    registers: Floats
    """registers[register, point], with a point for each face. What is read at the centres repeats its last."""
    kernels: Floats
    """kernels[k, j, i] is the weight of cell j in the average at cell i."""
    shares: Floats
    """The weight of each cell in a mean."""
    padded: Integers
    """The cells with their ghosts."""
    negligible: float
    coupling: Floats
    """The derivative of each input's field with respect to the newest node."""
    scratch: Floats
    weights: Floats
    """Room for two fields, and for the weights of the nodes in a polynomial."""


def line_equations(model: LineModel, problem: Problem, grid: LineGrid) -> LineEquations:
    cells, program = grid.size, model.equations.program
    registers = model.equations.registers(problem.values, cells + 1)
    for register, at_faces, coefficient in model.coefficients:
        values = coefficient_values(coefficient, problem, grid, at_faces)
        registers[register] = values if at_faces else np.append(values, values[-1])
    kernels = [line_kernel(kernel, problem, grid) for kernel in model.equations.kernels]
    operators = line_operators(cells, grid.wraps, problem.domain.extent)
    return LineEquations(
        program=program,
        operators=operators,
        ends=end_state(model.ends, operators.lifts[:, [0, 1], [0, -1]].T, registers[:, [0, -1]].T),
        delays=problem.delays,
        registers=registers,
        kernels=np.array(kernels, order="C").reshape(-1, cells, cells),
        shares=grid.weights / grid.weights.sum(),
        padded=grid.padded,
        negligible=model.equations.negligible,
        coupling=np.zeros(len(program.inputs)),
        scratch=np.zeros((2, len(grid.padded))),
        weights=np.zeros(MAX_ORDER + 1),
    )


@compiled(allocates=False)
def run_line_section(program: GridProgram, section: int, registers: Floats) -> None:
    execute(program.code[program.sections[section] : program.sections[section + 1]], registers)


@compiled(allocates=False)
def apply_operator(operators: LineOperators, matrix: int, field: Floats, out: Floats) -> None:
    """Differences are taken before they are weighted, so that a constant has a derivative of exactly 0."""
    starts, columns, entries = operators.starts[matrix * len(out) :], operators.columns, operators.entries
    kept = 1.0 if matrix == Stencil.VALUE.value or matrix == Stencil.FACE_VALUE.value else 0.0
    for point in range(len(out)):
        first, last = np.uint64(starts[point]), np.uint64(starts[point + 1])
        middle, total = field[columns[(first + last) >> np.uint64(1)]] if last > first else 0.0, 0.0
        for k in range(first, last):
            total += entries[k] * (field[columns[k]] - middle)
        out[point] = total + kept * middle


@compiled(allocates=False, reassociate=True)
def _average(integrand: Floats, shares: Floats, kernels: Floats, kernel: int, out: Floats) -> None:
    """The mean has the `kernel` −1."""
    mean = 0.0
    out.fill(0.0)
    for j in range(len(out)):
        mean += shares[j] * integrand[j]
        for i in range(len(out) if kernel >= 0 else 0):
            out[i] += integrand[j] * kernels[kernel, j, i]
    if kernel < 0:
        out.fill(mean)


@compiled(allocates=False)
def fill_line_rates(equations: LineEquations, history: History, again: bool, rates: Floats) -> None:
    """Set rates[species, cell] at the newest node. With `again`, only that node has changed since the previous call."""
    program, operators, ends, registers = equations.program, equations.operators, equations.ends, equations.registers
    inputs, coupling, lifts = program.inputs, equations.coupling, operators.lifts
    count, cells = rates.shape
    field = equations.scratch[0, :cells]
    for point in range(0 if again else cells + 1):
        registers[len(inputs), point] = history.times[-1]
    ends.registers[0, len(inputs)] = ends.registers[1, len(inputs)] = history.times[-1]
    for r in range(len(inputs)):
        channel = inputs[r].channel
        if channel < count + len(program.averages) and not (again and channel < count and coupling[r] == 0):
            if not inputs[r].new_field:
                coupling[r] = coupling[r - 1]
            elif channel < count:
                coupling[r] = read_delayed(
                    equations.delays, inputs[r].delay, history, channel, equations.weights, field
                )
            else:
                average = program.averages[channel - count]
                run_line_section(program, CodeSection.INTEGRANDS.value + channel - count, registers)
                kernel = average.kernel if average.weighted else -1
                _average(registers[average.integrand], equations.shares, equations.kernels, kernel, field)
            apply_operator(operators, inputs[r].stencil, field, registers[r])
        ends.inner[0, r], ends.inner[1, r] = registers[r, 0], registers[r, cells]
    for side in range(2 if len(ends.program.partials) else 0):
        size = 0.0
        for species in range(count):
            size = max(size, abs(history.values[-1, species, side * (cells - 1)]))
        meet_conditions(ends, side, side, program.code[program.sections[-2] :], size)
    for r in range(len(inputs)):
        channel, stencil = inputs[r].channel, inputs[r].stencil
        if channel < count and inputs[r].delay == 0 and stencil != Stencil.VALUE.value:
            left, right = ends.offsets[0, channel], ends.offsets[1, channel]
            for point in range(cells + 1):
                registers[r, point] += left * lifts[stencil, 0, point] + right * lifts[stencil, 1, point]
        if channel < count and stencil == Stencil.FACE_VALUE.value and history.positivity[channel] != Positivity.SIGNED:
            for point in range(cells + 1):
                registers[r, point] = 0.0 if registers[r, point] < 0 else registers[r, point]
    run_line_section(program, np.int64(CodeSection.RATES.value), registers)  # type: ignore[arg-type]
    flux, change = equations.scratch[0, : cells + 1], equations.scratch[1, : cells + 1]
    for species in range(count):
        output = program.outputs[species]
        change.fill(0.0)
        if output.moves:
            for face in range(cells + 1):
                flux[face] = registers[output.flux, face]
            for side in range(2):
                if ends.program.closed[side, species]:
                    flux[side * cells] = 0.0
            apply_operator(operators, np.int64(DIVERGENCE), flux, change)  # type: ignore[arg-type]
        for i in range(cells):
            rates[species, i] = registers[output.source, i] + change[i]

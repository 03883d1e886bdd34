"""The right side of the equations on a grid: ∂u/∂t = ∂/∂x fluxes + sources."""

from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.delays.delay import Delays, read_delayed
from hopfscope.delays.history import MAX_ORDER, History
from hopfscope.discretisation.finite_volumes.averaging import averaging_matrices
from hopfscope.discretisation.finite_volumes.program import CodeSection, GridModel, GridProgram
from hopfscope.discretisation.finite_volumes.stencils import GHOSTS, add_divergence, apply_stencil, reflect_cells
from hopfscope.expressions.tape import execute
from hopfscope.models.problem import Problem
from hopfscope.numerics.limiter import Positivity


class GridEquations(NamedTuple):
    """A problem on a grid, as compiled functions see it."""

    program: GridProgram
    delays: Delays
    registers: Floats
    """registers[register, cell], as the last evaluation of the rates left them."""
    kernels: Floats
    """kernels[k, j, i] is the weight of cell j in the average at cell i."""
    scale: float
    """1 over the width of a cell."""
    negligible: float
    """The smallest value that is followed to relative accuracy."""
    coupling: Floats
    """The derivative of each input's field with respect to the newest node."""
    padded: Floats
    weights: Floats
    """Scratch space for one field with its ghosts, and for the weights of the nodes in a polynomial."""


def grid_equations(model: GridModel, problem: Problem, cells: int) -> GridEquations:
    return GridEquations(
        program=model.program,
        delays=problem.delays,
        registers=model.registers(problem.values, cells),
        kernels=averaging_matrices(model.kernels, problem, cells),
        scale=cells / problem.domain.extent,
        negligible=model.negligible,
        coupling=np.zeros(len(model.program.inputs)),
        padded=np.zeros(cells + 2 * GHOSTS),
        weights=np.zeros(MAX_ORDER + 1),
    )


@compiled(allocates=False, inline=True)
def run_section(equations: GridEquations, section: int) -> None:
    program = equations.program
    execute(program.code[program.sections[section] : program.sections[section + 1]], equations.registers)


@compiled(allocates=False, reassociate=True)
def _average(equations: GridEquations, m: int, out: Floats) -> None:
    """Set `out` to average m, whose integrand reads only inputs that come before it."""
    run_section(equations, CodeSection.INTEGRANDS.value + m)
    average, cells = equations.program.averages[m], len(out)
    integrand = equations.registers[average.integrand]
    if average.weighted:
        kernel = equations.kernels[average.kernel]
        out.fill(0.0)
        for j in range(cells):
            value = integrand[j]
            for i in range(cells):
                out[i] += value * kernel[j, i]
    else:
        total = 0.0
        for j in range(cells):
            total += integrand[j]
        out.fill(total / cells)


@compiled(allocates=False)
def fill_rates(equations: GridEquations, history: History, again: bool, rates: Floats) -> None:
    """Set rates[species, cell] at the newest node. With `again`, only that node has changed since the previous call."""
    inputs, outputs = equations.program.inputs, equations.program.outputs
    registers, padded, coupling = equations.registers, equations.padded, equations.coupling
    count, cells = rates.shape
    field = padded[GHOSTS : GHOSTS + cells]
    for i in range(0 if again else cells):
        registers[len(inputs), i] = history.times[-1]
    for r in range(len(inputs)):
        channel, is_species = inputs[r].channel, inputs[r].channel < count
        if again and is_species and coupling[r] == 0:
            continue
        if not inputs[r].new_field:
            coupling[r] = coupling[r - 1]
        elif is_species:
            coupling[r] = read_delayed(equations.delays, inputs[r].delay, history, channel, equations.weights, field)
        else:
            _average(equations, channel - count, field)
        if cells > 1:
            reflect_cells(padded)
        positive = is_species and history.positivity[channel] != Positivity.SIGNED
        apply_stencil(inputs[r].stencil, padded, equations.scale, positive, registers[r])
    run_section(equations, CodeSection.RATES.value)
    for species in range(count):
        source = outputs[species].source
        for i in range(cells):
            rates[species, i] = registers[source, i]
        if outputs[species].moves:
            add_divergence(registers[outputs[species].flux], equations.scale, padded, rates[species])

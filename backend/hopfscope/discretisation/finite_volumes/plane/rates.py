"""The right side of the equations on a product of two axes."""

from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.delays.delay import Delays, read_delayed
from hopfscope.delays.history import MAX_ORDER, History
from hopfscope.discretisation.finite_volumes.line.operators import UPWIND_DAMPING, Upwinding
from hopfscope.discretisation.finite_volumes.plane.geometry import (
    Geometry,
    metric_values,
    plane_coefficient,
    plane_geometry,
)
from hopfscope.discretisation.finite_volumes.plane.grid import PlaneGrid
from hopfscope.discretisation.finite_volumes.plane.program import Metric, PlaneModel
from hopfscope.discretisation.finite_volumes.plane.sweeps import (
    Whole,
    copy_values,
    sweep_divergence,
    sweep_roughness,
    sweep_stencil,
)
from hopfscope.discretisation.finite_volumes.plane.wall_points import Walls, walls_of
from hopfscope.discretisation.finite_volumes.plane.walls import add_wall_term, fill_wall_terms, read_at_walls
from hopfscope.discretisation.finite_volumes.program import CodeSection, GridProgram
from hopfscope.discretisation.finite_volumes.stencils import Stencil
from hopfscope.expressions.tape import execute
from hopfscope.models.problem import Problem
from hopfscope.numerics.limiter import Positivity


class PlaneEquations(NamedTuple):
    """A problem on a grid, as compiled functions see it."""

    program: GridProgram
    geometry: Geometry
    walls: Walls
    delays: Delays
    registers: Floats
    """registers[register, cell], as the last evaluation of the rates left them."""
    volumes: Floats
    """The weight of each cell in the mass."""
    negligible: float
    coupling: Floats
    """The derivative of each input's field with respect to the newest node."""
    field: Floats
    weights: Floats
    """Scratch space for one field, and for the weights of the nodes in a polynomial."""


def plane_equations(model: PlaneModel, problem: Problem, grid: PlaneGrid) -> PlaneEquations:
    program, registers = model.equations.program, model.equations.registers(problem.values, grid.size)
    geometry = plane_geometry(grid, problem.domain)
    for r, read in enumerate(program.inputs):
        if read["channel"] < 0:
            registers[r] = metric_values(grid, problem.domain, Metric(read["channel"]), read["down"])
    for register, place, coefficient in model.coefficients:
        registers[register] = plane_coefficient(coefficient, problem, grid, place)
    return PlaneEquations(
        program=program,
        geometry=geometry,
        walls=walls_of(model.walls, problem, grid, geometry),
        delays=problem.delays,
        registers=registers,
        volumes=geometry.areas * geometry.line_weights.prod(axis=0),
        negligible=model.equations.negligible,
        coupling=np.zeros(len(program.inputs)),
        field=np.zeros(grid.size),
        weights=np.zeros(MAX_ORDER + 1),
    )


@compiled(allocates=False)
def run_plane_section(program: GridProgram, section: Whole, registers: Floats) -> None:
    execute(program.code[program.sections[section] : program.sections[section + 1]], registers)


@compiled(allocates=False)
def read_field(geometry: Geometry, field: Floats, down: int, across: int, positive: bool, out: Floats) -> None:
    """Set `out` to the result of one `Stencil` along each axis.

    A curvature is the divergence of the slopes at the faces, so it knows that none passes through the boundary.
    The ripple of `Upwinding` is the slope of δ⁸u at the faces, or the divergence of that.
    """
    lattice, floor = geometry.lattice, 0.0 if positive and down * across == 0 else -np.inf
    if down == across == Stencil.VALUE:
        copy_values(field, out)
    for axis in range(2):
        stencil, scale = across if axis else down, geometry.scales[axis]
        if stencil == Stencil.VALUE:
            continue
        is_ripple, openings = stencil >= Upwinding.AT_FACES.value, geometry.openings[axis]
        if is_ripple:
            sweep_roughness(lattice, field, axis, is_ripple, out)
        first = Stencil.FACE_SLOPE.value if stencil == Stencil.CURVATURE or is_ripple else stencil
        values = out if is_ripple or (axis and down) else field
        sweep_stencil(lattice, values, axis, first, UPWIND_DAMPING if is_ripple else scale, floor, out)
        for i in range(len(out) if stencil == Stencil.CURVATURE else 0):
            out[i] *= openings[i]
        if stencil == Stencil.CURVATURE or stencil == Upwinding.AT_CENTRES.value:
            sweep_divergence(lattice, out, axis, scale, bool(0), out)


@compiled(allocates=False)
def sum_terms(geometry: Geometry, terms: Floats, first: int, second: int, source: Whole, out: Floats) -> None:
    """Set `out` to the source plus the divergence of the fluxes, which are these rows of `terms` or −1 for none."""
    own, areas = terms[source], geometry.areas
    if first < 0 and second < 0:
        copy_values(own, out)
        return
    for axis in range(2):
        flux = second if axis else first
        if flux >= 0:
            sweep_divergence(geometry.lattice, terms[flux], axis, geometry.scales[axis], axis > 0 and first >= 0, out)
    for i in range(len(out)):
        out[i] = out[i] / areas[i] + own[i]


@compiled(allocates=False, reassociate=True)
def _mean(values: Floats, volumes: Floats) -> float:
    total = volume = 0.0
    for i in range(len(values)):
        total, volume = total + volumes[i] * values[i], volume + volumes[i]
    return total / volume


@compiled(allocates=False, inline=True)
def _load_field(equations: PlaneEquations, history: History, channel: int, delay: int) -> float:
    """Set `field` to a species at a delay or to an average, and return its derivative by the newest node."""
    program, average = equations.program, channel - len(history.positivity)
    if average < 0:
        return read_delayed(equations.delays, delay, history, channel, equations.weights, equations.field)
    run_plane_section(program, CodeSection.INTEGRANDS.value + average, equations.registers)
    equations.field.fill(_mean(equations.registers[program.averages[average].integrand], equations.volumes))
    return 0.0


@compiled(allocates=False)
def fill_plane_rates(equations: PlaneEquations, history: History, again: bool, rates: Floats) -> None:
    """Set rates[species, cell] at the newest node. With `again`, only that node has changed since the previous call."""
    program, registers, field, coupling = equations.program, equations.registers, equations.field, equations.coupling
    count, walls = len(rates), equations.walls
    channels = count + len(program.averages)
    for i in range(0 if again else len(field)):
        registers[len(program.inputs), i] = history.times[-1]
    for p in range(len(walls.points)):
        walls.ends.registers[p, len(walls.coupling)] = history.times[-1]
    for r in range(len(program.inputs)):
        read = program.inputs[r]
        channel, is_species = read.channel, read.channel < count
        if not 0 <= channel < channels or (again and is_species and coupling[r] == 0 and read.feels < 0):
            continue
        is_loaded = not read.new_field and not (again and coupling[r] == 0 and is_species)
        coupling[r] = coupling[r - 1] if is_loaded else _load_field(equations, history, channel, read.delay)
        positive = is_species and history.positivity[channel] != Positivity.SIGNED
        read_field(equations.geometry, field, read.down, read.across, positive, registers[r])
    if len(walls.points):
        for r in range(len(walls.coupling)):
            at_wall = walls.ends.program.inputs[r]
            if at_wall.channel >= channels or (again and at_wall.channel < count and walls.coupling[r] == 0):
                continue
            if at_wall.new_field:
                walls.coupling[r] = _load_field(equations, history, at_wall.channel, at_wall.delay)
            else:
                walls.coupling[r] = walls.coupling[r - 1]
            read_at_walls(walls, r, field)
        fill_wall_terms(walls, history.values[-1], history.positivity)
        for r in range(len(program.inputs)):
            if program.inputs[r].feels >= 0:
                add_wall_term(walls, program.inputs[r].feels, 1.0, registers[r])
    run_plane_section(program, np.int64(CodeSection.RATES.value), registers)
    for species in range(count):
        rows = program.outputs[species]
        sum_terms(equations.geometry, registers, rows.first, rows.second, rows.source, rates[species])
        if len(walls.points):
            add_wall_term(walls, species, 1.0, rates[species])

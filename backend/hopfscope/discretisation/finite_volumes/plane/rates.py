"""The right side of the equations on a product of two axes."""

from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.delays.delay import Delays, read_delayed
from hopfscope.delays.history import MAX_ORDER, History
from hopfscope.discretisation.finite_volumes.plane.grid import PlaneGrid
from hopfscope.discretisation.finite_volumes.plane.polar import RADIAL_SPAN, DiskGrid
from hopfscope.discretisation.finite_volumes.plane.program import CENTRES, Metric
from hopfscope.discretisation.finite_volumes.plane.sweeps import (
    Lattice,
    Whole,
    copy_values,
    lattice_of,
    sweep_divergence,
    sweep_stencil,
)
from hopfscope.discretisation.finite_volumes.program import CodeSection, GridModel, GridProgram
from hopfscope.discretisation.finite_volumes.stencils import Stencil
from hopfscope.domains.domain import Domain
from hopfscope.expressions.tape import execute
from hopfscope.models.problem import Problem
from hopfscope.numerics.limiter import Positivity


class Geometry(NamedTuple):
    """A grid on a domain of a given size."""

    lattice: Lattice
    scales: tuple[float, float]
    """1 over the width of a cell, in the coordinate of each axis."""
    areas: Floats
    """The area of each cell, over that in the coordinates."""
    openings: Floats
    """For the faces after each row, their length over their distance from the next, over that in the coordinates."""


class PlaneEquations(NamedTuple):
    """A problem on a grid, as compiled functions see it."""

    program: GridProgram
    geometry: Geometry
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


def _metric(grid: PlaneGrid, radius: float, channel: int, place: int) -> Floats:
    """One function of `Metric` at the centres, or at the faces that follow them along an axis."""
    down, across = (axis.fractions + 0.5 / axis.size * (place == own) for own, axis in enumerate(grid.axes))
    s, angle = np.meshgrid(RADIAL_SPAN * down, 2 * np.pi * across, indexing="ij")
    r, stretch = radius * np.sin(s), radius * np.cos(s)
    # Nothing passes through the rim, where the stretch is 0.
    over_stretch = np.where(down[:, None] < 1 - 0.25 / len(down), 1 / stretch, 0.0)
    functions = (r, stretch, 1 / r, over_stretch, np.cos(angle), np.sin(angle))
    return np.asarray(dict(zip(Metric, functions, strict=True))[Metric(channel)].ravel())


def _geometry(grid: PlaneGrid, domain: Domain) -> Geometry:
    (rows, columns), lattice = grid.shape, lattice_of(grid.axes)
    if not isinstance(grid, DiskGrid):
        return Geometry(lattice, (rows / domain.sizes[1], columns / domain.sizes[0]), np.ones(grid.size), np.ones(rows))
    areas = _metric(grid, domain.extent, Metric.RADIUS, CENTRES) * _metric(grid, domain.extent, Metric.STRETCH, CENTRES)
    openings = _metric(grid, domain.extent, Metric.RADIUS, 0) * _metric(grid, domain.extent, Metric.OVER_STRETCH, 0)
    return Geometry(lattice, (rows / RADIAL_SPAN, columns / (2 * np.pi)), areas, openings[::columns].copy())


def plane_equations(model: GridModel, problem: Problem, grid: PlaneGrid) -> PlaneEquations:
    registers, geometry = model.registers(problem.values, grid.size), _geometry(grid, problem.domain)
    for r, read in enumerate(model.program.inputs):
        if read["channel"] < 0:
            registers[r] = _metric(grid, problem.domain.extent, read["channel"], read["down"])
    return PlaneEquations(
        program=model.program,
        geometry=geometry,
        delays=problem.delays,
        registers=registers,
        volumes=geometry.areas * np.repeat(grid.axes[0].weights, grid.shape[1]),
        negligible=model.negligible,
        coupling=np.zeros(len(model.program.inputs)),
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
    """
    lattice, floor = geometry.lattice, 0.0 if positive and down * across == 0 else -np.inf
    if down == across == Stencil.VALUE:
        copy_values(field, out)
    for axis in range(2):
        stencil, scale = across if axis else down, geometry.scales[axis]
        if stencil == Stencil.VALUE:
            continue
        first = Stencil.FACE_SLOPE.value if stencil == Stencil.CURVATURE else stencil
        sweep_stencil(lattice, out if axis and down else field, axis, first, scale, floor, out)
        if stencil == Stencil.CURVATURE:
            for j in range(0 if axis else lattice.rows):
                for i in range(j * lattice.columns, (j + 1) * lattice.columns):
                    out[i] *= geometry.openings[j]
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


@compiled(allocates=False)
def fill_plane_rates(equations: PlaneEquations, history: History, again: bool, rates: Floats) -> None:
    """Set rates[species, cell] at the newest node. With `again`, only that node has changed since the previous call."""
    program, registers, field, coupling = equations.program, equations.registers, equations.field, equations.coupling
    count = len(rates)
    for r in range(len(program.inputs)):
        read = program.inputs[r]
        channel, is_species = read.channel, read.channel < count
        if channel < 0 or (again and is_species and coupling[r] == 0):
            continue
        if not read.new_field:
            coupling[r] = coupling[r - 1]
        elif is_species:
            coupling[r] = read_delayed(equations.delays, read.delay, history, channel, equations.weights, field)
        else:
            run_plane_section(program, CodeSection.INTEGRANDS.value + channel - count, registers)
            field.fill(_mean(registers[program.averages[channel - count].integrand], equations.volumes))
        positive = is_species and history.positivity[channel] != Positivity.SIGNED
        read_field(equations.geometry, field, read.down, read.across, positive, registers[r])
    run_plane_section(program, np.int64(CodeSection.RATES.value), registers)
    for species in range(count):
        rows = program.outputs[species]
        sum_terms(equations.geometry, registers, rows.first, rows.second, rows.source, rates[species])

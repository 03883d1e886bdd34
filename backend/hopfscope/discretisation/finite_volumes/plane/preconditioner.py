"""An approximate inverse of Newton's matrix I − γJ, made of local operations.

Let R be the part of J without derivatives, which couples the species within each cell, and L each species' own
transport. With the diagonal B = 1 + γ|diag R| and S = (I − γL/B)⁻¹, it takes r to y + S·((I − γR)⁻¹·z − y), where
z = S·r and y = z/B. That is right for uniform fields, for fine ripples, and for species that do not move. It keeps
every conserved amount exactly.

The species are solved for in turn, so a flux that an earlier one drives, as in taxis, is moved to the right side.
In a model that does not reflect, drift is taken upwind wherever it outruns diffusion, so that the lines hold all of it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.finite_volumes.plane.grid import PlaneGrid
from hopfscope.discretisation.finite_volumes.plane.jacobian import PlaneMatrix, add_products, apply_row
from hopfscope.discretisation.finite_volumes.plane.lines import (
    STIFFEST_MODE,
    LineSolver,
    alternate_directions,
    choose_shifts,
    line_solver,
    transpose_values,
)
from hopfscope.discretisation.finite_volumes.plane.program import CENTRES
from hopfscope.discretisation.finite_volumes.plane.rates import PlaneEquations
from hopfscope.discretisation.finite_volumes.plane.sweeps import copy_values
from hopfscope.discretisation.finite_volumes.plane.walls import uniform_response
from hopfscope.discretisation.finite_volumes.program import GridProgram
from hopfscope.discretisation.finite_volumes.stencils import Stencil

_DIAGONAL = 2.9
"""The diagonal entry of the discrete Laplacian along one axis, on cells of width 1."""
_STIFFER_AT_A_WALL = 3.0
"""A wall that holds a value makes the largest eigenvalue about this many times that of the cell beside it."""


class PlanePreconditioner(NamedTuple):
    lines: LineSolver
    order: Integers
    known_to: Integers
    """The order in which the species are solved for, and the species whose solve takes in each partial, or −1."""
    drives: NDArray[np.bool_]
    is_driven: NDArray[np.bool_]
    """The species by which, and those of which, some of those partials are."""
    drivers: NDArray[np.bool_]
    """drivers[species, other] says that one of a species' own is by that other."""
    upwinds: bool
    inverse: Floats
    """inverse[species, species, cell] is that of I − γR."""
    dilution: Floats
    """1/B"""
    couplings: Floats
    leaks: Floats
    shifts: Integers
    ratios: Floats
    """What `alternate_directions` needs for each species. There are no shifts for one that does not diffuse."""
    spread: Floats
    """Scratch space for z."""


def _second_derivatives(program: GridProgram) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which partials lead to a second derivative of another species, and which to a mixed one."""
    partials, reads = program.partials, program.inputs[program.partials["input"]]
    down, across = (reads[axis] % Stencil.FACE_VALUE for axis in ("down", "across"))
    is_second = down + across + (partials["place"] != CENTRES) == 2
    is_mixed = (reads["down"] == Stencil.SLOPE) | (reads["across"] == Stencil.SLOPE)
    return is_second & (reads["channel"] != partials["species"]), is_second & is_mixed


def _sequence(program: GridProgram) -> tuple[Integers, Integers]:
    """The `order` and `known_to`. A species comes after those that drive its flux, unless it drives them too."""
    count, species = len(program.outputs), program.partials["species"]
    others = program.inputs["channel"][program.partials["input"]]
    drives = _second_derivatives(program)[0] & (program.partials["place"] != CENTRES)
    driven = np.zeros((count, count))
    driven[species[drives], others[drives]] = 1
    order = np.argsort(np.isfinite(shortest_path(driven)).sum(axis=1), kind="stable")
    rank = np.argsort(order)
    return order, np.where(drives & (rank[others] < rank[species]), species, -1)


def plane_preconditioner(program: GridProgram, grid: PlaneGrid, upwinds: bool) -> PlanePreconditioner:
    count, (order, known_to) = len(program.outputs), _sequence(program)
    drivers = np.zeros((count, count), dtype=np.bool_)
    drivers[known_to[known_to >= 0], program.inputs["channel"][program.partials["input"][known_to >= 0]]] = True
    return PlanePreconditioner(
        lines=line_solver(grid),
        order=order,
        known_to=known_to,
        drives=np.asarray(drivers.any(axis=0)),
        is_driven=np.asarray(drivers.any(axis=1)),
        drivers=drivers,
        upwinds=upwinds,
        inverse=np.zeros((count, count, grid.size)),
        dilution=np.zeros((count, grid.size)),
        couplings=np.zeros((count, 2, 2, grid.size)),
        leaks=np.zeros((count, 2, 2, max(grid.shape))),
        shifts=np.zeros(count, dtype=np.int64),
        ratios=np.ones(count),
        spread=np.zeros((count, grid.size)),
    )


def holds_all_diffusion(program: GridProgram, solver: PlanePreconditioner) -> bool:
    """Whether the preconditioner has every second derivative, and so is right for fine ripples."""
    of_others, mixed = _second_derivatives(program)
    return not ((of_others | mixed) & (solver.known_to < 0)).any()


@compiled(allocates=False)
def _multiply(values: Floats, factors: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = values[i] * factors[i]


@compiled(allocates=False)
def _invert_blocks(blocks: Floats, factors: Floats) -> None:
    """Invert blocks[:, :, cell] in place, by the elimination of Gauss and Jordan. `factors` is scratch space."""
    count = len(blocks)
    for k in range(count):
        pivot = blocks[k, k]
        for i in range(len(factors)):
            factors[i], pivot[i] = 1 / pivot[i], 1.0
        for column in range(count):
            own = blocks[k, column]
            for i in range(len(own)):
                own[i] *= factors[i]
        for row in range(count):
            if row != k:
                copy_values(blocks[row, k], factors)
                blocks[row, k].fill(0.0)
                for column in range(count):
                    add_products(factors, blocks[k, column], -1.0, blocks[row, column])


@compiled(allocates=False)
def _couple_lines(equations: PlaneEquations, matrix: PlaneMatrix, solver: PlanePreconditioner, species: int) -> None:
    """Prepare the line solves of a species from γ·∂G/∂(slope) in terms[species, axis] and γ·∂G/∂(value).

    The second is in couplings[species, 1, axis]. It counts only as far as it leaves the lines diagonally dominant.
    """
    geometry, volumes, terms = equations.geometry, equations.volumes, matrix.terms[species]
    rows, columns, cells = solver.lines.rows, solver.lines.columns, len(volumes)
    dilution, potential, couplings = solver.dilution[species], terms[CENTRES], solver.couplings[species]
    for i in range(cells):
        potential[i] = dilution[i] / volumes[i]
    for axis in range(2):
        own, drifts, scale = terms[axis], couplings[1, axis], geometry.scales[axis]
        low, high = (couplings[0, 0], couplings[0, 1]) if axis == 0 else (equations.field, solver.spread[species])
        line_weights, least = geometry.line_weights[axis], 0.5 if solver.upwinds else 0.0
        for j in range(rows):
            ahead = 1 if axis else columns if j < rows - 1 else columns - cells
            for i in range(j * columns, (j + 1) * columns):
                factor = scale * line_weights[np.uint64(i)]
                conductance = max(scale * own[np.uint64(i)], least * abs(drifts[np.uint64(i)]))
                drift = min(max(0.5 * drifts[np.uint64(i)], -conductance), conductance)
                beyond = i + ahead - (columns if axis and i + 1 == (j + 1) * columns else 0)
                low[np.uint64(i)] = factor * (conductance - drift) * potential[np.uint64(i)]
                high[np.uint64(i)] = factor * (conductance + drift) * potential[np.uint64(beyond)]
    transpose_values(equations.field, rows, columns, couplings[1, 0])
    transpose_values(solver.spread[species], rows, columns, couplings[1, 1])
    of_either = of_both = 0.0
    for i in range(cells):
        down = 0.5 * (couplings[0, 0, i] + couplings[0, 1, i])
        across = 0.5 * (equations.field[i] + solver.spread[species, i])
        of_either, of_both = max(of_either, max(down, across)), max(of_both, min(down, across))
        matrix.damping[species, i] = dilution[i] / (1 + _DIAGONAL * (down + across))
    stiffest = STIFFEST_MODE * (_STIFFER_AT_A_WALL if len(equations.walls.points) else 1.0)
    shifts, solver.ratios[species] = choose_shifts(stiffest * of_either, stiffest * of_both)
    solver.shifts[species] = shifts if of_either > 0 else 0


@compiled(allocates=False, inline=True)
def _set_leaks(equations: PlaneEquations, matrix: PlaneMatrix, solver: PlanePreconditioner) -> None:
    """A leak is what a wall takes of a uniform change. A slope in a source counts as the divergence of a drift."""
    program, walls = equations.program, equations.walls
    for p in range(len(walls.points)):
        point = walls.points[p]
        cell, leaks = point.cells[0], solver.leaks[:, point.axis, point.end, point.line]
        for species in range(len(leaks)):
            leaks[species] = uniform_response(walls, p, species, species, 0.0)
        for k in range(len(program.partials)):
            species, read = matrix.rows[k], program.inputs[program.partials[k].input]
            stencil = read.across if point.axis else read.down
            if read.feels >= 0 and read.channel == species and stencil != Stencil.VALUE:
                own = 1.0 if stencil == Stencil.SLOPE else 0.0
                leaks[species] += matrix.slopes[k, cell] * uniform_response(walls, p, read.feels, species, own)
        for species in range(len(leaks)):
            leaks[species] *= solver.dilution[species, cell] / point.share


@compiled(allocates=False)
def prepare_preconditioner(equations: PlaneEquations, matrix: PlaneMatrix, solver: PlanePreconditioner) -> None:
    """Make it anew from the matrix, whose `damping` is set as well."""
    program, geometry, blocks = equations.program, equations.geometry, solver.inverse
    blocks.fill(0.0)
    matrix.terms.fill(0.0)
    solver.couplings.fill(0.0)
    for k in range(len(program.partials)):
        species, read, slopes = matrix.rows[k], program.inputs[program.partials[k].input], matrix.slopes[k]
        stencils = (read.down, read.across)
        if read.down == read.across == Stencil.VALUE:
            block = blocks[species, read.channel]
            for i in range(len(slopes)):
                block[i] += slopes[i]
        for axis in range(2 if read.channel == species else 0):
            own, drifts = matrix.terms[species, axis], solver.couplings[species, 1, axis]
            if stencils[axis] == Stencil.FACE_VALUE and stencils[1 - axis] == Stencil.VALUE:
                for i in range(len(own)):
                    drifts[i] -= slopes[i]
            elif stencils[axis] == Stencil.FACE_SLOPE:
                for i in range(len(own)):
                    own[i] -= slopes[i]
            elif stencils[axis] == Stencil.CURVATURE:
                for i in range(len(own)):
                    own[i] -= slopes[i] * geometry.areas[i] * geometry.openings[axis, i]
            elif solver.upwinds and stencils[axis] == Stencil.SLOPE and stencils[1 - axis] == Stencil.VALUE:
                for i in range(len(own)):
                    drifts[i] -= slopes[i] * geometry.areas[i]
    for species in range(len(blocks)):
        diagonal, dilution = blocks[species, species], solver.dilution[species]
        for i in range(len(diagonal)):
            dilution[i] = 1 / (1 + abs(diagonal[i]))
            diagonal[i] += 1.0
        _couple_lines(equations, matrix, solver, species)
    _set_leaks(equations, matrix, solver)
    _invert_blocks(blocks, equations.field)


@compiled(allocates=False)
def apply_preconditioner(
    equations: PlaneEquations, matrix: PlaneMatrix, solver: PlanePreconditioner, vector: Floats
) -> None:
    """Overwrite vector[species, cell] with an approximation of (I − γJ)⁻¹·vector.

    The second S only smooths a correction, for which one shift is enough.
    """
    count, spread, volumes = len(vector), solver.spread, equations.volumes
    for species in solver.order:
        own, z, dilution, shifts = vector[species], spread[species], solver.dilution[species], solver.shifts[species]
        if solver.is_driven[species]:
            apply_row(equations, matrix, species, solver.known_to, solver.drivers[species], -1.0, vector, own)
        _multiply(own, volumes, z)
        if shifts > 0:
            alternate_directions(
                solver.lines, solver.couplings[species], solver.leaks[species], shifts, solver.ratios[species], z
            )
        for i in range(len(own) if solver.drives[species] else 0):
            own[i] = z[i] * dilution[i] / volumes[i]
    for species in range(count):
        own, z, dilution = vector[species], spread[species], solver.dilution[species]
        _multiply(solver.inverse[species, 0], spread[0], own)
        for other in range(1, count):
            add_products(solver.inverse[species, other], spread[other], 1.0, own)
        if solver.shifts[species] > 0:
            add_products(z, dilution, -1.0, own)
            alternate_directions(solver.lines, solver.couplings[species], solver.leaks[species], np.int64(1), 1.0, own)
            add_products(z, dilution, 1.0, own)
        for i in range(len(own)):
            own[i] /= volumes[i]

"""The matrix I − γJ of Newton's iteration, which is applied without being formed, and its preconditioner.

As on an interval, J leaves out the averages and keeps the form of a divergence. Let R be its part without derivatives,
which couples the species within each cell, and L each species' own diffusion. With the diagonal B = 1 + γ|diag R| and
S = (I − γL/B)⁻¹, the preconditioner takes r to y + S·((I − γR)⁻¹·z − y), where z = S·r and y = z/B. That is exact for
uniform fields, for fine ripples, and for species that do not move. It keeps every conserved amount exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.finite_volumes.plane.grid import PlaneGrid
from hopfscope.discretisation.finite_volumes.plane.lines import (
    STIFFEST_MODE,
    LineSolver,
    alternate_directions,
    choose_shifts,
    line_solver,
    transpose_values,
)
from hopfscope.discretisation.finite_volumes.plane.program import CENTRES
from hopfscope.discretisation.finite_volumes.plane.rates import PlaneEquations, read_field, run_plane_section, sum_terms
from hopfscope.discretisation.finite_volumes.plane.sweeps import copy_values
from hopfscope.discretisation.finite_volumes.program import CodeSection, GridProgram
from hopfscope.discretisation.finite_volumes.stencils import Stencil

_DIAGONAL = 2.9
"""The diagonal entry of the discrete Laplacian along one axis, on cells of width 1."""


class PlaneMatrix(NamedTuple):
    slopes: Floats
    """slopes[partial, cell] is −γ times a partial derivative with respect to the newest node."""
    terms: Floats
    """Scratch space terms[species, place, cell]."""
    sensitivity: Floats
    damping: Floats
    """These are the same as in a `NewtonMatrix`."""


class PlanePreconditioner(NamedTuple):
    lines: LineSolver
    inverse: Floats
    """inverse[species, species, cell] is that of I − γR."""
    dilution: Floats
    """1/B"""
    couplings: Floats
    shifts: Integers
    ratios: Floats
    """What `alternate_directions` needs for each species. There are no shifts for one that does not diffuse."""
    spread: Floats
    """Scratch space for z."""


def plane_matrix(equations: PlaneEquations, grid: PlaneGrid) -> tuple[PlaneMatrix, PlanePreconditioner]:
    count, cells = len(equations.program.outputs), grid.size
    sensitivity, damping, dilution, spread = np.zeros((4, count, cells))
    slopes, terms = np.zeros((len(equations.program.partials), cells)), np.zeros((count, CENTRES + 1, cells))
    inverse, couplings = np.zeros((count, count, cells)), np.zeros((count, 2, 2, cells))
    shifts, ratios = np.zeros(count, dtype=np.int64), np.ones(count)
    preconditioner = PlanePreconditioner(line_solver(grid), inverse, dilution, couplings, shifts, ratios, spread)
    return PlaneMatrix(slopes, terms, sensitivity, damping), preconditioner


def has_only_own_diffusion(program: GridProgram) -> bool:
    """Whether the preconditioner holds all the second derivatives, as it does unless some are mixed or of others."""
    partials, reads = program.partials, program.inputs[program.partials["input"]]
    down, across = (reads[axis] % Stencil.FACE_VALUE for axis in ("down", "across"))
    is_second = down + across + (partials["place"] != CENTRES) == 2
    is_mixed = (reads["down"] == Stencil.SLOPE) | (reads["across"] == Stencil.SLOPE)
    return not (is_second & (is_mixed | (reads["channel"] != partials["species"]))).any()


@compiled(allocates=False)
def _add_product(a: Floats, b: Floats, factor: float, out: Floats) -> None:
    for i in range(len(out)):
        out[i] += factor * a[i] * b[i]


@compiled(allocates=False)
def _multiply(values: Floats, factors: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = values[i] * factors[i]


@compiled(allocates=False)
def apply_matrix(equations: PlaneEquations, matrix: PlaneMatrix, vector: Floats, out: Floats) -> None:
    """Set out[species, cell] to (I − γJ)·vector."""
    program, terms, field, latest = equations.program, matrix.terms, equations.field, -1
    for species in range(len(vector)):
        terms[species, :CENTRES].fill(0.0)
        copy_values(vector[species], terms[species, CENTRES])
    for k in range(len(program.partials)):
        partial = program.partials[k]
        read = program.inputs[partial.input]
        if equations.coupling[partial.input] == 0:
            continue
        if partial.input != latest:
            read_field(equations.geometry, vector[read.channel], read.down, read.across, bool(0), field)
            latest = partial.input
        _add_product(matrix.slopes[k], field, 1.0, terms[partial.species, partial.place])
    for species in range(len(vector)):
        rows = program.outputs[species]
        first, second = -1 if rows.first < 0 else 0, -1 if rows.second < 0 else 1
        sum_terms(equations.geometry, terms[species], first, second, np.int64(CENTRES), out[species])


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
                    _add_product(factors, blocks[k, column], -1.0, blocks[row, column])


@compiled(allocates=False)
def _couple_lines(equations: PlaneEquations, matrix: PlaneMatrix, solver: PlanePreconditioner, species: int) -> None:
    """Prepare the line solves of a species, from terms[species, axis] = γ·∂G/∂(slope) at the faces."""
    geometry, volumes, terms = equations.geometry, equations.volumes, matrix.terms[species]
    rows, columns, cells = solver.lines.rows, solver.lines.columns, len(volumes)
    dilution, potential, couplings = solver.dilution[species], terms[CENTRES], solver.couplings[species]
    for i in range(cells):
        potential[i] = dilution[i] / volumes[i]
    for axis in range(2):
        own, square = terms[axis], geometry.scales[axis] ** 2
        low, high = (couplings[0, 0], couplings[0, 1]) if axis == 0 else (equations.field, solver.spread[species])
        for j in range(rows):
            # The weights of the rings differ a little from their areas, and so do the lengths between the sectors.
            factor = square * (volumes[j * columns] / geometry.areas[j * columns] if axis else 1.0)
            ahead = 1 if axis else columns if j < rows - 1 else columns - cells
            for i in range(j * columns, (j + 1) * columns):
                conductance = factor * max(own[np.uint64(i)], 0.0)
                beyond = i + ahead - (columns if axis and i + 1 == (j + 1) * columns else 0)
                low[np.uint64(i)] = conductance * potential[np.uint64(i)]
                high[np.uint64(i)] = conductance * potential[np.uint64(beyond)]
    transpose_values(equations.field, rows, columns, couplings[1, 0])
    transpose_values(solver.spread[species], rows, columns, couplings[1, 1])
    of_either = of_both = 0.0
    for i in range(cells):
        down, across = couplings[0, 0, i], equations.field[i]
        of_either, of_both = max(of_either, max(down, across)), max(of_both, min(down, across))
        matrix.damping[species, i] = dilution[i] / (1 + _DIAGONAL * (down + across))
    shifts, solver.ratios[species] = choose_shifts(STIFFEST_MODE * of_either, STIFFEST_MODE * of_both)
    solver.shifts[species] = shifts if of_either > 0 else 0


@compiled(allocates=False)
def prepare_matrix(equations: PlaneEquations, gamma: float, matrix: PlaneMatrix, solver: PlanePreconditioner) -> None:
    """Set the matrix and its preconditioner to those of the state at which the rates were last evaluated."""
    program, registers, geometry, blocks = equations.program, equations.registers, equations.geometry, solver.inverse
    run_plane_section(program, np.int64(CodeSection.PARTIALS.value), registers)
    blocks.fill(0.0)
    matrix.terms.fill(0.0)
    matrix.sensitivity.fill(0.0)
    for k in range(len(program.partials)):
        partial, slopes = program.partials[k], matrix.slopes[k]
        read, species, values = program.inputs[partial.input], partial.species, registers[partial.register]
        weight, stencils = -gamma * equations.coupling[partial.input], (read.down, read.across)
        for i in range(len(slopes)):
            # An infinite slope, as of √u at 0, says nothing of any neighbourhood.
            slopes[i] = values[i] if math.isfinite(values[i]) else 0.0
        if read.down == read.across == Stencil.VALUE:
            block, sensitivity, inputs = (
                blocks[species, read.channel],
                matrix.sensitivity[species],
                registers[partial.input],
            )
            for i in range(len(slopes)):
                block[i] += weight * slopes[i]
                sensitivity[i] += gamma * abs(slopes[i] * inputs[i])
        for i in range(len(slopes)):
            slopes[i] *= weight
        for axis in range(2 if read.channel == species else 0):
            own = matrix.terms[species, axis]
            if stencils[axis] == Stencil.FACE_SLOPE:
                for i in range(len(own)):
                    own[i] -= slopes[i]
            elif stencils[axis] == Stencil.CURVATURE:
                for i in range(len(own)):
                    opening = 1.0 if axis else geometry.openings[i // solver.lines.columns]
                    own[i] -= slopes[i] * geometry.areas[i] * opening
    for species in range(len(blocks)):
        diagonal, dilution = blocks[species, species], solver.dilution[species]
        for i in range(len(diagonal)):
            dilution[i] = 1 / (1 + abs(diagonal[i]))
            diagonal[i] += 1.0
        _couple_lines(equations, matrix, solver, species)
    _invert_blocks(blocks, equations.field)


@compiled(allocates=False)
def apply_preconditioner(solver: PlanePreconditioner, volumes: Floats, vector: Floats) -> None:
    """Overwrite vector[species, cell] with an approximation of (I − γJ)⁻¹·vector.

    The second S only smooths a correction, for which one shift is enough.
    """
    count, spread = len(vector), solver.spread
    for species in range(count):
        _multiply(vector[species], volumes, spread[species])
        shifts = solver.shifts[species]
        if shifts > 0:
            alternate_directions(
                solver.lines, solver.couplings[species], shifts, solver.ratios[species], spread[species]
            )
    for species in range(count):
        own, z, dilution = vector[species], spread[species], solver.dilution[species]
        _multiply(solver.inverse[species, 0], spread[0], own)
        for other in range(1, count):
            _add_product(solver.inverse[species, other], spread[other], 1.0, own)
        if solver.shifts[species] > 0:
            _add_product(z, dilution, -1.0, own)
            alternate_directions(solver.lines, solver.couplings[species], np.int64(1), 1.0, own)
            _add_product(z, dilution, 1.0, own)
        for i in range(len(own)):
            own[i] /= volumes[i]

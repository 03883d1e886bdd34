"""The matrix I − γJ of Newton's iteration, which is applied without being formed.

As on an interval, J leaves out the averages and keeps the form of a divergence.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.finite_volumes.plane.program import CENTRES
from hopfscope.discretisation.finite_volumes.plane.rates import PlaneEquations, read_field, run_plane_section, sum_terms
from hopfscope.discretisation.finite_volumes.plane.sweeps import copy_values
from hopfscope.discretisation.finite_volumes.plane.walls import add_wall_term, linearise_walls, vary_wall_terms
from hopfscope.discretisation.finite_volumes.program import CodeSection, GridProgram
from hopfscope.discretisation.finite_volumes.stencils import Stencil


class PlaneMatrix(NamedTuple):
    slopes: Floats
    """slopes[partial, cell] is −γ times a partial derivative with respect to the newest node."""
    rows: Integers
    """The species of each partial."""
    everyone: NDArray[np.bool_]
    """True for each species."""
    terms: Floats
    """Scratch space terms[species, place, cell]."""
    sensitivity: Floats
    damping: Floats
    """These are the same as in a `NewtonMatrix`."""


def plane_matrix(program: GridProgram, cells: int) -> PlaneMatrix:
    count, rows = len(program.outputs), program.partials["species"].copy()
    return PlaneMatrix(
        np.zeros((len(rows), cells)),
        rows,
        np.ones(count, dtype=np.bool_),
        np.zeros((count, CENTRES + 1, cells)),
        *np.zeros((2, count, cells)),
    )


@compiled(allocates=False)
def prepare_matrix(equations: PlaneEquations, gamma: float, matrix: PlaneMatrix) -> None:
    """Set the matrix to that of the state at which the rates were last evaluated."""
    program, registers = equations.program, equations.registers
    run_plane_section(program, np.int64(CodeSection.PARTIALS.value), registers)
    matrix.sensitivity.fill(0.0)
    for k in range(len(program.partials)):
        partial, slopes = program.partials[k], matrix.slopes[k]
        read, values, inputs = program.inputs[partial.input], registers[partial.register], registers[partial.input]
        weight, sensitivity = -gamma * equations.coupling[partial.input], matrix.sensitivity[partial.species]
        magnifies = read.down == read.across == Stencil.VALUE
        for i in range(len(slopes)):
            # An infinite slope, as of √u at 0, says nothing of any neighbourhood.
            value = values[i] if math.isfinite(values[i]) else 0.0
            slopes[i] = weight * value
            sensitivity[i] += gamma * abs(value * inputs[i]) if magnifies else 0.0
    linearise_walls(equations.walls, gamma)


@compiled(allocates=False)
def add_products(a: Floats, b: Floats, factor: float, out: Floats) -> None:
    for i in range(len(out)):
        out[i] += factor * a[i] * b[i]


@compiled(allocates=False)
def apply_row(
    equations: PlaneEquations,
    matrix: PlaneMatrix,
    species: int,
    rows: Integers,
    heeds: NDArray[np.bool_],
    sign: float,
    vector: Floats,
    out: Floats,
) -> None:
    """Set `out` to one species of (I − sign·γJ)·vector, where J has only the partials k whose rows[k] is that.

    At the walls it has those by the species that it `heeds`.
    """
    program, terms, field, latest = equations.program, matrix.terms[species], equations.field, -1
    outputs, walls = program.outputs[species], equations.walls
    if len(walls.points):
        vary_wall_terms(walls, vector, heeds)
    terms[:CENTRES].fill(0.0)
    copy_values(vector[species], terms[CENTRES])
    for k in range(len(program.partials)):
        partial = program.partials[k]
        if rows[k] != species or equations.coupling[partial.input] == 0:
            continue
        if partial.input != latest:
            read, latest = program.inputs[partial.input], partial.input
            read_field(equations.geometry, vector[read.channel], read.down, read.across, bool(0), field)
            if read.feels >= 0:
                add_wall_term(walls, read.feels, 1.0, field)
        add_products(matrix.slopes[k], field, sign, terms[partial.place])
    first, second = -1 if outputs.first < 0 else 0, -1 if outputs.second < 0 else 1
    sum_terms(equations.geometry, terms, first, second, np.int64(CENTRES), out)
    if len(walls.points):
        add_wall_term(walls, species, sign, out)


@compiled(allocates=False)
def apply_matrix(equations: PlaneEquations, matrix: PlaneMatrix, vector: Floats, out: Floats) -> None:
    """Set out[species, cell] to (I − γJ)·vector."""
    for species in range(len(vector)):
        apply_row(equations, matrix, species, matrix.rows, matrix.everyone, 1.0, vector, out[species])

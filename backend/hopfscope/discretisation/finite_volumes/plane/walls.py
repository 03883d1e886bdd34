"""The terms that the walls add to the cells beside them, and their linearisation.

The sweeps let nothing through a wall. What does pass is found at each point of it, once the conditions hold there, and
is added with the weights that the divergence gives to that face.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.finite_volumes.line.conditions import meet_conditions
from hopfscope.discretisation.finite_volumes.line.rates import apply_operator
from hopfscope.discretisation.finite_volumes.plane.wall_points import Walls
from hopfscope.discretisation.finite_volumes.plane.wall_program import WallSection
from hopfscope.discretisation.finite_volumes.stencils import GHOSTS, Stencil
from hopfscope.expressions.tape import execute_point
from hopfscope.numerics.limiter import Positivity

_SECTIONS = len(WallSection)


@compiled(allocates=False, inline=True)
def _code(code: NDArray[np.int32], sections: NDArray[np.int32], side: int, section: int) -> NDArray[np.int32]:
    return code[sections[_SECTIONS * side + section] : sections[_SECTIONS * side + section + 1]]


@compiled(allocates=False, inline=True)
def read_at_walls(walls: Walls, r: int, field: Floats) -> None:
    """Set the inner values of input r from its field."""
    values = walls.terms[-1]
    apply_operator(walls.operators, walls.ends.program.inputs[r].stencil, field, values)
    for p in range(len(values)):
        walls.ends.inner[p, r] = values[p]


@compiled(allocates=False)
def fill_wall_terms(walls: Walls, values: Floats, positivity: Integers) -> None:
    """Set the terms from the inner values. The newest values[species, cell] say how large the species are."""
    ends, inputs, count = walls.ends, walls.ends.program.inputs, len(values)
    for p in range(len(walls.points)):
        side, registers, size = walls.points[p].side, ends.registers[p], 0.0
        for species in range(count):
            size = max(size, abs(values[species, walls.points[p].cells[0]]))
        meet_conditions(ends, p, side, _code(walls.code, walls.sections, side, WallSection.CONDITIONS.value), size)
        for r in range(len(inputs)):
            channel = inputs[r].channel
            if channel < count:
                value = ends.inner[p, r] + ends.lifts[side, r] * ends.offsets[p, channel]
                is_density = inputs[r].stencil == Stencil.FACE_VALUE.value and positivity[channel] != Positivity.SIGNED
                registers[r] = 0.0 if is_density and value < 0 else value
        execute_point(_code(walls.code, walls.sections, side, WallSection.TERMS.value), registers)
        for term in range(len(walls.kinds)):
            walls.terms[term, p] = registers[walls.outputs[side, term]]


@compiled(allocates=False)
def add_wall_term(walls: Walls, term: int, factor: float, out: Floats) -> None:
    for p in range(len(walls.points)):
        point, amount = walls.points[p], factor * walls.terms[term, p]
        for k in range(GHOSTS):
            out[point.cells[k]] += amount * point.spreads[walls.kinds[term], k]


@compiled(allocates=False)
def linearise_walls(walls: Walls, gamma: float) -> None:
    """Set the slopes at the state at which the terms were last filled in. The offsets change by −M⁻¹·δ(residuals)."""
    ends, count = walls.ends, walls.ends.offsets.shape[1]
    walls.slopes.fill(0.0)
    for p in range(len(walls.points)):
        side, registers = walls.points[p].side, ends.registers[p]
        execute_point(_code(walls.code, walls.sections, side, WallSection.PARTIALS.value), registers)
        for k in range(len(walls.partials)):
            partial = walls.partials[k]
            slope = registers[partial.register] * (-gamma if partial.term < count else 1.0)
            if partial.side != side or not math.isfinite(slope):
                continue
            walls.slopes[p, partial.term, partial.input] += slope
            lifted, species = slope * ends.lifts[side, partial.input], ends.program.inputs[partial.input].channel
            for m in range(len(ends.program.partials)):
                of_end = ends.program.partials[m]
                change = lifted * ends.systems[p, species, count + of_end.species] * registers[of_end.register]
                if of_end.side == side and math.isfinite(change):
                    walls.slopes[p, partial.term, of_end.input] -= change


@compiled(allocates=False)
def vary_wall_terms(walls: Walls, vector: Floats, heeds: NDArray[np.bool_]) -> None:
    """Set the terms to their changes, if the species that it `heeds` change by vector[species, cell]."""
    inputs, changes = walls.ends.program.inputs, walls.terms[-1]
    walls.terms.fill(0.0)
    for r in range(len(inputs)):
        if walls.coupling[r] != 0 and heeds[inputs[r].channel]:
            apply_operator(walls.operators, inputs[r].stencil, vector[inputs[r].channel], changes)
            for term in range(len(walls.kinds)):
                for p in range(len(changes)):
                    walls.terms[term, p] += walls.coupling[r] * walls.slopes[p, term, r] * changes[p]


@compiled(allocates=False)
def uniform_response(walls: Walls, point: int, term: int, species: int, own: float) -> float:
    """What the nearest cell gets of `own` and of the change in a term, if a species rises by 1 everywhere."""
    inputs = walls.ends.program.inputs
    for r in range(len(inputs)):
        if inputs[r].channel == species and inputs[r].stencil == Stencil.FACE_VALUE.value:
            own += walls.coupling[r] * walls.slopes[point, term, r]
    return float(own * walls.points[point].spreads[walls.kinds[term], 0])

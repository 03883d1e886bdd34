"""The points at which the lines of a grid meet the walls, and how a field is read there.

Along the normal a field has the value and the slope of the polynomial through the nearest cells, as at the end of a
line. The rings of a disk lie as do the cells of its diameter.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.finite_volumes.grid import stencil_matrix
from hopfscope.discretisation.finite_volumes.line.conditions import EndState, end_state
from hopfscope.discretisation.finite_volumes.line.operators import (
    DIVERGENCE,
    END_CELLS,
    LineOperators,
    OffsetPart,
    end_polynomial,
)
from hopfscope.discretisation.finite_volumes.plane.geometry import Geometry, metric_values
from hopfscope.discretisation.finite_volumes.plane.grid import PlaneGrid
from hopfscope.discretisation.finite_volumes.plane.program import CENTRES, Metric
from hopfscope.discretisation.finite_volumes.plane.wall_program import WallModel, WallTerm, normal_axis
from hopfscope.discretisation.finite_volumes.program import linked_registers
from hopfscope.discretisation.finite_volumes.stencils import FACE_SLOPE_WEIGHTS, GHOSTS, SLOPE_WEIGHTS, Stencil
from hopfscope.expressions.expression import evaluate
from hopfscope.models.boundary import Side
from hopfscope.models.problem import Problem

_POINT = np.dtype(
    [
        ("side", "i8"),
        ("axis", "i8"),  # the axis along the normal
        ("end", "i8"),  # 0 where that axis begins, and 1 where it ends
        ("line", "i8"),  # the place along the other axis
        ("share", "f8"),  # how much of the mass that passes goes to the nearest cell
        ("cells", "i8", (GHOSTS,)),  # the cells whose divergence reads the wall, the nearest first
        ("spreads", "f8", (len(WallTerm), GHOSTS)),  # what a unit term of each kind adds to them
    ],
    align=True,
)
_SLOPE = np.array([*np.negative(SLOPE_WEIGHTS[::-1]), 0, *SLOPE_WEIGHTS])


class Walls(NamedTuple):
    """The walls of a problem on a grid, as compiled functions see them. There are no points if they all reflect."""

    points: NDArray[Any]
    operators: LineOperators
    """The matrix of each stencil has a row for every point."""
    ends: EndState
    code: NDArray[np.int32]
    sections: NDArray[np.int32]
    outputs: Integers
    kinds: Integers
    partials: NDArray[Any]
    """These are as in a `WallModel`."""
    coupling: Floats
    """The derivative of each input's field with respect to the newest node."""
    terms: Floats
    """terms[term, point], or their changes. The last row is scratch space."""
    slopes: Floats
    """slopes[point, term, input] is the derivative by an inner value, offsets included. A rate's is times −γ."""


class _SidePoints(NamedTuple):
    points: NDArray[Any]
    matrices: dict[int, Any]
    lift: float
    """The outward slope of a unit offset."""
    places: dict[str, Floats]


def _side_points(side: Side, problem: Problem, grid: PlaneGrid, geometry: Geometry) -> _SidePoints:
    domain, axis, end = problem.domain, normal_axis(side), int(side not in (Side.LEFT, Side.BOTTOM))
    normal, along = grid.axes[axis], grid.axes[1 - axis]
    inward = np.abs(end * (normal.size - 1) - np.arange(END_CELLS))
    cells = np.moveaxis(np.arange(grid.size).reshape(grid.shape), axis, 1)[:, inward[:GHOSTS]]
    if side is Side.RIM:
        across, extent, lengths = 2 * normal.size, 2 * domain.extent, np.full(along.size, domain.extent)
    else:
        across, extent = normal.size, domain.sizes[1 - axis]
        lengths = metric_values(grid, domain, Metric.STRETCH if axis else Metric.BREADTH, CENTRES)[cells[:, 0]]

    points, divergence = np.zeros(along.size, dtype=_POINT), geometry.scales[axis] * np.array(FACE_SLOPE_WEIGHTS)
    points["axis"], points["end"], points["line"], points["cells"] = axis, end, np.arange(along.size), cells
    points["share"] = FACE_SLOPE_WEIGHTS[0] * normal.weights[inward[0]]
    points["spreads"][:, WallTerm.SLOPE] = (2 * end - 1) * divergence
    points["spreads"][:, WallTerm.CURVATURE] = np.outer(lengths, divergence)
    points["spreads"][:, WallTerm.RATE] = np.outer(lengths, divergence) / geometry.areas[cells]

    def at_the_wall(weights: Floats, beside: Any) -> Any:
        row = stencil_matrix(inward[None], weights[None], normal.size)
        return sparse.kron(beside, row, "csr") if axis else sparse.kron(row, beside, "csr")

    (value, slope, lift), own = end_polynomial(across), sparse.eye_array(along.size)
    matrices: dict[int, Any] = {
        Stencil.FACE_VALUE: at_the_wall(value, own),
        Stencil.FACE_SLOPE: at_the_wall(-slope / extent, own),
    }
    if along.size > 1:
        beside = along.folded(np.arange(along.size)[:, None] + np.arange(-GHOSTS, GHOSTS + 1))[0]
        weights = np.outer(geometry.scales[1 - axis] / lengths, _SLOPE)
        matrices[Stencil.SLOPE] = at_the_wall(value, stencil_matrix(beside, weights, along.size))
    fractions = (along.fractions, np.array([float(end)]))
    return _SidePoints(
        points, matrices, -lift / extent, grid.places_at(domain, *(fractions if axis else fractions[::-1]))
    )


def walls_of(model: WallModel, problem: Problem, grid: PlaneGrid, geometry: Geometry) -> Walls:
    """An axis with a single cell has no walls, since the solution is uniform along it and meets their conditions."""
    sides = {
        s: _side_points(side, problem, grid, geometry)
        for s, side in enumerate(model.sides)
        if grid.shape[normal_axis(side)] > 1
    }
    points = np.zeros(sum(len(own.points) for own in sides.values()), dtype=_POINT)
    registers = np.tile(linked_registers(model.linked.tapes, problem.values), (len(points), 1))
    lifts, first = np.zeros((len(model.sides), DIVERGENCE)), 0
    for s, own in sides.items():
        rows, first = slice(first, first + len(own.points)), first + len(own.points)
        points[rows], points["side"][rows] = own.points, s
        lifts[s, [Stencil.FACE_VALUE, OffsetPart.VALUE]] = 1.0
        lifts[s, [Stencil.FACE_SLOPE, OffsetPart.SLOPE]] = own.lift
        for register, coefficient in model.coefficients:
            registers[rows, register] = evaluate([coefficient], problem.named | own.places)[0]
    blocks = [
        own.matrices[stencil] if stencil in own.matrices else sparse.csr_array((len(own.points), grid.size))
        for stencil in range(DIVERGENCE)
        for own in sides.values()
    ]
    table, inputs = sparse.vstack(blocks, "csr") if blocks else sparse.csr_array((1, 1)), len(model.ends.inputs)
    ends = end_state(model.ends, lifts, registers)
    ends.inner[:] = registers[:, :inputs]
    return Walls(
        points=points,
        operators=LineOperators(
            table.indptr.astype(np.int64), table.indices.astype(np.uint32), table.data, np.zeros((0, 0, 0))
        ),
        ends=ends,
        code=model.linked.code,
        sections=model.linked.starts,
        outputs=model.outputs,
        kinds=model.kinds,
        partials=model.partials,
        coupling=np.zeros(inputs),
        terms=np.zeros((len(model.kinds) + 1, len(points))),
        slopes=np.zeros((len(points), len(model.kinds), inputs)),
    )

"""What is computed once for a grid on a domain: the sizes of its cells, and the coefficients that vary with x and y."""

from itertools import product
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.line.coefficients import may_jump
from hopfscope.discretisation.finite_volumes.line.grids import SUBCELLS
from hopfscope.discretisation.finite_volumes.moving_edges import CELL_WIDTH
from hopfscope.discretisation.finite_volumes.plane.axes import Ends
from hopfscope.discretisation.finite_volumes.plane.grid import PlaneGrid
from hopfscope.discretisation.finite_volumes.plane.polar import RADIAL_SPAN, DiskGrid
from hopfscope.discretisation.finite_volumes.plane.program import CENTRES, Metric
from hopfscope.discretisation.finite_volumes.plane.sweeps import Lattice, lattice_of
from hopfscope.domains.domain import Domain
from hopfscope.expressions.expression import Expr, evaluate
from hopfscope.models.problem import Problem


class Geometry(NamedTuple):
    """A grid on a domain of a given size."""

    lattice: Lattice
    scales: tuple[float, float]
    """1 over the width of a cell, in the coordinate of each axis."""
    areas: Floats
    """The area of each cell, over that in the coordinates."""
    openings: Floats
    """openings[axis, cell] is the factor of the slope at the face after a cell, in the curvature along that axis."""
    line_weights: Floats
    """line_weights[axis, cell] is the weight of the line along that axis. Near a wall or a centre it is not quite 1."""


def _fractions(grid: PlaneGrid, place: int) -> list[Floats]:
    """Those of the centres along each axis, or along one of them those of the faces that follow."""
    return [axis.fractions + 0.5 / axis.size * (place == own) for own, axis in enumerate(grid.axes)]


def metric_values(grid: PlaneGrid, domain: Domain, metric: Metric, place: int) -> Floats:
    """One function of `Metric` at the centres, or at the faces that follow them along an axis."""
    down, across = np.meshgrid(*_fractions(grid, place), indexing="ij")
    # The faces on a wall have no thickness, and what passes through them is added apart.
    is_inner = [own < 1 - 0.25 / cells for own, cells in zip((down, across), grid.shape, strict=True)]
    if isinstance(grid, DiskGrid):
        breadth, stretch = (domain.extent * part(RADIAL_SPAN * down) for part in (np.sin, np.cos))
        over_breadth = 1 / breadth
    else:
        sides = zip(domain.sizes, (across, down), strict=True)
        breadth, stretch = (size * np.pi / 2 * np.sin(np.pi * own) for size, own in sides)
        over_breadth = np.where(is_inner[1], 1 / breadth, 0.0)
    angle = 2 * np.pi * across
    functions = (breadth, stretch, over_breadth, np.where(is_inner[0], 1 / stretch, 0.0), np.cos(angle), np.sin(angle))
    return np.asarray(dict(zip(Metric, functions, strict=True))[metric].ravel())


def plane_geometry(grid: PlaneGrid, domain: Domain) -> Geometry:
    (rows, columns), lattice, openings = grid.shape, lattice_of(grid.axes), np.ones((2, grid.size))
    line_weights = np.array([np.tile(grid.axes[1].weights, rows), np.repeat(grid.axes[0].weights, columns)])
    if grid.axes[0].ends in (Ends.WALLS, Ends.JOINED):
        scales = rows / domain.sizes[1], columns / domain.sizes[0]
        return Geometry(lattice, scales, np.ones(grid.size), openings, line_weights)

    def times(first: Metric, second: Metric, place: int) -> Floats:
        return metric_values(grid, domain, first, place) * metric_values(grid, domain, second, place)

    openings[0], scales = times(Metric.BREADTH, Metric.OVER_STRETCH, 0), (rows / RADIAL_SPAN, columns / (2 * np.pi))
    if not isinstance(grid, DiskGrid):
        openings[1], scales = times(Metric.STRETCH, Metric.OVER_BREADTH, 1), (float(rows), float(columns))
    return Geometry(lattice, scales, times(Metric.BREADTH, Metric.STRETCH, CENTRES), openings, line_weights)


def plane_coefficient(coefficient: Expr, problem: Problem, grid: PlaneGrid, place: int) -> Floats:
    """The values at one kind of place. One that may jump is averaged over a cell, to place the jump."""
    directions = max(sum(cells > 1 for cells in grid.shape), 1)
    parts = round(SUBCELLS ** (1 / directions)) if may_jump(coefficient) else 1
    shifts = [((np.arange(parts) + 0.5) / parts - 0.5) / cells if cells > 1 else [0.0] for cells in grid.shape]
    total, known = np.zeros(grid.size), {**problem.named, CELL_WIDTH: 2 * max(problem.domain.sizes) / max(grid.shape)}
    for shift in product(*shifts):
        fractions = (
            (own + by) % 1 if axis.ends == Ends.JOINED else own + by
            for own, by, axis in zip(_fractions(grid, place), shift, grid.axes, strict=True)
        )
        total += evaluate([coefficient], known | grid.places_at(problem.domain, *fractions))[0]
    return total / (len(shifts[0]) * len(shifts[1]))

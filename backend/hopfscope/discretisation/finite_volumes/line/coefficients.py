"""What is computed once for a grid: the coefficients that vary with x, and the matrices of the kernels."""

import numpy as np
from scipy.sparse import csr_array

from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.averaging import (
    averages_at,
    cell_panels,
    corner_corrections,
    diffusion_smooths_averages,
)
from hopfscope.discretisation.finite_volumes.line.grids import SUBCELLS, LineGrid
from hopfscope.discretisation.finite_volumes.moving_edges import CELL_WIDTH
from hopfscope.discretisation.finite_volumes.stencils import STENCIL_ORDER
from hopfscope.domains.quadrature import along_a_line
from hopfscope.expressions.expression import Expr, evaluate, ordered
from hopfscope.expressions.keys import X
from hopfscope.models.problem import Problem


def may_jump(coefficient: Expr) -> bool:
    return any(node.op in ("sign", "step") for node in ordered([coefficient]))


def coefficient_values(coefficient: Expr, problem: Problem, grid: LineGrid, at_faces: bool) -> Floats:
    """The values at the faces or at the centres. One that may jump is averaged over a cell, to place the jump."""
    cells, domain = grid.size, problem.domain
    parts = SUBCELLS if may_jump(coefficient) else 1
    middles = np.arange(cells + at_faces) + (0.0 if at_faces else 0.5)
    s = np.asarray((middles[:, None] + (np.arange(parts) + 0.5) / parts - 0.5) / cells, dtype=np.float64)
    x = domain.origin + domain.extent * grid.stretched(s % 1 if grid.wraps else s)
    ends = (grid.stretched((s + side / cells).clip(0, 1)) for side in (-0.5, 0.5))
    known = {**problem.named, X: x, CELL_WIDTH: domain.extent * np.abs(np.subtract(*ends))}
    return np.asarray(np.broadcast_to(evaluate([coefficient], known)[0], x.shape).mean(axis=1))


def line_kernel(kernel: Expr, problem: Problem, grid: LineGrid) -> Floats:
    """weights[j, i] of cell j in the average at cell i. On a ring, y is taken within half a turn of x."""
    domain, (s, _) = problem.domain, cell_panels(grid.size)
    along = along_a_line(problem.named, domain.extent, domain.origin)

    def values(expression: Expr, here: Floats, there: Floats) -> Floats:
        here, there = grid.stretched(here), grid.stretched(there)
        return along(expression, here, there + np.rint(here - there) * grid.wraps)

    interpolant = grid.interpolation(grid.stretched(s), STENCIL_ORDER)
    interpolant = interpolant if grid.wraps else csr_array(interpolant.multiply(np.sin(np.pi * s)[:, None]))
    weights = averages_at(kernel, values, (np.arange(grid.size) + 0.5) / grid.size, interpolant)
    if not grid.wraps and diffusion_smooths_averages(problem.model):
        weights += corner_corrections(kernel, values, interpolant)
    return weights.T

"""What is computed once for a grid: the coefficients that vary with x, and the matrices of the kernels."""

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.averaging import cell_panels
from hopfscope.discretisation.finite_volumes.line.grids import SUBCELLS, LineGrid
from hopfscope.discretisation.finite_volumes.moving_edges import CELL_WIDTH
from hopfscope.discretisation.finite_volumes.stencils import STENCIL_ORDER
from hopfscope.domains.quadrature import kernel_values, normalised_kernel
from hopfscope.expressions.expression import Expr, evaluate, ordered
from hopfscope.expressions.keys import X
from hopfscope.models.problem import Problem

_BATCH = 32
"""A kernel is evaluated for this many cells at a time, which bounds the memory."""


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
    domain, (s, gauss) = problem.domain, cell_panels(kernel, grid.size)
    fractions, centres = grid.stretched(s), grid.fractions[:, None]
    interpolant = grid.interpolation(fractions, STENCIL_ORDER)
    weights, rows = gauss if grid.wraps else gauss * np.sin(np.pi * s), []
    for first in range(0, grid.size, _BATCH):
        here = centres[first : first + _BATCH]
        there = fractions + np.rint(here - fractions) * grid.wraps
        x, y = (domain.origin + domain.extent * each for each in (here, there))
        rows.append((kernel_values(kernel, problem.named, x, y) * weights) @ interpolant)
    return normalised_kernel(np.concatenate(rows)).T

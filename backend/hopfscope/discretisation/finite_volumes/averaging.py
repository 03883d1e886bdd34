"""An average with a kernel, as a matrix that acts on the cells."""

import math
from collections.abc import Sequence

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.grid import IntervalGrid, local_interpolation
from hopfscope.discretisation.finite_volumes.stencils import MIDPOINT_ERROR, STENCIL_ORDER
from hopfscope.domains.quadrature import gauss_panels, kernel_values, normalised_kernel
from hopfscope.expressions.expression import ZERO, Expr, ordered
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem

_NODES_PER_PANEL = 3
_FEWEST_NODES = 2_048
"""This many nodes in all resolve a narrow kernel even where the cells are few."""
_NODES_PER_CELL_AT_CORNERS = 42
"""Gauss's rule is of low order at a corner, so the panels must shrink with the cells and stay far smaller."""
_BATCH = 32
"""The kernel is evaluated for this many cells at a time, which bounds the memory."""


def has_corners(kernel: Expr) -> bool:
    """Whether a kernel may have a kink or a jump away from y = x, as a top hat does. An `abs` is taken for |x − y|."""
    return any(node.op in ("min", "max", "sign", "step") for node in ordered([kernel]))


def diffusion_smooths_averages(model: Model) -> bool:
    """Whether the solution is flat at the ends, although an average has a slope there.

    That is so if every species diffuses, and no derivative is taken of an average.
    """
    count = len(model.species)
    all_diffuse = ZERO not in model.flux_components
    return all_diffuse and not any(key.order for key in model.inputs if key.channel >= count)


def cell_panels(kernel: Expr, cells: int) -> tuple[Floats, Floats]:
    """The nodes and the weights of Gauss's rule on (0, 1), on panels that end at every centre and every face."""
    nodes = max(_FEWEST_NODES, _NODES_PER_CELL_AT_CORNERS * cells if has_corners(kernel) else 0)
    half_cells = 2 * cells
    return gauss_panels(half_cells * math.ceil(nodes / (_NODES_PER_PANEL * half_cells)), _NODES_PER_PANEL)


def averaging_matrix(kernel: Expr, problem: Problem, cells: int) -> Floats:
    """weights[i, j] of cell j in the average at cell i.

    The kernel is not even about the ends, so the midpoint rule would be of second order only. It is integrated against
    the cells' interpolant by Gauss's rule, on panels that end at every centre, where exp(−|x − y|) has its kink.
    """
    fractions, gauss = cell_panels(kernel, cells)
    interpolant = local_interpolation(IntervalGrid((cells,)), fractions, STENCIL_ORDER)
    domain = problem.domain
    x, y = domain.origin + domain.centres(cells)[:, None], domain.origin + domain.extent * fractions
    rows = [
        (kernel_values(kernel, problem.named, x[first : first + _BATCH], y) * gauss) @ interpolant
        for first in range(0, cells, _BATCH)
    ]
    return normalised_kernel(np.concatenate(rows))


def averaging_matrices(kernels: Sequence[Expr], problem: Problem, cells: int) -> Floats:
    """weights[k, j, i] of cell j in the average with kernel k at cell i.

    An average has a slope at the ends, so the cells, which sum by the midpoint rule, would misjudge its modes by h²/24
    of that slope. If diffusion smooths the averages, the Euler–Maclaurin correction of the two end cells raises the
    order from 2 to 3.
    """
    weights = np.empty((len(kernels), cells, cells))
    for k, kernel in enumerate(kernels):
        weights[k] = averaging_matrix(kernel, problem, cells).T
    if kernels and diffusion_smooths_averages(problem.model):
        for end, second, third in ((0, 1, 2), (-1, -2, -3)):
            inward_slope = 3 * weights[..., second] - 2 * weights[..., end] - weights[..., third]
            weights[..., end] -= MIDPOINT_ERROR * inward_slope
    return weights

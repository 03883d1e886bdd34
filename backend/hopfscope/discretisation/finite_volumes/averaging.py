"""An average with a kernel, as a matrix that acts on the cells."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.grid import IntervalGrid, local_interpolation
from hopfscope.discretisation.finite_volumes.stencils import MIDPOINT_ERROR, STENCIL_ORDER
from hopfscope.domains.corners import PairValues, corners_of_the_average, has_corners, parted_weights
from hopfscope.domains.quadrature import along_a_line, gauss_panels, normalised_kernel
from hopfscope.expressions.expression import ZERO, Expr
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem

_NODES_PER_PANEL = 3
_FEWEST_NODES = 2_048
"""This many nodes in all resolve a narrow kernel even where the cells are few."""
_BATCH = 32
"""The kernel is evaluated for this many cells at a time, which bounds the memory."""
_BESIDE_A_CORNER = 1e-6 * np.array([-2, -1, 1, 2])
"""The slopes of an average on the two sides of a corner are found from these distances."""


def diffusion_smooths_averages(model: Model) -> bool:
    """Whether the solution is flat at the ends, although an average has a slope there.

    That is so if every species diffuses, and no derivative is taken of an average.
    """
    count = len(model.species)
    all_diffuse = ZERO not in model.flux_components
    return all_diffuse and not any(key.order for key in model.inputs if key.channel >= count)


def cell_panels(cells: int) -> tuple[Floats, Floats]:
    """The nodes and the weights of Gauss's rule on (0, 1), on panels that end at every centre and every face."""
    half_cells = 2 * cells
    return gauss_panels(half_cells * math.ceil(_FEWEST_NODES / (_NODES_PER_PANEL * half_cells)), _NODES_PER_PANEL)


def averages_at(kernel: Expr, values: PairValues, places: Floats, interpolant: csr_array) -> Floats:
    """weights[place, j] of cell j in the average at these places, given the `interpolant` to the `cell_panels`."""
    (nodes, gauss), rows = cell_panels(interpolant.shape[1]), []
    for first in range(0, len(places), _BATCH):
        here = places[first : first + _BATCH]
        if has_corners(kernel):
            weights = parted_weights(kernel, values, here, len(nodes) // _NODES_PER_PANEL, _NODES_PER_PANEL)
        else:
            weights = values(kernel, here[:, None], nodes) * gauss
        rows.append(weights @ interpolant)
    return normalised_kernel(np.concatenate(rows))


def corner_corrections(kernel: Expr, values: PairValues, interpolant: csr_array) -> Floats:
    """What is added to weights[i, j], so that the cells sum an average to order 3 although it has kinks between ends.

    By the formula of Euler and Maclaurin, a slope that jumps by J at θ cells before a centre lowers the midpoint sum by
    h²·J·(θ² − θ + 1/6)/2. That is given back to the two nearest cells.
    """
    cells = interpolant.shape[1]
    corrections = np.zeros((cells, cells))
    for place in corners_of_the_average(kernel, values) if has_corners(kernel) else ():
        if 0 < (after := math.ceil(place * cells - 0.5)) < cells:
            beside, theta = (
                averages_at(kernel, values, place + _BESIDE_A_CORNER, interpolant),
                after + 0.5 - place * cells,
            )
            jump = (beside[3] - beside[2] - beside[1] + beside[0]) / _BESIDE_A_CORNER[2]
            corrections[after - 1 : after + 1] += np.outer([theta, 1 - theta], (theta**2 - theta + 1 / 6) / 2 * jump)
    return corrections / cells


def _interpolant(cells: int) -> csr_array:
    return local_interpolation(IntervalGrid((cells,)), cell_panels(cells)[0], STENCIL_ORDER)


def _values(problem: Problem) -> PairValues:
    return along_a_line(problem.named, problem.domain.extent, problem.domain.origin)


def averaging_matrix(kernel: Expr, problem: Problem, cells: int) -> Floats:
    """weights[i, j] of cell j in the average at cell i.

    The kernel is not even about the ends, so the midpoint rule would be of second order only. It is integrated against
    the cells' interpolant by Gauss's rule, on panels that end at every centre, where exp(−|x − y|) has its kink.
    """
    return averages_at(kernel, _values(problem), (np.arange(cells) + 0.5) / cells, _interpolant(cells))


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
        for own, kernel in zip(weights, kernels, strict=True):
            own += corner_corrections(kernel, _values(problem), _interpolant(cells)).T
    return weights

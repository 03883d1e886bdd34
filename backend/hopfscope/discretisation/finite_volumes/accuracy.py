"""The grids that a tolerance asks for, and the order of convergence that can be counted on."""

import math

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.averaging import diffusion_smooths_averages
from hopfscope.discretisation.finite_volumes.grid import IntervalGrid
from hopfscope.discretisation.finite_volumes.stencils import EIGENVALUE_ERROR, STENCIL_ORDER
from hopfscope.discretisation.grid import Grid, GridRule
from hopfscope.models.kinks import has_kinks
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem

_EIGENVALUE_FRACTION = 1e-3
"""An unstable mode's eigenvalue is right to this fraction of the tolerance, so that a run agrees with the map."""
_ROUGHNESS, _ROUGHEST = 30, 0.3
"""The eighth difference may be this many tolerances, but never more than this fraction of the range."""
_CAUTION_WITH_A_KERNEL = 2.5
"""At the slope that an average has at the ends, the error is a larger part of that difference than elsewhere."""
_FEWEST_CELLS = 24
_BAND_ENTRIES, _ENTRIES_PER_PAIR = 12e6, 16
"""The largest Newton matrix, and about how many entries it has in each cell for each pair of species."""
_FEWEST_UNITS = 16
"""A symmetry is kept only if the finest grid has more than this many cells for each repetition of the pattern."""
_SMOOTH_MARGIN, _KERNEL_MARGIN, KINKED_EQUATIONS_MARGIN, KINKED_SOLUTION_MARGIN = 8.0, 2.0, 1.25, 0.7
"""The order is 8, of which little more than 5 is counted on. A kernel leaves order 3 away from the ends, a kink in the
equations order 2, and a kink in the solution, or a slope at its ends, little more than order 1.
"""
_END_MARGIN, _END_POINTS = 1.0, 3
"""With a kernel, only order 1.7 can be counted on at this many points from each end.

An average has a slope there, which diffusion rounds off in a layer that may be thinner than a cell.
"""


def phase_per_cell(tolerance: float) -> float:
    """The largest product of the wave number of an unstable mode and the width of a cell."""
    return float((_EIGENVALUE_FRACTION * tolerance / EIGENVALUE_ERROR) ** (1 / STENCIL_ORDER))


def allowed_roughness(tolerance: float) -> float:
    return min(_ROUGHNESS * tolerance, _ROUGHEST)


def cell_unit(symmetry: int, most: int) -> int:
    """The numbers of cells are even, and multiples of the `symmetry`, which aliasing would otherwise break."""
    return math.lcm(2, symmetry) if 0 < symmetry < most / _FEWEST_UNITS else 2


def interval_rule(problem: Problem, tolerance: float, finest_mode: int, symmetry: int, most_cells: int) -> GridRule:
    model, domain = problem.model, problem.domain
    slack = _CAUTION_WITH_A_KERNEL if model.has_kernel else 1.0
    most = min(most_cells, int(_BAND_ENTRIES / (_ENTRIES_PER_PAIR * len(model.species) ** 2)))
    fewest = max(_FEWEST_CELLS, math.ceil(domain.wavenumber(finest_mode) * domain.extent / phase_per_cell(tolerance)))
    unit = cell_unit(symmetry, most)
    return GridRule(
        roughness=allowed_roughness(tolerance) / slack,
        order=STENCIL_ORDER,
        coarsest=IntervalGrid((min(fewest, most),)),
        finest=IntervalGrid((most // unit * unit,)),
        units=(unit,),
        slack=slack,
    )


def _inner_margin(model: Model, smooth: bool) -> float:
    if not smooth or (model.has_kernel and not diffusion_smooths_averages(model)):
        return KINKED_SOLUTION_MARGIN
    if has_kinks(model):
        return KINKED_EQUATIONS_MARGIN
    return _KERNEL_MARGIN if model.has_kernel else _SMOOTH_MARGIN


def grid_margins(model: Model, points: Grid, smooth: bool) -> Floats:
    """The values of `MethodOfLines.error_margins`. A uniform run has no error in space."""
    if points.size == 1:
        return np.full(1, _SMOOTH_MARGIN)
    margins = np.full(points.size, _inner_margin(model, smooth))
    if model.has_kernel:
        margins[:_END_POINTS] = margins[-_END_POINTS:] = min(margins[0], _END_MARGIN)
    return margins

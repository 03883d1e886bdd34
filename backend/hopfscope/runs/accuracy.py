"""What the one `tolerance` of a request means for the time steps and for the grid."""

from hopfscope.discretisation.choice import method_for
from hopfscope.discretisation.grid import GridRule
from hopfscope.models.problem import Problem
from hopfscope.runs.limits import SIMULATION_LIMITS

_TOLERANCE, _TOLERANCE_AT_A_POINT = 1e-3, 1e-4
"""The default tolerance. A model without space is cheap enough for a tighter one."""
_STEP_FRACTION, _STEP_FRACTION_AT_A_POINT = 5e-4, 5e-5
"""The errors of single steps add up and are amplified, so each gets only this fraction of the tolerance."""
_FINEST_STEP_TOLERANCE = 2e-14
"""A smaller error could not be told from rounding."""


def default_tolerance(problem: Problem) -> float:
    return _TOLERANCE if problem.domain.has_space else _TOLERANCE_AT_A_POINT


def step_tolerance(problem: Problem, tolerance: float) -> float:
    """The error that one step is allowed, relative to the change of the solution."""
    fraction = _STEP_FRACTION if problem.domain.has_space else _STEP_FRACTION_AT_A_POINT
    return max(tolerance * fraction, _FINEST_STEP_TOLERANCE)


def grid_rule(problem: Problem, tolerance: float, finest_mode: int, symmetry: int, cells: int | None) -> GridRule:
    """The grids within the limit that resolve `finest_mode` and keep the `symmetry`, or else that of these `cells`."""
    limit = "kernel_cells" if problem.model.has_kernel else "planar_cells" if problem.domain.dimension == 2 else "cells"
    rule = method_for(problem).grid_rule(problem, tolerance, finest_mode, symmetry, getattr(SIMULATION_LIMITS, limit))
    if cells is None:
        return rule
    fixed = rule.fixed(cells)
    SIMULATION_LIMITS.require(limit, fixed.finest.size, f"`cells` = {cells:,}")
    return fixed

"""What the one `tolerance` of a request means for the time steps and for the grid."""

import numpy as np

from hopfscope.discretisation.choice import method_for
from hopfscope.discretisation.grid import GridRule
from hopfscope.domains.domain import Domain
from hopfscope.models.problem import Problem
from hopfscope.runs.limits import SIMULATION_LIMITS

_TOLERANCE, _TOLERANCE_AT_A_POINT = 1e-3, 1e-4
"""The default tolerance. A model without space is cheap enough for a tighter one."""
_STEP_FRACTIONS = (5e-5, 5e-4, 2e-3)
"""The errors of single steps add up and are amplified, so each gets only this fraction of the tolerance.

It rises with the dimension of the domain, as does the cost of being more careful than the estimate of the error asks.
"""
_FINEST_STEP_TOLERANCE = 2e-14
"""A smaller error could not be told from rounding."""
_CELLS_PER_HALF_WAVE = 3
"""With fewer cells, the harmonics of a mode that grows would be aliased to modes that grow too."""
_TOO_LARGE = "A domain that is this large beside the wavelength of its unstable modes"


def default_tolerance(problem: Problem) -> float:
    return _TOLERANCE if problem.domain.has_space else _TOLERANCE_AT_A_POINT


def step_tolerance(problem: Problem, tolerance: float) -> float:
    """The error that one step is allowed, relative to the change of the solution."""
    return max(tolerance * _STEP_FRACTIONS[problem.domain.dimension], _FINEST_STEP_TOLERANCE)


def _cells_to_hold(domain: Domain, rule: GridRule, finest_mode: int) -> int:
    """The fewest cells on which the modes up to this one mean anything, along the directions that may vary."""
    listed = min(finest_mode, domain.last_mode)
    half_waves = rule.finest.half_waves(domain, np.arange(listed + 1)).max(axis=0)
    beyond = domain.wavenumber(finest_mode) / domain.wavenumber(listed) if listed else 1.0
    cells = np.maximum(np.ceil(_CELLS_PER_HALF_WAVE * beyond * half_waves), 1)
    return int(cells[np.greater(rule.finest.shape, 1)].prod())


def grid_rule(problem: Problem, tolerance: float, finest_mode: int, symmetry: int, cells: int | None) -> GridRule:
    """The grids within the limit that resolve `finest_mode` and keep the `symmetry`, or else that of these `cells`."""
    limit = "kernel_cells" if problem.model.has_kernel else "planar_cells" if problem.domain.dimension == 2 else "cells"
    rule = method_for(problem).grid_rule(problem, tolerance, finest_mode, symmetry, getattr(SIMULATION_LIMITS, limit))
    if cells is None:
        if problem.domain.dimension == 2:
            SIMULATION_LIMITS.require(limit, _cells_to_hold(problem.domain, rule, finest_mode), _TOO_LARGE)
        return rule
    fixed = rule.fixed(cells)
    SIMULATION_LIMITS.require(limit, fixed.finest.size, f"`cells` = {cells:,}")
    return fixed

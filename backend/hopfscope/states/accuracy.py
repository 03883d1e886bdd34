"""How well rounding lets a steady state be known: whether its Jacobian is regular, and how large its error is."""

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.models.balances import least_term_fraction
from hopfscope.models.problem import Problem
from hopfscope.numerics.dense import least_squares, row_sizes
from hopfscope.numerics.tolerances import NEGLIGIBLE, ROUNDING
from hopfscope.states.newton import SWAMPED, equations_at
from hopfscope.states.program import NO_POINT, StateProgram, state_program
from hopfscope.states.search import uniform_draws

_SINGULAR = 1e-13
"""A Jacobian whose rows and columns have size 1 is singular but for rounding if a singular value is below this."""
_LARGEST_ERROR = 1e-4
"""A larger estimate of a relative error comes from a nearly singular Jacobian, where first order means nothing."""


def orientation(program: StateProgram, state: Floats) -> float:
    """The sign of det(−J), or 0 where J is undefined or singular to within rounding."""
    jacobian = -equations_at(program, NO_POINT, state).jacobian
    if not np.isfinite(jacobian).all():
        return 0.0
    jacobian /= row_sizes(jacobian)[:, None]
    jacobian /= row_sizes(jacobian.T)
    is_singular = np.linalg.svd(jacobian, compute_uv=False)[-1] < _SINGULAR
    return 0.0 if is_singular else float(np.linalg.slogdet(jacobian)[0])


def is_isolated(problem: Problem, state: Floats) -> bool:
    """Whether the Jacobian is regular at the state, as it is not on a continuum of steady states."""
    return bool(orientation(state_program(problem.on_all_faces()), state))


def state_error(problem: Problem, state: Floats) -> Floats:
    """The error that rounding may have left in each species: J⁻¹ times the uncertainty of the residuals."""
    jacobian, _, magnitudes = values = equations_at(state_program(problem), NO_POINT, state)
    if not all(np.isfinite(part).all() for part in values):
        return np.zeros(len(state))
    error = least_squares(jacobian, ROUNDING * magnitudes[:, None])[:, 0]
    return np.where(np.abs(error) <= _LARGEST_ERROR * np.abs(state), error, 0.0)


def _sizes(problem: Problem, state: Floats) -> Floats:
    return np.where(problem.densities & (state > 0), state, np.maximum(np.abs(state), 1))


def swamping_error(problem: Problem, state: Floats) -> float:
    """The relative rounding error of the least term of an equation if larger terms all but hide it, and else 0."""
    fraction = least_term_fraction(problem.model, problem.values, np.where(state < 0, -1, 1) * _sizes(problem, state))
    return ROUNDING / max(fraction, ROUNDING) if fraction < SWAMPED else 0.0


def state_scatter(problem: Problem, state: Floats) -> float:
    """The relative error that rounding leaves in a state, measured by the scatter of Newton steps from beside it.

    A singular state has none, unless it may look singular only because rounding has swamped the terms that place it.
    """
    program = state_program(problem.on_all_faces())
    if not orientation(program, state):
        return swamping_error(problem, state)
    sizes, scatter = _sizes(problem, state), 0.0
    for beside in state * (1 + NEGLIGIBLE * uniform_draws(len(state))[0, :3]):
        jacobian, residuals, _ = equations_at(program, NO_POINT, beside)
        try:
            step = np.linalg.solve(jacobian, residuals)
        except np.linalg.LinAlgError:
            return swamping_error(problem, state)
        scatter = max(scatter, float(np.abs((beside - step - state) / sizes).max()))
    return scatter

"""The grids that a tolerance asks for on a line, and the order of convergence that can be counted on there."""

import math
from dataclasses import replace

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.accuracy import (
    KINKED_EQUATIONS_MARGIN,
    KINKED_SOLUTION_MARGIN,
    interval_rule,
)
from hopfscope.discretisation.finite_volumes.averaging import has_corners
from hopfscope.discretisation.finite_volumes.line.coefficients import coefficient_values
from hopfscope.discretisation.finite_volumes.line.grids import ClusteredGrid, LineGrid, RingGrid
from hopfscope.discretisation.finite_volumes.line.program import line_model
from hopfscope.discretisation.finite_volumes.program import inputs_of
from hopfscope.discretisation.grid import Grid, GridRule
from hopfscope.domains.domain import Domain
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import evaluate
from hopfscope.expressions.keys import Input, X
from hopfscope.models.boundary import ConditionKind, Side
from hopfscope.models.ends import diffusing_species
from hopfscope.models.kinks import has_kinks
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem

_REFERENCE_CELLS = 4_096
_LAYER_CELLS = 3.0
"""Against an end that holds a drift back, the scheme is stable from about 1.5·√Pe cells on. A run has this many times
√Pe, so that the one with two thirds of them is stable too."""
_UNSEEN, _MOST_FOR_COEFFICIENTS = 0.05, 768
"""Up to so many cells, the coarsest grid misses on average at most this fraction of a coefficient's variation."""
_MOST_WITHOUT_DIFFUSION = 768
"""No grid resolves a jump that only drifts, and the work of carrying it rises with the square of the cells."""
_CAUTION_WITH_A_DRIFT = 2.5
"""A drift carries its errors along and adds them up, where diffusion would damp them."""
_SMOOTH_RING_MARGIN, _SMOOTH_ENDS_MARGIN = 8.0, 3.0
"""Between ends only order 3.4 is counted on, since a start that does not meet the conditions leaves order 4."""


def line_reference_grid(domain: Domain) -> LineGrid:
    return (RingGrid if domain.is_periodic else ClusteredGrid)((_REFERENCE_CELLS,))


def _cells_for_layers(problem: Problem, most: int) -> int:
    """The cells that the thinnest boundary layer needs, among those whose width does not depend on the solution."""
    model, needed = problem.model, 0.0
    for condition in (one for one in model.boundary if one.kind is not ConditionKind.NEUMANN):
        species, is_right = condition.species, condition.side is Side.RIGHT
        slopes = jacobian([model.rates[species]], [Input(species, 0, 1), Input(species, 0, 2)])[0]
        if inputs_of(slopes):
            continue
        inward, diffusivity = evaluate(slopes, {**problem.named, X: problem.domain.bounds[0][is_right]})
        if not (diffusivity > 0 and np.isfinite(inward)):
            continue
        peclet = max(float((-inward if is_right else inward) * problem.domain.extent / diffusivity), 0.0)
        needed = max(needed, _LAYER_CELLS * math.sqrt(peclet))
        if needed > most:
            raise Refusal(
                f"The boundary layer of {model.species[species]} at {condition.side.phrase} is too thin for {most:,} "
                f'cells: its Péclet number is {peclet:.2g}. Give that end "neumann", or let it diffuse more.'
            )
    return math.ceil(needed)


def _cells_for_coefficients(problem: Problem, cells: int) -> int:
    """A feature of the habitat that fell between the cells would leave no roughness by which to find it."""
    fine = line_reference_grid(problem.domain)
    for coefficient in {own for *_, own in line_model(problem.model, frozenset()).coefficients}:
        true = coefficient_values(coefficient, problem, fine, at_faces=False)
        allowed = _UNSEEN * fine.mean(np.abs(true - fine.mean(true)))
        while cells < _MOST_FOR_COEFFICIENTS and np.ptp(true) > 0:
            grid = fine.with_shape([cells])
            seen = grid.interpolation(fine.fractions) @ coefficient_values(coefficient, problem, grid, at_faces=False)
            if not fine.mean(np.abs(seen - true)) > allowed:
                break
            cells += cells // 2
    return cells


def _only_drifts_in(model: Model) -> bool:
    """Whether a species enters without diffusing. It keeps any jump or kink between its start and its condition."""
    return not {one.species for one in model.boundary} <= set(diffusing_species(model, Side.LEFT))


def line_rule(problem: Problem, tolerance: float, finest_mode: int, symmetry: int, most_cells: int) -> GridRule:
    rule, grid = (
        interval_rule(problem, tolerance, finest_mode, symmetry, most_cells),
        line_reference_grid(problem.domain),
    )
    (fewest,), (most,) = rule.coarsest.shape, rule.finest.shape
    fewest = max(fewest if grid.wraps else math.ceil(np.pi / 2 * fewest), _cells_for_layers(problem, most))
    if _only_drifts_in(problem.model):
        most = min(most, max(_MOST_WITHOUT_DIFFUSION, fewest))
    slack = max(rule.slack, _CAUTION_WITH_A_DRIFT if problem.model.has_advection else 1.0)
    return replace(
        rule,
        roughness=rule.roughness * rule.slack / slack,
        slack=slack,
        coarsest=grid.with_shape([min(_cells_for_coefficients(problem, fewest), most)]),
        finest=grid.with_shape([most]),
    )


def line_margins(model: Model, points: Grid, smooth: bool) -> Floats:
    """The values of `MethodOfLines.error_margins`. A uniform run has no error in space."""
    if points.size > 1 and (not smooth or _only_drifts_in(model) or (model.has_coordinates and has_kinks(model))):
        return np.full(points.size, KINKED_SOLUTION_MARGIN)
    if points.size > 1 and (has_kinks(model) or any(has_corners(one.kernel) for one in model.averages if one.kernel)):
        return np.full(points.size, KINKED_EQUATIONS_MARGIN)
    return np.full(points.size, _SMOOTH_ENDS_MARGIN if model.has_profiles else _SMOOTH_RING_MARGIN)

"""The grids that a tolerance asks for on a line, and the order of convergence that can be counted on there."""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import product

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.accuracy import (
    KINKED_EQUATIONS_MARGIN,
    KINKED_SOLUTION_MARGIN,
    interval_rule,
)
from hopfscope.discretisation.finite_volumes.line.coefficients import coefficient_values
from hopfscope.discretisation.finite_volumes.line.grids import ClusteredGrid, LineGrid, RingGrid
from hopfscope.discretisation.finite_volumes.line.program import line_model
from hopfscope.discretisation.finite_volumes.program import inputs_of
from hopfscope.discretisation.grid import Grid, GridRule
from hopfscope.domains.corners import has_corners
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import Expr, evaluate, substitute, variable
from hopfscope.expressions.keys import Input
from hopfscope.models.boundary import ConditionKind, Side, outward_normal, point_of, slope_response
from hopfscope.models.ends import diffusing_species
from hopfscope.models.forcing.forcing import sample_times
from hopfscope.models.kinks import has_kinks
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem

_REFERENCE_CELLS = 4_096
_LAYER_CELLS = 3.0
"""Against an end that holds a drift back, the scheme is stable from about 1.5·√Pe cells on. A run has this many times
√Pe, so that the one with two thirds of them is stable too."""
_ALONG, _PLACES_ON_A_SIDE = ("along",), np.linspace(0, 1, 33)
"""The key of the fraction that picks a point on a side, and the fractions at which a layer is measured."""
UNSEEN_HABITAT, _MOST_FOR_COEFFICIENTS = 0.05, 768
"""Up to so many cells, the coarsest grid misses on average at most this fraction of a coefficient's variation."""
MOST_WITHOUT_DIFFUSION = 768
"""No grid resolves a jump that only drifts, and the work of carrying it rises with the square of the cells."""
CAUTION_WITH_A_DRIFT = 2.5
"""A drift carries its errors along and adds them up, where diffusion would damp them."""
_SMOOTH_RING_MARGIN, _SMOOTH_ENDS_MARGIN = 8.0, 3.0
"""Between ends only order 3.4 is counted on, since a start that does not meet the conditions leaves order 4."""


def line_reference_grid(problem: Problem) -> LineGrid:
    return (RingGrid if problem.domain.is_periodic else ClusteredGrid)((_REFERENCE_CELLS,))


def _peclet_number(problem: Problem, species: int, side: Side) -> float:
    """The largest with which a species drifts against a side, or 0 if that depends on the solution."""
    domain, rate = problem.model.domain, problem.model.rates[species]
    normal, squared = outward_normal(domain, side), dict[Input, Expr]()
    for first, second in product(range(domain.dimension), repeat=2):
        squared[Input(species, 0, 2, first + second)] = normal[first] * normal[second]
    slopes = [slope_response(domain, side, species, rate), *directional([rate], squared)]
    if inputs_of(slopes):
        return 0.0
    # The rings of a disk crowd at the rim as the cells of an interval of half its radius do at an end.
    length = problem.domain.extent / 2 if side is Side.RIM else problem.domain.sizes[side.directions[0]]
    placed = substitute(slopes, point_of(domain, variable(_ALONG), variable(_ALONG), side))
    known = {**problem.named, **sample_times(problem.model, problem.named, len(_PLACES_ON_A_SIDE), far_too=False)}
    inward, diffusivity = np.broadcast_arrays(*evaluate(placed, {**known, _ALONG: _PLACES_ON_A_SIDE}))
    counts = (diffusivity > 0) & np.isfinite(inward)
    return float((-inward[counts] * length / diffusivity[counts]).max(initial=0))


def cells_for_layers(problem: Problem, sides: Collection[Side], most: int) -> int:
    """The cells that the thinnest layer at these sides needs, if its width does not depend on the solution."""
    model, needed = problem.model, 0.0
    for condition in (one for one in model.boundary if one.kind is not ConditionKind.NEUMANN and one.side in sides):
        peclet = _peclet_number(problem, condition.species, condition.side)
        needed = max(needed, _LAYER_CELLS * math.sqrt(peclet))
        if needed > most:
            raise Refusal(
                f"The boundary layer of {model.species[condition.species]} at {condition.side.phrase} is too thin for "
                f"{most:,} cells: its Péclet number is {peclet:.2g}. Give that "
                f'{"end" if model.domain.dimension == 1 else "side"} "neumann", or let it diffuse more.'
            )
    return math.ceil(needed)


def _cells_for_coefficients(problem: Problem, cells: int) -> int:
    """A feature of the habitat that fell between the cells would leave no roughness by which to find it."""
    fine = line_reference_grid(problem)
    for coefficient in {own for *_, own in line_model(problem.model, frozenset()).coefficients}:
        true = coefficient_values(coefficient, problem, fine, at_faces=False)
        allowed = UNSEEN_HABITAT * fine.mean(np.abs(true - fine.mean(true)))
        while cells < _MOST_FOR_COEFFICIENTS and np.ptp(true) > 0:
            grid = fine.with_shape([cells])
            seen = grid.interpolation(fine.fractions) @ coefficient_values(coefficient, problem, grid, at_faces=False)
            if not fine.mean(np.abs(seen - true)) > allowed:
                break
            cells += cells // 2
    return cells


def only_drifts_in(model: Model) -> bool:
    """Whether a species enters without diffusing. It keeps any jump or kink between its start and its condition."""
    return any(one.species not in diffusing_species(model, one.side) for one in model.boundary)


def line_rule(problem: Problem, tolerance: float, finest_mode: int, symmetry: int, most_cells: int) -> GridRule:
    rule, grid = (
        interval_rule(problem, tolerance, finest_mode, symmetry, most_cells),
        line_reference_grid(problem),
    )
    (fewest,), (most,) = rule.coarsest.shape, rule.finest.shape
    fewest = max(fewest if grid.wraps else math.ceil(np.pi / 2 * fewest), cells_for_layers(problem, list(Side), most))
    if only_drifts_in(problem.model):
        most = min(most, max(MOST_WITHOUT_DIFFUSION, fewest))
    slack = max(rule.slack, CAUTION_WITH_A_DRIFT if problem.model.has_advection else 1.0)
    return replace(
        rule,
        roughness=rule.roughness * rule.slack / slack,
        slack=slack,
        coarsest=grid.with_shape([min(_cells_for_coefficients(problem, fewest), most)]),
        finest=grid.with_shape([most]),
    )


def line_margins(model: Model, points: Grid, smooth: bool) -> Floats:
    """The values of `MethodOfLines.error_margins`. A uniform run has no error in space."""
    if points.size > 1 and (not smooth or only_drifts_in(model) or (model.has_coordinates and has_kinks(model))):
        return np.full(points.size, KINKED_SOLUTION_MARGIN)
    # Round a ring an average is as smooth as its integrand, whatever the kernel.
    is_cornered = not model.domain.is_periodic and any(has_corners(one.kernel) for one in model.averages if one.kernel)
    if points.size > 1 and (has_kinks(model) or is_cornered):
        return np.full(points.size, KINKED_EQUATIONS_MARGIN)
    return np.full(points.size, _SMOOTH_ENDS_MARGIN if model.has_profiles else _SMOOTH_RING_MARGIN)

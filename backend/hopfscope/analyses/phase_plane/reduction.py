"""The kinetics of two species, from a model that has instant species besides. Those are solved for and put in."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from hopfscope.analyses.phase_plane.kinetics import well_mixed
from hopfscope.core.errors import Refusal
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, substitute, variable
from hopfscope.expressions.keys import Input
from hopfscope.models.instant import instant_names
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem
from hopfscope.models.symmetry import vanishes
from hopfscope.models.units import Units


def _solved_for(equation: Expr, key: Input) -> Expr | None:
    """The value at which the expression vanishes, if it is linear in that variable."""
    (slope,) = directional([equation], {key: ONE})
    if vanishes(slope) or not vanishes(directional([slope], {key: ONE})[0]):
        return None
    offset, slope = substitute([equation, slope], {key: ZERO})
    return -offset / slope


@lru_cache(maxsize=32)
def _reduced(model: Model) -> Model:
    rates, unknowns = dict(enumerate(model.kinetics)), np.flatnonzero(model.instant).tolist()
    while unknowns:
        pairs = ((i, j, _solved_for(rates[i], Input(j))) for i in rates if model.instant[i] for j in unknowns)
        equation, species, value = next((pair for pair in pairs if pair[2] is not None), (0, 0, None))
        if value is None:
            raise Refusal(
                f"A phase plane needs equations `0 = …` that are linear in their species, and the one for "
                f"{instant_names(model, unknowns)} is not. Draw a `simulation` as `phase`."
            )
        del rates[equation]
        unknowns.remove(species)
        rates = dict(zip(rates, substitute(list(rates.values()), {Input(species): value}), strict=True))
    kept = list(rates)
    planar = tuple(substitute(list(rates.values()), {Input(old): variable(Input(new)) for new, old in enumerate(kept)}))
    names = tuple(model.species[i] for i in kept)
    return replace(
        well_mixed(model),
        species=names,
        rates=planar,
        sources=planar,
        fluxes=((ZERO, ZERO),),
        units=Units(names, tuple(model.units.species[i] for i in kept), model.units.time),
        signs=tuple(model.signs[i] for i in kept),
        instant=(False, False),
        gauges=(),
        velocities=tuple((kept.index(i), kept.index(j)) for i, j in model.velocities),
    )


def planar_problem(problem: Problem) -> Problem:
    if not problem.model.has_instants:
        return problem
    rough = None if problem.equilibrium is None else problem.equilibrium[problem.model.mass > 0]
    return Problem(_reduced(problem.model), problem.values, rough)

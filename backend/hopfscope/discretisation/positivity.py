"""Which species the equations keep from going negative in a run.

Whether reactions can drain an absent species is decided by one test, `find_densities`. `Problem.densities` applies it
to choose a steady state, and there a declared sign has the last word. A run solves the equations as they are written,
so here a declaration can only withdraw a guarantee. So can a negative start, and transport that drains a species.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Integers
from hopfscope.discretisation.transport import drained_by_transport
from hopfscope.expressions.expression import ZERO
from hopfscope.models.densities import find_densities
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem
from hopfscope.numerics.limiter import Positivity


@lru_cache(maxsize=32)
def _declaring_only(model: Model, signed: tuple[bool, ...]) -> Model:
    return replace(model, signs=tuple("any" if is_signed else None for is_signed in signed))


@lru_cache(maxsize=64)
def kept_by_reactions(problem: Problem, signed: tuple[bool, ...]) -> NDArray[np.bool_]:
    """The species that the reactions keep non-negative, whatever is declared, while the `signed` ones have any sign."""
    return find_densities(_declaring_only(problem.model, signed), problem.values)


def staying_non_negative(problem: Problem, signed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The species that the reactions and transport keep non-negative, while the `signed` ones have any sign."""
    return kept_by_reactions(problem, tuple((signed | drained_by_transport(problem)).tolist()))


def moving_species(model: Model) -> NDArray[np.bool_]:
    return np.array([any(flux is not ZERO for flux in own) for own in zip(*model.fluxes, strict=True)])


def positivity_of(problem: Problem, starts_negative: NDArray[np.bool_]) -> Integers:
    """The `Positivity` of each species in a run."""
    if_positive = np.where(moving_species(problem.model), Positivity.POSITIVE_AND_MOVING, Positivity.POSITIVE)
    # An instant species is whatever its equation says, and no limiter may move it.
    is_kept = staying_non_negative(problem, starts_negative | ~problem.densities) & (problem.model.mass > 0)
    return np.where(is_kept, if_positive, Positivity.SIGNED)

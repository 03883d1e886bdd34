"""The sizes that a run takes from its model, and the way back to the user's units for what it puts into words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.choice import reference_grid_for
from hopfscope.expressions.expression import evaluate, variables
from hopfscope.expressions.keys import Noise, T
from hopfscope.models.balances import balanced_sizes, typical_sizes
from hopfscope.models.initial import InitialValues
from hopfscope.models.problem import Problem

_REFERENCE_INTERVALS = 257
"""A start is sized on this many intervals. It is a prime, so that the points do not all fall on zeros of a mode."""
_ABSENT = 1e-13
"""A dimensionless steady value below this is 0 but for rounding."""


def is_absent(state: Floats | float) -> np.ndarray:
    return np.abs(state) <= _ABSENT


def species_sizes(problem: Problem, state: Floats | None) -> Floats:
    """The magnitude of each steady value, or where that is 0 or unknown, the size at which its terms balance.

    The engine's own units would not do, since they are rounded and so depend a little on the user's.
    """
    known = np.zeros(len(problem.model.species)) if state is None else np.where(is_absent(state), 0, np.abs(state))
    if known.all():
        return known
    return np.where(known > 0, known, balanced_sizes(problem.model, problem.values, known=known))


def written_sizes(problem: Problem, texts: Mapping[str, str]) -> Floats:
    """The largest magnitude of each species in a written start, or 0 where that depends on the steady state."""
    initial, sizes = InitialValues(problem.model, texts), np.zeros(len(problem.model.species))
    known: dict[Any, Any] = {**problem.named, T: 0.0, **dict.fromkeys(map(Noise, range(initial.noises)), 1.0)}
    known |= reference_grid_for(problem).clipped(most=_REFERENCE_INTERVALS).corners().coordinates(problem.domain)
    for species, expression in initial.expressions.items():
        if known.keys() >= set(variables([expression])):
            sizes[species] = np.abs(np.nan_to_num(evaluate([expression], known)[0], posinf=0, neginf=0)).max()
    return sizes


def time_scale(problem: Problem, state: Floats | None) -> float:
    """The time in which a typical species would change by its own size, if its terms did not cancel."""
    return 1 / typical_sizes(problem.model, problem.values, species_sizes(problem, state))[0]


def user_time(problem: Problem, t: float) -> float:
    return float(t * problem.model.units.time)


def user_amount(problem: Problem, species: int, value: float) -> float:
    return float(value * problem.model.units.species[species])

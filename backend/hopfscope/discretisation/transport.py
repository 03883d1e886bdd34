"""Whether transport can take a species below zero. If it can, no discretisation may keep that species positive."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hopfscope.expressions.expression import evaluate, variable
from hopfscope.expressions.keys import X, Y
from hopfscope.models.boundary import point_of
from hopfscope.models.forcing.forcing import sample_times
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import COINCIDENT

_SAMPLES = 64


@lru_cache(maxsize=64)
def drained_by_transport(problem: Problem) -> NDArray[np.bool_]:
    """The species whose derivative terms do not vanish where they are absent, such as u in u_t = Δu + Δv."""
    return np.array([_is_drained(problem, species) for species in range(len(problem.model.species))])


def _is_drained(problem: Problem, species: int) -> bool:
    model = problem.model
    random = np.random.default_rng(0)
    sloped = {key: 10 ** random.uniform(-2, 2, _SAMPLES) for key in model.inputs}
    for key in sloped:
        if key.channel == species and problem.delays.lengths[key.delay] == 0:
            sloped[key] *= 0
    flat = {key: 0 * value if key.order else value for key, value in sloped.items()}
    places = point_of(model.domain, variable(X), variable(Y)) if model.has_coordinates else {}
    fractions = {**problem.named, X: random.random(_SAMPLES), Y: random.random(_SAMPLES)}
    known = problem.named | dict(zip(places, evaluate([*places.values()], fractions), strict=True))
    known |= sample_times(model, problem.named, _SAMPLES)
    with_slopes, without = (evaluate([model.rates[species]], known | inputs)[0] for inputs in (sloped, flat))
    defined = np.isfinite(with_slopes) & np.isfinite(without)
    return bool(np.any(defined & ~np.isclose(with_slopes, without, rtol=COINCIDENT, atol=0)))

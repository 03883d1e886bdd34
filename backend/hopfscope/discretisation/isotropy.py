"""Whether equations in two dimensions are the same in every direction."""

from functools import lru_cache

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.expressions.expression import evaluate
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import ACCURACY

_SAMPLES, _WAVES = 64, 3
"""The equations are tried on so many sums of plane waves. Three waves make any gradient and any Hessian."""


def _terms(problem: Problem, angle: float) -> Floats:
    """The sources, integrands and fluxes of random fields that are turned by an angle, with the fluxes turned back."""
    model, inputs = problem.model, {}
    for key in model.inputs:
        random = np.random.default_rng(key[:3])
        sizes, headings = 10 ** random.uniform(-2, 1, (_WAVES, _SAMPLES)), random.uniform(0, np.pi, (_WAVES, _SAMPLES))
        in_x, in_y = key.orders
        waves = sizes * np.cos(2 * headings + angle) ** in_x * np.sin(2 * headings + angle) ** in_y
        inputs[key] = (waves * np.sign(headings - np.pi / 2) ** (key.order == 2)).sum(axis=0)
    scalars, along_x, along_y = (
        np.array([np.broadcast_to(value, _SAMPLES) for value in evaluate(roots, problem.named | inputs)])
        for roots in ([*model.sources, *model.integrands], *model.fluxes)
    )
    return np.concatenate([scalars, (along_x + 1j * along_y) * np.exp(-1j * angle)])


@lru_cache(maxsize=64)
def is_isotropic(problem: Problem) -> bool:
    """One radian is no rational part of a turn, so equations that it leaves unchanged are unchanged by any rotation."""
    with np.errstate(all="ignore"):
        return bool(np.allclose(_terms(problem, 0.0), _terms(problem, 1.0), rtol=ACCURACY, atol=0, equal_nan=True))

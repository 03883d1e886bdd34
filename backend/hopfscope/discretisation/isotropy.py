"""Whether equations in two dimensions are the same in every direction, and which uniform solutions they keep so."""

from functools import lru_cache

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.domains.disk import Disk
from hopfscope.expressions.expression import evaluate, variables
from hopfscope.expressions.keys import X, Y
from hopfscope.models.boundary import domain_sides
from hopfscope.models.forcing.forcing import sample_times
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import ACCURACY

_SAMPLES, _WAVES = 64, 3
"""The equations are tried on so many sums of plane waves. Three waves make any gradient and any Hessian."""
_PLACES = 64
"""A habitat that is turned as well is tried at this many places for each sum, since it may vary in a small patch."""


def _terms(problem: Problem, angle: float, with_habitat: bool) -> Floats:
    """The sources, integrands and fluxes of random fields that are turned by an angle, with the fluxes turned back.

    `with_habitat`, the places are turned too, and the boundary conditions are among the terms.
    """
    model, shape = problem.model, (_PLACES if problem.model.has_profiles else 1, _SAMPLES)
    radii, turns = np.random.default_rng(0).uniform(0, 1, (2, *shape))
    places = problem.domain.extent * np.sqrt(radii) * np.exp(1j * (2 * np.pi * turns + angle * with_habitat))
    inputs: dict[object, Floats] = {X: places.real, Y: places.imag}
    inputs.update(sample_times(model, problem.named, _SAMPLES).items())
    for key in model.inputs:
        random = np.random.default_rng(key[:3])
        sizes, headings = 10 ** random.uniform(-2, 1, (_WAVES, _SAMPLES)), random.uniform(0, np.pi, (_WAVES, _SAMPLES))
        in_x, in_y = key.orders
        waves = sizes * np.cos(2 * headings + angle) ** in_x * np.sin(2 * headings + angle) ** in_y
        inputs[key] = (waves * np.sign(headings - np.pi / 2) ** (key.order == 2)).sum(axis=0)
    scalars, along_x, along_y = (
        np.array([np.broadcast_to(value, shape) for value in evaluate(roots, problem.named | inputs)])
        for roots in ([*model.sources, *model.integrands, *model.residuals * with_habitat], *model.fluxes)
    )
    return np.concatenate([scalars, (along_x + 1j * along_y) * np.exp(-1j * angle)])


def _is_unchanged(problem: Problem, with_habitat: bool) -> bool:
    """One radian is no rational part of a turn, so equations that it leaves unchanged are unchanged by any rotation."""
    with np.errstate(all="ignore"):
        before, after = (_terms(problem, angle, with_habitat) for angle in (0.0, 1.0))
        return bool(np.allclose(before, after, rtol=ACCURACY, atol=0, equal_nan=True))


@lru_cache(maxsize=64)
def is_isotropic(problem: Problem) -> bool:
    """Whether all directions are alike at each place. Coefficients may vary from place to place."""
    return _is_unchanged(problem, with_habitat=False)


def keeps_uniform(problem: Problem) -> tuple[bool, bool]:
    """Whether a solution that does not depend on x stays so, and the same for y. On a disk: the angle, the radius."""
    model = problem.model
    if isinstance(model.domain, Disk):
        return _is_unchanged(problem, with_habitat=True), not model.has_profiles
    used = variables([*model.channel_functions, *model.flux_components, *model.residuals])
    sloping = {
        side.directions[0]
        for side in domain_sides(model.domain)
        if any((one.species, side) not in model.zero_slopes for one in model.boundary if one.side is side)
    }
    return X not in used and 0 not in sloping, Y not in used and 1 not in sloping

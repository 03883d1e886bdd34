"""The places at which coefficients have a kink or a jump. Elements meet there, so that convergence stays spectral."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.domains.quadrature import Held
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, evaluate, ordered, substitute, variables
from hopfscope.expressions.keys import Input, T, X, Y
from hopfscope.expressions.kinks import kink_distances
from hopfscope.models.kinks import kink_places
from hopfscope.models.model import Model
from hopfscope.numerics.tolerances import COINCIDENT

_SAMPLES = 4097
"""The signs of the distances are compared at this many places."""


def break_distances(model: Model, functions: Iterable[Expr]) -> tuple[Expr, ...]:
    """Expressions of x and the parameters that vanish at the breaks, with the nested ones first.

    An average has a break wherever a kink of its kernel passes an end of the domain.
    """
    distances, domain = kink_distances(functions), model.domain
    kernels = [] if domain.is_periodic else [a.kernel for a in model.averages if a.kernel is not None]
    for end in (domain.origin, domain.origin + domain.extent):
        distances += substitute(kink_distances(kernels), {Y: end})
    keys = {distance: variables([distance]) for distance in distances}
    return tuple(d for d, used in keys.items() if X in used and not any(isinstance(k, Input) or k == T for k in used))


@lru_cache(maxsize=32)
def _samples(distances: tuple[Expr, ...]) -> Floats:
    """Distances that are straight between their own kinks need only the ends, as those kinks are found first."""
    bends = directional(directional(distances, {X: ONE}), {X: ONE})
    jumps = any(node.op in ("step", "sign") for node in ordered(distances))
    return np.linspace(0, 1, _SAMPLES if jumps or any(bend is not ZERO for bend in bends) else 2)


@lru_cache(maxsize=256)
def find_breaks(distances: tuple[Expr, ...], held: Held, origin: float, length: float) -> tuple[float, ...]:
    """The fractions of the domain, strictly inside it, at which one of the distances changes sign."""

    def value(place: Floats, distance: Expr) -> Floats:
        return np.asarray(evaluate([distance], {**dict(held), X: origin + length * place})[0])

    breaks: list[float] = []
    for place in kink_places(distances, value, _samples(distances)):
        if all(abs(other - place) > COINCIDENT for other in (0, *breaks, 1)):
            breaks.append(place)
    return tuple(sorted(breaks))

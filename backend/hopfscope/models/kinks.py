"""Where a model's equations are not smooth."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.optimize import brentq

from hopfscope.core.schema import Floats
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import Expr, constant, evaluate, variable
from hopfscope.expressions.kinks import kink_distances
from hopfscope.expressions.magnitude import magnitudes
from hopfscope.models.model import Model
from hopfscope.numerics.tolerances import ROUNDING, TINY

_NUDGE = 1e-8
"""A step of this length is far above rounding, and so short that the curvature of a smooth function does not show."""
_NOT_LINEAR = 1e-3
"""Over the nudge, a smooth function departs from its tangent by far less than this fraction of its terms."""


def kink_places(distances: Iterable[Expr], value: Callable[[Floats, Expr], Floats], samples: Floats) -> list[float]:
    """The places between the samples of a line at which the `value` of one of these distances changes sign.

    The nested distances must come first, as their zeros help to bracket the others.
    """
    found: list[float] = []
    for distance in distances:

        def at(place: float, distance: Expr = distance) -> float:
            return float(value(np.array(place), distance))

        places = np.union1d(samples, found)
        signs = np.sign(np.broadcast_to(value(places, distance), places.shape))
        signed = np.flatnonzero(np.nan_to_num(signs))
        for low, high in np.column_stack([signed[:-1], signed[1:]])[np.diff(signs[signed]) != 0]:
            is_sampled = high == low + 2 and signs[low + 1] == 0
            ends = places[low], places[high]
            found.append(places[low + 1] if is_sampled else brentq(at, *ends, xtol=TINY, rtol=ROUNDING, disp=False))
    return list(map(float, found))


def has_kinks(model: Model) -> bool:
    return bool(kink_distances([*model.flux_components, *model.sources, *model.integrands, *model.residuals]))


def is_differentiable(model: Model, values: Floats, state: Floats) -> bool:
    """Whether the equations follow their linearisation on both sides of a constant state of order 1.

    On a kink the slope that is used is the mean of two, and on a jump it is zero. Neither tells of stability.
    """
    if not has_kinks(model):
        return True
    functions, known = model.channel_functions, model.bindings(state, values)
    levels = evaluate(model.at_constant_state([variable(key) for key in model.inputs]), known)
    length = model.domain_at(values).extent
    direction = {key: np.cos(i * i + 0.7) / length**key.order for i, key in enumerate(model.inputs)}
    slopes = directional(functions, {key: constant(entry) for key, entry in direction.items()})
    steps = _NUDGE * np.array([0, 1, -1])
    known |= {key: level + steps * direction[key] for key, level in zip(model.inputs, levels, strict=True)}
    outputs = evaluate([*functions, *slopes, *magnitudes(functions), *magnitudes(slopes)], known)
    value, slope, *sizes = np.reshape(np.broadcast_arrays(steps, *outputs)[1:], (4, len(functions), 3))
    departures = np.abs(value - value[:, :1] - steps * slope[:, :1])
    return not (departures > _NOT_LINEAR * _NUDGE * np.sum(sizes, axis=0).max(axis=1, keepdims=True)).any()

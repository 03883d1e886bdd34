"""The range of a parameter's slider, which is also the first range that the page varies it over."""

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import evaluate
from hopfscope.expressions.keys import Input, T
from hopfscope.models.boundary import point_of
from hopfscope.models.file import ParameterSpec
from hopfscope.models.problem import Problem
from hopfscope.numerics.generic import GENERIC_FRACTION

_WIDEST_SLIDER = 1e300
"""The default ends of a slider stay within this, so that they are finite."""
_LOW_ENDS = np.array([0, 0.25, 0.5, 0.75, 0.875, 1])
"""The fractions of a parameter's value at which its slider may begin, and last the value itself."""


def _sound_low_ends(problem: Problem) -> Floats:
    """For each parameter, the first of the low ends at which the model is as sound as at its value.

    There the domain has a size, each species that diffuses still does, and no term is divided by zero.
    """
    model, count = problem.model, len(problem.values)
    scales = np.where(np.eye(count)[..., None], _LOW_ENDS, 1.0)
    known: dict[object, object] = dict(zip(model.parameters, problem.values[:, None, None] * scales, strict=True))
    point = point_of(model.domain, GENERIC_FRACTION, GENERIC_FRACTION)
    known |= dict(zip(point, evaluate(list(point.values()), known), strict=True))
    known |= dict.fromkeys([*model.inputs, T], GENERIC_FRACTION)
    bends = [Input(i).differentiated(0).differentiated(0) for i in range(len(model.species))]
    diffusion = [jacobian([rate], [bend])[0][0] for rate, bend in zip(model.rates, bends, strict=True)]
    positive, finite = (
        np.array(np.broadcast_arrays(scales[0], *evaluate(expressions, known))[1:])
        for expressions in ([*model.domain.sizes, *diffusion], [*model.rates, *model.residuals])
    )
    holds = np.concatenate([positive > 0, np.isfinite(finite)])
    return np.asarray(problem.values * _LOW_ENDS[(holds | ~holds[..., -1:]).all(axis=0).argmax(axis=1)])


def _slider(spec: ParameterSpec, least: float) -> tuple[float, float]:
    span = min(2 * abs(spec.value), _WIDEST_SLIDER) or 1
    low = spec.min if spec.min is not None else min(-span if spec.value < 0 else 0, (spec.max or span) - span)
    high = spec.max if spec.max is not None else max(span, low + span if low >= span else 0)
    return least if spec.min is None and 0 < least < high else low, high


def slider_ranges(problem: Problem) -> list[tuple[float, float]]:
    """The ends that the file gives, or else 0 and twice the value.

    No mesh resolves a profile as its diffusion or its domain vanishes, so in a habitat a slider stays clear of that.
    """
    specs = problem.model.file.specs().values()
    with np.errstate(all="ignore"):
        least = _sound_low_ends(problem) if problem.model.is_habitat and specs else np.zeros(len(specs))
    return list(map(_slider, specs, least.tolist()))

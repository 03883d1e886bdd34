"""Very slow species whose stability follows from the form of the equations.

If a species does not act on the others, or they do not act on it, the linearisation is block triangular, and its
exponents are those of y′ = a·y + b·y_x + d·y_xx alone. Where a < 0 throughout, the maximum principle makes them all
stable, however small a is. If they were left in, they would crowd within rounding error of the imaginary axis.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.series.fields import SeriesFields
from hopfscope.expressions.keys import Input

_SLOW = 1e-5
"""Below this fraction of the solution's rate, the mean of a is the leading exponent to within the default tolerance."""
_ELSEWHERE = ((0.087, 0.3), (0.931, -0.2))
"""As a is also small near a bifurcation, it must be small too at these fractions, with these shifts of the solution."""


def stable_slow_species(family: ModelFamily, fields: SeriesFields, rate: float) -> dict[int, float]:
    """The mean of a for each species that can be set aside, where `rate` is that of the solution."""
    damped = {} if family.forcing else _slowly_damped(family, fields, _SLOW * rate)
    acts_on = _dependence(fields)
    is_local = ~fields.member.laws.any(axis=0) & ~acts_on.diagonal() & (fields.mass > 0)
    found: dict[int, float] = {}
    # Setting one species aside may free another.
    for _ in damped:
        for species in damped.keys() - found.keys():
            if is_local[species] and not (acts_on[species].any() and acts_on[:, species].any()):
                acts_on[species] = acts_on[:, species] = False
                found[species] = damped[species]
    return found if len(found) < fields.mass.sum() else {}


def may_be_slow(own_rates: Floats, rate: float) -> bool:
    """Whether there may be such a species, given a[time, species]."""
    return bool(((-_SLOW * rate < own_rates.min(axis=0)) & (own_rates.max(axis=0) < 0)).any())


def _dependence(fields: SeriesFields) -> NDArray[np.bool_]:
    """Whether species i acts on species k, as [i, k]. On itself it counts only through a delay or an average."""
    count = fields.state.species
    channels = [{species} for species in range(count)]
    for stage in fields.partials[:-1]:
        channels.append(set().union(*(channels[partial.key.channel] for partial in stage)))
    acts_on = np.zeros((count, count), dtype=bool)
    for row, key, _ in fields.partials[-1]:
        if (key.channel, key.delay) != (row, 0):
            acts_on[list(channels[key.channel]), row] = True
    return acts_on


def _slowly_damped(family: ModelFamily, fields: SeriesFields, slow: float) -> dict[int, float]:
    damped = {
        row: float(values.mean())
        for row, key, values in fields.partials[-1]
        if key == Input(row) and -slow < values.min() <= values.max() < 0
    }
    for fraction, shift in _ELSEWHERE if damped else ():
        coefficients = fields.state.coefficients.copy()
        coefficients[:, 0, 0] += shift
        with np.errstate(all="ignore"):
            elsewhere = SeriesFields(family, replace(fields.state, coefficients=coefficients, fraction=fraction))
            for row, key, values in elsewhere.partials[-1]:
                if key == Input(row) and not np.abs(values).max() < slow:
                    damped.pop(row, None)
    return damped

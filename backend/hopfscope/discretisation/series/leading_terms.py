"""The terms of a series that an answer carries."""

from typing import Any

import numpy as np

from hopfscope.discretisation.course import course_of, course_phases
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.record import BranchSolution, SolutionSeries
from hopfscope.discretisation.semi_discretisation import SampledOrbit
from hopfscope.discretisation.series.vector import SeriesVector
from hopfscope.numerics.tolerances import NEGLIGIBLE

_MOST_TERMS, _SMALLEST_TERM = 300, 1e-4
"""A picture needs no more terms than this, and none below this fraction of the largest."""
_NOTHING = 1e-100
"""A species that is 0 all over, as the velocity of a steady pattern is, has no terms but what underflow has left."""
_DIGITS = 6
"""An amplitude keeps so many digits."""
_FAITHFUL, _IN_A_TEXT = 3e-3, 100
"""The terms hold an orbit if those that are left out add up to less than the first fraction of the largest. The text
that starts a run has room for about the second number of them."""


def leading_terms(family: ModelFamily, state: SeriesVector, species: int) -> SolutionSeries:
    logarithmic = bool(family.transform.logarithmic[species])
    series = state.coefficients[species] * (1.0 if logarithmic else family.transform.scales[species])
    amplitudes = np.vstack([series[:1].real, 2 * np.abs(series[1:])])
    sizes = np.abs(amplitudes)
    sizes[0, 0] = 0
    largest = min(sizes.max(), 1.0) if logarithmic else max(sizes.max(), _NOTHING)
    order = np.argsort(-sizes, axis=None)[: min(_MOST_TERMS, int((sizes > _SMALLEST_TERM * largest).sum()))]
    m, j = np.unravel_index(order, sizes.shape)
    shifts = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(sizes[m, j])))
    rounded = ((amplitudes[m, j] * shifts).round() / shifts).tolist()
    phases = np.where(m > 0, np.angle(series[m, j]).round(5), 0.0)
    terms = zip(state.basis.modes[j].tolist(), m.tolist(), rounded, phases.tolist(), strict=True)
    return SolutionSeries(logarithmic=logarithmic, terms=[(0, 0, float(amplitudes[0, 0]), 0.0), *terms])


def with_courses(
    family: ModelFamily, record: BranchSolution, state: SeriesVector, orbit: SampledOrbit[Any], memory: float
) -> BranchSolution:
    """The record of the series `state` through an orbit, with a course for each species that its terms do not hold."""
    phases = course_phases(orbit.knots)
    for species, series in enumerate(record.series.values()):
        sizes = np.abs(state.coefficients[species]) * np.minimum(np.arange(1, state.basis.shape[0] + 1), 2)[:, None]
        sizes = np.sort(sizes.ravel()[1:])[::-1]
        largest = min(sizes[0], 1.0) if series.logarithmic else sizes[0]
        if sizes[min(len(series.terms) - 1, _IN_A_TEXT) :].sum() > _FAITHFUL * largest + NEGLIGIBLE:
            values = orbit.at(phases)[:, species] * (1.0 if series.logarithmic else family.transform.scales[species])
            series.course = course_of(np.abs(state.basis.modes), values, series.logarithmic)
            record.phases, record.memory = phases.tolist(), max(memory, 0.0)
    return record

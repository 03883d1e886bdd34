"""The terms of a series that an answer carries."""

import numpy as np

from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.record import SolutionSeries
from hopfscope.discretisation.series.vector import SeriesVector

_MOST_TERMS, _SMALLEST_TERM = 300, 1e-4
"""A picture needs no more terms than this, and none below this fraction of the largest."""


def leading_terms(family: ModelFamily, state: SeriesVector, species: int) -> SolutionSeries:
    logarithmic = bool(family.transform.logarithmic[species])
    series = state.coefficients[species] * (1.0 if logarithmic else family.transform.scales[species])
    amplitudes = np.vstack([series[:1].real, 2 * np.abs(series[1:])])
    sizes = np.abs(amplitudes)
    sizes[0, 0] = 0
    largest = min(sizes.max(), 1.0) if logarithmic else sizes.max()
    order = np.argsort(-sizes, axis=None)[: min(_MOST_TERMS, int((sizes > _SMALLEST_TERM * largest).sum()))]
    m, j = np.unravel_index(order, sizes.shape)
    rounded = [float(f"{amplitude:.6g}") for amplitude in amplitudes[m, j]]
    phases = np.where(m > 0, np.angle(series[m, j]).round(5), 0.0)
    terms = zip(state.basis.modes[j].tolist(), m.tolist(), rounded, phases.tolist(), strict=True)
    return SolutionSeries(logarithmic=logarithmic, terms=[(0, 0, float(amplitudes[0, 0]), 0.0), *terms])

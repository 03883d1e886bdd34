"""Approximate roots as the eigenvalues of the infinitesimal generator, collocated at Chebyshev points of the history.

The method is that of Breda, Maset and Vermiglio, "Pseudospectral differencing methods for characteristic roots of delay
differential equations" (2005). A gamma kernel has no last age, and is a chain of first-order stages instead.
"""

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.delays import uniform
from hopfscope.delays.delay import Delays
from hopfscope.delays.gamma import whole_shape
from hopfscope.delays.transforms import IN_TRANSIT, DelayKind
from hopfscope.numerics.chebyshev import differentiation_matrix, interpolation_matrix

_MOST_STAGES = 24


def _chain(delays: Delays, term: int) -> tuple[int, float, float]:
    """The stages, their scale and the lag of a chain that stands for a gamma kernel.

    A shape that is not whole is rounded and the mean kept. Of a very large one, the variance is kept too.
    """
    mean, scale, lag = delays.numbers(term)[:3]
    if (shape := (mean - lag) / scale) > _MOST_STAGES + 0.5:
        scale *= np.sqrt(shape / _MOST_STAGES)
        return _MOST_STAGES, scale, mean - _MOST_STAGES * scale
    return max(round(shape), 1), (mean - lag) / max(round(shape), 1), lag


def _chained(delays: Delays) -> list[int]:
    return [
        j for j in delays.readers if delays.kinds[j] % IN_TRANSIT == DelayKind.GAMMA and delays.numbers(j)[:2].all()
    ]


def is_rational(delays: Delays) -> bool:
    """Whether chains stand for all the delays exactly, so that `collocated_roots` gives every root."""
    chained = [delays.numbers(j)[:3] for j in _chained(delays)]
    are_whole = all(own[2] == 0 and 0 < whole_shape(*own) <= _MOST_STAGES for own in chained)
    return are_whole and len(chained) == np.count_nonzero(delays.lengths[delays.readers])


def remembered(matrices: Floats, delays: Delays) -> np.ndarray:
    """The unknowns whose past is used. Only they need a history."""
    return np.flatnonzero(matrices[delays.lengths != 0].any(axis=(0, 1)))


def collocated_roots(matrices: Floats, delays: Delays, degree: int) -> Complexes:
    """The eigenvalues with Im λ ≥ 0, from right to left. Those with |λ|·τ up to about `degree` are good."""
    size, past = matrices.shape[1], remembered(matrices, delays)
    chains = {j: _chain(delays, j) for j in _chained(delays)}
    rules = {j: delays.quadrature(j, degree) for j in delays.readers if delays.lengths[j] and j not in chains}
    reaches = [ages.max() if delays.kinds[j] > DelayKind.SHAPE else delays.lengths[j] for j, (ages, _) in rules.items()]
    longest = max([0.0, *reaches, *(lag for _, _, lag in chains.values())])
    degree *= bool(longest)
    count = size + degree * len(past)
    generator = np.zeros((count + sum(stages for stages, _, _ in chains.values()) * len(past),) * 2)
    generator[:size, :size] = matrices[delays.lengths == 0].sum(axis=0)
    # Row i holds the places of an unknown at the ages 0, …, τ. The age runs against time.
    places = np.column_stack([past, size + np.arange(degree * len(past)).reshape(len(past), degree)])

    def reading(ages: Floats, weights: Floats) -> Floats:
        return weights @ interpolation_matrix(degree, ages / longest) if degree else weights.sum(keepdims=True)

    if len(past) and degree:
        generator[places[:, 1:, None], places[:, None, :]] = differentiation_matrix(degree)[1:] / -longest
    for term, rule in rules.items() if len(past) else ():
        generator[:size, places] += matrices[term][:, past, None] * reading(*rule)
    for term, (stages, scale, lag) in chains.items():
        own, count = count + np.arange(stages * len(past)).reshape(len(past), stages), count + stages * len(past)
        generator[own, own], generator[own[:, 1:], own[:, :-1]] = -1 / scale, 1 / scale
        generator[own[:, :1], places] = reading(np.array([lag]), np.ones(1)) / scale
        if delays.kinds[term] < IN_TRANSIT:
            generator[:size, own[:, -1]] += matrices[term][:, past]
        else:
            (fractions, weights), shares = (
                uniform.quadrature(degree),
                matrices[term][:, past, None] / delays.lengths[term],
            )
            generator[:size, own] += shares * scale
            generator[:size, places] += shares * reading(lag * fractions, lag * weights)
    roots = np.linalg.eigvals(generator).astype(np.complex128)
    roots = roots[(roots.imag >= 0) & ((roots.imag * longest <= 1.5 * degree) | (not len(past)))]
    return roots[np.argsort(-roots.real)]

"""How well a series is resolved, and which basis it needs. Both are read from the decay of its coefficients."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.discretisation.limits import SOLUTION_LIMITS
from hopfscope.discretisation.series.basis import Basis
from hopfscope.discretisation.series.vector import SeriesVector

FEWEST_TERMS = 6
"""A solution that has any harmonics, or any modes above 0, is given at least this many."""
_NOISE = 1e-14
"""The coordinates are of order 1, so a coefficient below this is rounding error."""
_LEAST_AMPLITUDE = 1e-3
"""A species that hardly varies is resolved only relative to this fraction of the largest amplitude."""


def _tail_length(highest: int) -> int:
    # The tail has at least three terms, because a symmetry may cancel two in every three.
    return max(3, highest // 12)


def envelopes(state: SeriesVector, logarithmic: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """The size of each harmonic and of each mode, relative to the amplitude, in the species where that is largest.

    An error in a logarithm is a relative error in the species, so a large amplitude does not excuse it.
    """
    amplitudes = state.amplitudes
    sizes = np.where(logarithmic, np.minimum(amplitudes, 1), amplitudes).clip(_LEAST_AMPLITUDE * amplitudes.max())
    magnitudes = np.abs(state.variation().coefficients)
    squares = (np.where(magnitudes > _NOISE, magnitudes, 0) / (sizes[:, None, None] + _NOISE)) ** 2
    squares = state.basis.by_degree(squares * state.basis.weights)
    return np.sqrt(squares.sum(axis=2).max(axis=0)), np.sqrt(squares.sum(axis=1).max(axis=0))


def tail_of(envelope: Floats) -> float:
    return float(envelope[-_tail_length(len(envelope) - 1) :].max()) if len(envelope) > 1 else 0.0


def truncation_error(state: SeriesVector, logarithmic: NDArray[np.bool_]) -> float:
    return max(tail_of(envelope) for envelope in envelopes(state, logarithmic))


def without_tail(state: SeriesVector) -> SeriesVector:
    """The series with its last terms set to 0, which adds about its truncation error once more."""
    in_time, in_space = (i <= max(i.max() - _tail_length(i.max()), 0) for i in np.indices(state.basis.shape))
    return replace(state, coefficients=state.coefficients * (in_time & in_space))


def last_above(envelope: Floats, level: float) -> int:
    return int(np.flatnonzero(envelope > level).max(initial=0))


def needed_terms(envelope: Floats, level: float) -> int:
    """The highest term with which the tail falls below `level`, if the terms go on decaying geometrically."""
    highest, tail = len(envelope) - 1, tail_of(envelope)
    if highest == 0:
        return 0
    if tail > level:
        return math.ceil(highest * min(2.0, max(1.1, math.log(level) / math.log(min(tail, 0.5)))))
    last = last_above(envelope, level)
    return max(FEWEST_TERMS, last + _tail_length(last + last // 10))


def fitting_basis(state: SeriesVector, logarithmic: NDArray[np.bool_], level: float) -> Basis:
    """The basis, within the limits, in which the truncation error is expected to be `level`."""
    in_time, in_space = envelopes(state, logarithmic)
    basis = replace(
        state.basis,
        harmonics=min(needed_terms(in_time, level), SOLUTION_LIMITS.harmonics),
        degree=min(needed_terms(in_space, level), SOLUTION_LIMITS.cosines),
    )
    excess = state.species * basis.size / SOLUTION_LIMITS.branch_unknowns
    if excess <= 1:
        return basis
    shrink = excess ** (-0.5 if state.is_patterned_orbit else -1)
    return replace(basis, harmonics=int(basis.harmonics * shrink), degree=int(basis.degree * shrink))


def binding_limit(basis: Basis) -> str:
    """The name of the limit that keeps a basis from growing."""
    if basis.harmonics >= SOLUTION_LIMITS.harmonics:
        return "harmonics"
    return "cosines" if max(basis.degrees) >= SOLUTION_LIMITS.cosines else "branch_unknowns"

"""The characteristic matrix of one block as a polynomial in 0 ≤ s ≤ 1, and the places at which it has a zero root."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebroots, chebtrim
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Complexes, Floats
from hopfscope.critical.determinant import Reduction, reduced, reduction_for
from hopfscope.delays.delay import Delays
from hopfscope.numerics.chebyshev import barycentric_weights, chebyshev_points, series_matrix
from hopfscope.numerics.tolerances import NEGLIGIBLE

PIECE_DEGREE = 12
"""The degree is even, so that the middle of a piece, at which it is halved, is one of its nodes."""
PIECE_NODES = chebyshev_points(PIECE_DEGREE)
_WEIGHTS = barycentric_weights(PIECE_DEGREE)
DETERMINANT_NODES = chebyshev_points(2 * PIECE_DEGREE)
"""A determinant is a product of the entries, so it is sampled at twice as many points."""

_ON_A_NODE = 1e-100
"""This stands for a distance of 0 in the barycentric formula, and lets that node outweigh all the others."""
_NOISY_TAIL = 1e-3
"""A determinant whose last Chebyshev coefficients are above this fraction of the largest is only rounding error."""
_PRECISION = 1e-14
"""Coefficients below this fraction of the largest are rounding errors, and a zero is located to as much."""
_TOUCHING = 1e-9
"""An extremum below this fraction of the determinant is within the error of the polynomials, and is a double zero."""
_CLUSTER = 1e-3
"""Rounding spreads a multiple zero over up to this distance in s, along the real axis or off it."""


class PolynomialBlock(NamedTuple):
    matrices: Floats
    """M[node, term, row, column] at `PIECE_NODES`."""
    delays: Delays
    """The delays at the same nodes."""
    rate: float
    zero_roots: int
    mass: Floats = np.ones(1)
    """The diagonal of the mass matrix, with an entry for each species or one for all."""


class AxisRoot(NamedTuple):
    """A root iω of a block at the place s."""

    place: float
    omega: float
    change: int
    """The gain in unstable roots as s rises. It is 0 if the root only touches the axis, or cannot be told to cross."""


@compiled
def reduction_of(block: PolynomialBlock) -> Reduction:
    """One reduction for the whole piece, so that g is smooth in s."""
    return reduction_for(block.matrices[PIECE_DEGREE // 2], block.rate, block.zero_roots, block.mass)


@compiled
def interpolate_block(block: PolynomialBlock, s: float, matrices: Floats, lengths: Floats) -> None:
    """Write the matrices and the lengths of the delays at s. This is the compiled twin of `interpolation_matrix`."""
    factors, total = np.empty(PIECE_DEGREE + 1), 0.0
    for node in range(PIECE_DEGREE + 1):
        factors[node] = _WEIGHTS[node] / (s - PIECE_NODES[node] if s != PIECE_NODES[node] else _ON_A_NODE)
        total += factors[node]
    matrices.fill(0.0)
    lengths.fill(0.0)
    for node in range(PIECE_DEGREE + 1):
        factor = factors[node] / total
        for j in range(lengths.size):
            lengths[j] += factor * block.delays.lengths[node, j]
            for row in range(matrices.shape[1]):
                for column in range(matrices.shape[1]):
                    matrices[j, row, column] += factor * block.matrices[node, j, row, column]


@compiled
def _at_zero(block: PolynomialBlock, places: Floats) -> Complexes:
    reduction, values = reduction_of(block), np.empty(places.size, np.complex128)
    matrices, lengths = np.empty(block.matrices.shape[1:]), np.empty(block.delays.kinds.size)
    for i in range(places.size):
        interpolate_block(block, places[i], matrices, lengths)
        values[i] = reduced(matrices, Delays(block.delays.kinds, lengths), reduction.near_zero, reduction)
    return values


def value_and_slope_at_zero(block: PolynomialBlock, places: ArrayLike) -> tuple[Floats, Floats]:
    """g(0) and g′(0) at these places. A real root near zero is about −g(0)/g′(0)."""
    values = _at_zero(block, np.array(places, dtype=np.float64).ravel()).reshape(np.shape(places))
    return values.real, values.imag


def zero_crossings(block: PolynomialBlock) -> list[AxisRoot] | None:
    """Where g(0) changes sign or touches zero, or None if it is nothing but rounding error.

    Each change of sign is bracketed by the extrema of its Chebyshev series, so that none is missed between samples.
    """

    def value(places: ArrayLike) -> Floats:
        return value_and_slope_at_zero(block, places)[0]

    series = series_matrix(2 * PIECE_DEGREE) @ _at_zero(block, DETERMINANT_NODES).real
    sizes = np.abs(series)
    if sizes[0] > sizes[1:].sum():
        return []
    if not sizes[-4:].max() < _NOISY_TAIL * sizes.max():
        return None
    extrema = chebroots(chebder(chebtrim(series, _PRECISION * sizes.max())))
    extrema = np.sort((extrema.real[(np.abs(extrema.imag) < _CLUSTER) & (np.abs(extrema.real) < 1)] + 1) / 2)
    heights = np.abs(value(extrema)) / sizes.max()
    places, crossings = np.concatenate([[0], extrema[heights > NEGLIGIBLE], [1]]), []
    for bracket, (was_positive, is_positive) in zip(pairwise(places), pairwise(value(places) > 0), strict=True):
        if was_positive != is_positive:
            s = brentq(value, *bracket, xtol=_PRECISION)
            crossings.append(AxisRoot(s, 0.0, 1 if (value_and_slope_at_zero(block, s)[1] > 0) == was_positive else -1))
    touches = [s for s in extrema[heights < _TOUCHING].tolist() if all(abs(s - c.place) > _CLUSTER for c in crossings)]
    return crossings + [AxisRoot(s, 0.0, 0) for s in touches]

"""The stencils of order 8 as sparse matrices, for a ring and for cells that cluster at the ends of an interval.

Between ends the cells are equal in s, where x = L·sin²(πs/2). Every smooth function of x is even in s about both ends,
whatever its slope there. So reflection keeps the order, no stencil is one-sided, and a boundary layer of width δ needs
only about √(L/δ) cells.

Face f lies before cell f. At an end, a field has the value and the slope of the polynomial through the nearest cells.
A boundary condition adds an `offset` to that value, and the slope is then that of the polynomial which also passes
through the new value. Derivatives at the centres are divergences of what the faces hold, so they feel it too.
"""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.special import comb

from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.finite_volumes.stencils import FACE_SLOPE_WEIGHTS, FACE_VALUE_WEIGHTS, Stencil

END_CELLS = 5
"""The polynomial through this many cells gives the slope at an end to order 8 in s."""
_VALUE = np.array([*FACE_VALUE_WEIGHTS[::-1], *FACE_VALUE_WEIGHTS])
_SLOPE = np.array([*np.negative(FACE_SLOPE_WEIGHTS[::-1]), *FACE_SLOPE_WEIGHTS])
UPWIND_DAMPING = 1 / 1260
"""Times the speed and the ninth difference, this is what the upwind flux of order 9 adds to the centred one."""
_RIPPLE = -((-1.0) ** np.arange(10)) * comb(9, np.arange(10)) * UPWIND_DAMPING


class Upwinding(IntEnum):
    """Two more ways of reading a field, after those of `Stencil`. They damp the ripples that a drift would carry."""

    AT_FACES = len(Stencil)
    AT_CENTRES = len(Stencil) + 1


class OffsetPart(IntEnum):
    """What the offsets alone add to the value and to the slope at the faces, which is 0 but at the ends."""

    VALUE = len(Stencil) + len(Upwinding)
    SLOPE = len(Stencil) + len(Upwinding) + 1


DIVERGENCE = len(Stencil) + len(Upwinding) + len(OffsetPart)
"""The index of the matrix that takes values at the faces to their derivative at the centres."""


class LineOperators(NamedTuple):
    """The matrices of all the stencils, in compressed rows. Each has a row for every face, or repeats its last."""

    starts: Integers
    """Row p of matrix m has the entries from starts[m·(cells + 1) + p] up to the next start."""
    columns: np.ndarray
    entries: Floats
    lifts: Floats
    """lifts[stencil, side, point] is what a unit offset at that end adds."""


def folded(places: Integers, cells: int, wraps: bool) -> Integers:
    """The cells for which these stand, if some lie beyond the ends."""
    places = places % (cells if wraps else 2 * cells)
    return places if wraps else np.minimum(places, 2 * cells - 1 - places)


def _rows(columns: Integers, entries: Floats, width: int) -> sparse.csr_array:
    rows = np.repeat(np.arange(len(columns)), columns.shape[1])
    entries = np.broadcast_to(entries, columns.shape).ravel()
    return sparse.csr_array((entries, (rows, columns.ravel())), shape=(len(columns), width))


def _widths(places: Floats, cells: int, wraps: bool) -> Floats:
    """dx/ds over the cells, as the stencil finds it on a line of length 1. So the slope of x itself is exact."""
    if wraps:
        return np.full(len(places), 1 / cells)
    symbol = np.dot(FACE_SLOPE_WEIGHTS, np.sin((np.arange(4) + 0.5) * np.pi / cells))
    return np.asarray(symbol * np.sin(np.pi / cells * np.minimum(places, cells - places)))


def _divergence(cells: int, wraps: bool) -> sparse.csr_array:
    faces = (np.arange(cells)[:, None] + np.arange(-3, 5)) % (cells if wraps else 2 * cells)
    widths = _widths(np.arange(cells, dtype=np.float64) + 0.5, cells, wraps)
    return _rows(np.minimum(faces, 2 * cells - faces), _SLOPE / widths[:, None], cells + 1)


@lru_cache(maxsize=64)
def clustered_weights(cells: int) -> Floats:
    """The weights with which the divergence of any flux sums to the difference of its values at the ends."""
    at_the_left = np.zeros(cells)
    at_the_left[0] = -1
    weights = spsolve(sparse.csc_array(_divergence(cells, wraps=False).T.tocsr()[:-1]), at_the_left)
    return np.asarray((weights + weights[::-1]) / 2)


def end_polynomial(cells: int) -> tuple[Floats, Floats, float]:
    """The weights of the first cells in the value and in the slope at the left end, and the slope of a unit offset."""
    x = np.sin(np.pi / 2 * (np.arange(END_CELLS) + 0.5) / cells) ** 2
    others = [np.delete(x, i) for i in range(END_CELLS)]
    value = np.array([np.prod(rest / (rest - own)) for own, rest in zip(x, others, strict=True)])
    return value, -value * [np.sum(1 / rest) for rest in others], -float(np.sum(1 / x))


def _to_faces(weights: Floats, cells: int, wraps: bool, factors: Floats, ends: Floats) -> sparse.csr_array:
    """A stencil times factors[face]. Between ends, ends[side] are the weights of the cells from there inward."""
    faces = np.arange(cells + 1) if wraps else np.arange(1, cells)
    columns = folded(faces[:, None] + np.arange(len(weights)) - len(weights) // 2, cells, wraps)
    inner = _rows(columns, weights * factors[faces, None], cells)
    if wraps:
        return inner
    inward = np.arange(END_CELLS)[None]
    return sparse.vstack([_rows(inward, ends[0], cells), inner, _rows(cells - 1 - inward, ends[1], cells)], "csr")


@lru_cache(maxsize=16)
def line_operators(cells: int, wraps: bool, length: float) -> LineOperators:
    value, slope, lift = end_polynomial(max(cells, END_CELLS))
    ones, signs = np.ones(cells + 1), np.array([[1.0], [-1.0]]) / length
    with np.errstate(divide="ignore"):
        steepness = 1 / (length * _widths(np.arange(cells + 1.0), cells, wraps))
    values = _to_faces(_VALUE, cells, wraps, ones, np.array([value, value]))
    slopes = _to_faces(_SLOPE, cells, wraps, steepness, signs * slope)
    ripples = _to_faces(_RIPPLE, cells, wraps, ones, np.zeros((2, END_CELLS)))
    centres = np.minimum(np.arange(cells + 1), cells - 1)
    divergence = _divergence(cells, wraps)[centres] / length
    own = _rows(centres[:, None], np.ones(1), cells)
    stencils = [own, divergence @ values, divergence @ slopes, values, slopes, ripples, divergence @ ripples]
    stencils += [sparse.csr_array(own.shape) for _ in OffsetPart]
    for matrix in stencils:
        matrix.resize(cells + 1, cells + 1)
    table, lifts = sparse.vstack([*stencils, divergence], "csr"), np.zeros((DIVERGENCE, 2, cells + 1))
    if not wraps:
        lifts[Stencil.FACE_VALUE, [0, 1], [0, -1]] = 1
        lifts[Stencil.FACE_SLOPE] = lift * signs * lifts[Stencil.FACE_VALUE]
        lifts[list(OffsetPart)] = lifts[[Stencil.FACE_VALUE, Stencil.FACE_SLOPE]]
        lifts[Stencil.SLOPE] = lifts[Stencil.FACE_VALUE] @ divergence.T
        lifts[Stencil.CURVATURE] = lifts[Stencil.FACE_SLOPE] @ divergence.T
    return LineOperators(table.indptr.astype(np.int64), table.indices.astype(np.uint32), table.data, lifts)

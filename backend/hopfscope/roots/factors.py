"""LU factors of large complex matrices, whole or within a band."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import zgbtrf, zgbtrs, zgetrf, zgetrs
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from hopfscope.core.schema import Complexes, Floats, Integers

_ZERO_PIVOT = 1e-18
"""What stands for a pivot that is zero to the last bit, in a matrix whose rows have the size 1."""
_SMALL, _NARROW = 70, 0.36
"""A band is quicker than the whole if the matrix is larger than this, and it reaches less than that share aside."""


class Band(NamedTuple):
    """An order of the rows and columns in which no entry is further than `width` from the diagonal."""

    order: Integers
    width: int

    def packed(self, matrices: Floats) -> Floats:
        """matrices[..., row, column] in LAPACK's storage, transposed, with room for the factors."""
        size, width = len(self.order), self.width
        rows = np.arange(size)[:, None] + np.arange(-2 * width, width + 1)
        inside = (rows >= 0) & (rows < size)
        return np.asarray(matrices[..., self.order[rows * inside], self.order[:, None]] * inside)


def narrow_band(pattern: np.ndarray) -> Band | None:
    """The band of a matrix with entries in these places, if it is worth using."""
    if len(pattern) <= _SMALL:
        return None
    order = reverse_cuthill_mckee(csr_array(pattern | pattern.T), symmetric_mode=True)
    rows, columns = np.argsort(order)[np.array(np.nonzero(pattern))]
    width = int(np.abs(rows - columns).max())
    return Band(order, width) if width < _NARROW * len(pattern) else None


class Factors:
    def __init__(self, scaled: Complexes, sizes: Floats, band: Band | None = None) -> None:
        """`scaled` is the matrix with its rows divided by `sizes`. With a `band`, it is packed."""
        self._sizes, self._band = sizes, band
        self._packed, self._pivots, singular = zgbtrf(scaled.T, band.width, band.width) if band else zgetrf(scaled)
        self._diagonal = self._packed[2 * band.width] if band else np.einsum("ii->i", self._packed)
        if singular:
            self._diagonal[self._diagonal == 0] = _ZERO_PIVOT

    def _solved(self, right_side: np.ndarray, transposed: int) -> Complexes:
        if self._band is None:
            return np.asarray(zgetrs(self._packed, self._pivots, right_side, trans=transposed)[0])
        (order, width), solution = self._band, np.empty(right_side.shape, dtype=np.complex128)
        solution[order] = zgbtrs(self._packed, width, width, right_side[order], self._pivots, trans=transposed)[0]
        return solution

    def solve(self, right_side: np.ndarray) -> Complexes:
        """The x[:, ...] with Δx = right_side[:, ...]."""
        return self._solved((right_side.T / self._sizes).T, 0)

    def solve_left(self, right_side: np.ndarray) -> Complexes:
        """The p[..., :] with pΔ = right_side[..., :]."""
        return self._solved(right_side.T, 1).T / self._sizes

    @property
    def log_determinant(self) -> complex:
        """It is known up to a multiple of 2πi, and to a real constant that depends only on the sizes."""
        swaps = np.count_nonzero(self._pivots != np.arange(len(self._pivots)))
        return complex(np.log(self._diagonal).sum() + 1j * np.pi * swaps)

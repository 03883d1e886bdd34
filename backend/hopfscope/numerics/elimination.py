"""Gaussian elimination of small dense matrices inside compiled loops, where a call of LAPACK costs more than the work.

Every routine works in place, and reports a singular matrix by its result rather than by an exception.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.numerics.scalars import reciprocal, square


@compiled(allocates=False)
def _bring_up_pivot(a: np.ndarray, column: int) -> int:
    """Swap the row with the largest entry on or below the diagonal into place, and return where that row was."""
    best = column
    for i in range(column + 1, len(a)):
        if abs(a[i, column].real) + abs(a[i, column].imag) > abs(a[best, column].real) + abs(a[best, column].imag):
            best = i
    if best != column:
        for k in range(a.shape[1]):
            a[best, k], a[column, k] = a[column, k], a[best, k]
    return best


@compiled(allocates=False)
def solve_augmented(table: Floats) -> float:
    """Overwrite the real table [A | B] so that A⁻¹B stands in place of B, and return det A, which may underflow.

    A is square, and B may have any number of columns or none. The pivots are left on the diagonal. If one
    is zero, the solution is not finite.
    """
    size, product = len(table), 1.0
    for j in range(size):
        sign = 1.0 if _bring_up_pivot(table, j) == j else -1.0
        product = product * sign * table[j, j] if product != 0 else 0.0
        for i in range(j + 1, size):
            if table[i, j] != 0:
                factor = table[i, j] / table[j, j]
                for k in range(j + 1, table.shape[1]):
                    table[i, k] -= factor * table[j, k]
    for k in range(size, table.shape[1]):
        for i in range(size - 1, -1, -1):
            for j in range(i + 1, size):
                table[i, k] -= table[i, j] * table[j, k]
            table[i, k] /= table[i, i]
    return product


@compiled(allocates=False)
def shortest_solution(table: Floats, step: Floats) -> None:
    """Write the shortest `step` with A·step = −f, by Gram–Schmidt on the rows of [A | f], which are overwritten."""
    size = len(step)
    for j in range(size):
        step[j] = 0.0
    for i in range(len(table)):
        square = 0.0
        for j in range(size):
            square += table[i, j] ** 2
        if square == 0:
            continue
        for j in range(size):
            step[j] -= table[i, size] / square * table[i, j]
        for later in range(i + 1, len(table)):
            overlap = 0.0
            for j in range(size):
                overlap += table[later, j] * table[i, j]
            for j in range(size + 1):
                table[later, j] -= overlap / square * table[i, j]


@compiled(allocates=False)
def factorise(a: Floats, pivots: NDArray[np.int32]) -> None:
    """Overwrite A with the factors that `solve_factored` takes. The pivots do not depend on the sizes of its rows."""
    size = np.uint64(len(a))
    for j in range(size):
        best, later = np.uint64(j), np.uint64(j + 1)
        for k in range(later, size):
            if abs(a[j, k]) > abs(a[j, best]):
                best = np.uint64(k)
        pivots[j] = best
        for i in range(size):
            a[i, j], a[i, best] = a[i, best], a[i, j]
        scale = 1 / a[j, j]
        for k in range(later, size):
            a[j, k] *= scale
        for i in range(later, size):
            factor = a[i, j]
            for k in range(later, size):
                a[i, k] -= factor * a[j, k]


@compiled(allocates=False, reassociate=True)
def solve_factored(factors: Floats, pivots: NDArray[np.int32], x: Floats) -> None:
    """Overwrite b with the solution of A·x = b, given LAPACK's LU factors of Aᵀ, whose columns are the rows here."""
    size = np.uint64(len(x))
    for i in range(size):
        total = 0.0
        for j in range(np.uint64(i)):
            total += factors[i, j] * x[j]
        x[i] = (x[i] - total) / factors[i, i]
    for i in range(len(x) - 1, -1, -1):
        total = 0.0
        for j in range(np.uint64(i + 1), size):
            total += factors[i, j] * x[j]
        x[i] -= total
    for i in range(len(x) - 1, -1, -1):
        x[i], x[pivots[i]] = x[pivots[i]], x[i]


@compiled(allocates=False)
def determinant(a: Complexes) -> complex:
    """The determinant of a complex matrix, which is overwritten."""
    product = 1 + 0j
    for j in range(len(a)):
        product *= 1.0 if _bring_up_pivot(a, j) == j else -1.0
        product *= a[j, j]
        if product == 0:
            break
        for i in range(j + 1, len(a)):
            factor = a[i, j] * reciprocal(a[j, j])
            for k in range(j + 1, len(a)):
                a[i, k] -= factor * a[j, k]
    return product


@compiled(allocates=False)
def invert(a: Complexes, pivots: Integers) -> complex:
    """Replace a complex matrix by its inverse, and return det a / |det a|, or 0 if it is singular."""
    size, phase = len(a), 1 + 0j
    for j in range(size):
        pivots[j] = _bring_up_pivot(a, j)
        if square(a[j, j]) == 0:
            return 0j
        phase *= a[j, j] * ((1.0 if pivots[j] == j else -1.0) / math.sqrt(square(a[j, j])))
        scale, a[j, j] = reciprocal(a[j, j]), 1.0
        for k in range(size):
            a[j, k] *= scale
        for i in range(size):
            factor = a[i, j]
            if i != j and factor != 0:
                a[i, j] = 0.0
                for k in range(size):
                    a[i, k] -= factor * a[j, k]
    for j in range(size - 1, -1, -1):
        other = np.uint32(pivots[j])
        if other != j:
            for i in range(size):
                a[i, j], a[i, other] = a[i, other], a[i, j]
    return phase


@compiled(allocates=False)
def loop_gains(x: Floats) -> tuple[float, float]:
    """The largest and the sum of the q_i, where 1 − q_i are the pivots of I − X, for X ≥ 0 (overwritten).

    All q_i < 1 means ρ(X) < 1. Then for every |Y| ≤ X, det(I + Y) = Π(1 + y_i) with |y_i| ≤ q_i: it is not zero, and
    its argument is at most Σ arcsin q_i. No norm is involved, so the units of the species do not matter.
    """
    size, largest, total = len(x), 0.0, 0.0
    for j in range(size):
        gain = x[j, j]
        if not gain < 1:
            return gain, np.inf
        largest, total = max(largest, gain), total + gain
        scale = 1 / (1 - gain)
        for i in range(j + 1, size):
            factor = x[i, j] * scale
            for k in range(np.uint32(j + 1), np.uint32(size)):
                x[i, k] += factor * x[j, k]
    return largest, total

"""The eigenvalues of a product of matrices, which may span hundreds of decades, without forming that product.

An orthonormal frame is carried through the factors, and made orthonormal again after each, so that each factor becomes
triangular. If the frame comes back to itself, the eigenvalues are the products of the diagonals. Each sweep brings it
nearer, by the ratio of neighbouring moduli. Eigenvalues of like size stay together in a block, in which the product is
harmless.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Complexes, Floats
from hopfscope.numerics.tolerances import NEGLIGIBLE

_MOST_SWEEPS = 8
"""So many sweeps part any two eigenvalues whose moduli differ by a factor of 25."""
_MODEST, _NARROW = math.log(1e4), 1e-6
"""A block is good enough if the logarithm of its size is below the first, or no eigenvalue is below the second fraction
of its size."""


class ProductSpectrum(NamedTuple):
    logarithms: Complexes
    """Those of the eigenvalues, largest first. Any that are lost in the rounding of a far larger one are left out."""
    vectors: Complexes
    """The eigenvectors as rows, modulo those of far larger eigenvalues."""
    converged: bool


@compiled(reassociate=True)
def _sweep(factors: Floats, known: Floats, frame: Floats, triangles: Floats) -> None:
    """Carry the columns of `frame` through the factors, with Householder's reflections, and keep each Rᵀ.

    After the factor k the first columns are made to span known[k].
    """
    size = len(frame)
    columns, reflector = np.empty((size, size)), np.empty(size)
    for k in range(len(factors)):
        images = triangles[k]
        for i in range(size):
            for j in range(size):
                columns[i, j] = frame[j, i]
        for i in range(size):
            for j in range(size):
                total = 0.0
                for m in range(size):
                    total += factors[k, j, m] * columns[i, m]
                images[i, j], frame[i, j] = known[k, i, j] if i < known.shape[1] else total, 1.0 if i == j else 0.0
        for j in range(size - 1):
            square = 0.0
            for m in range(size):
                reflector[m] = images[j, m] if m >= j else 0.0
                square += reflector[m] ** 2
            if square < 1e-290:
                continue
            length = math.copysign(math.sqrt(square), reflector[j])
            reflector[j] += length
            for target, first in ((images, j), (frame, 0)):
                for i in range(first, size):
                    total = 0.0
                    for m in range(size):
                        total += target[i, m] * reflector[m]
                    total /= length * reflector[j]
                    for m in range(size):
                        target[i, m] -= total * reflector[m]


@compiled(reassociate=True)
def _block_product(triangles: Floats, first: int, product: Floats) -> float:
    """Multiply `product` by the diagonal blocks that begin at `first`, and return the log of a factor taken out."""
    size, logarithm = len(product), 0.0
    row = np.empty(size)
    for k in range(len(triangles)):
        largest = 1e-300
        for i in range(size):
            for j in range(size):
                row[j] = 0.0
            for m in range(i, size):
                entry = triangles[k, first + m, first + i]
                for j in range(size):
                    row[j] += entry * product[m, j]
            for j in range(size):
                product[i, j], largest = row[j], max(largest, abs(row[j]))
        for i in range(size):
            for j in range(size):
                product[i, j] /= largest
        logarithm += math.log(largest)
    return logarithm


def product_spectrum(factors: Floats, known: Floats) -> ProductSpectrum:
    """The spectrum of factors[−1]·…·factors[0], modulo vectors that the factors are known to carry into each other.

    They are known[k, vector] after the factor k, and so known[−1] before the first.
    """
    count, size = known.shape[1:]
    frame, triangles, known = np.eye(size), np.empty_like(factors), np.ascontiguousarray(known)
    _sweep(frame[None].copy(), known[-1:], frame, triangles)
    for _ in range(_MOST_SWEEPS):
        start = frame[:, count:].copy()
        _sweep(factors, known, frame, triangles)
        turn, converged = start.T @ frame[:, count:], True
        logarithms = [np.zeros(0, dtype=np.complex128)]
        vectors: list[np.ndarray] = [np.zeros((0, size), dtype=np.complex128)]
        for first, last in pairwise(_block_edges(turn)):
            product = np.eye(last - first)
            scale = _block_product(triangles, count + first, product)
            product = turn[first:last, first:last] @ product
            values, within = np.linalg.eig(product) if len(product) > 1 else (product[0], np.ones((1, 1)))
            moduli = np.abs(values)
            converged &= scale < _MODEST or bool(moduli.min() > _NARROW)
            kept = moduli > NEGLIGIBLE
            logarithms.append(np.log(moduli[kept]) + scale + 1j * np.angle(values[kept]))
            vectors.append((start[:, first:last] @ within[:, kept]).T)
        if converged:
            break
    found = np.concatenate(logarithms)
    order = np.argsort(-found.real, kind="stable")
    return ProductSpectrum(found[order], np.concatenate(vectors)[order], converged)


def _block_edges(turn: Floats) -> list[int]:
    """The ends of the diagonal blocks below which a matrix is zero."""
    if len(turn) < 2:
        return list(range(len(turn) + 1))
    below = np.maximum.accumulate(np.maximum.accumulate(np.abs(turn)[::-1], axis=0)[::-1], axis=1).diagonal(-1)
    return [0, *(np.flatnonzero(below < NEGLIGIBLE) + 1).tolist(), len(turn)]

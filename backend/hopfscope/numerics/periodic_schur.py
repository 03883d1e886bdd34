"""The eigenvalues of a product of matrices, which may span hundreds of decades, without forming that product.

An orthonormal frame is carried through the factors, and made orthonormal again after each, so that each factor becomes
triangular. If the frame comes back to itself, the eigenvalues are the products of the diagonals. Each sweep brings it
nearer, by the ratio of neighbouring moduli. Eigenvalues of like size stay together in a block, in which the product is
harmless.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Complexes, Floats, Integers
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
    carried: Floats
    """What each group of factors makes of the first of the known vectors."""


@compiled(reassociate=True, allocates=False)
def _triangularise(images: Floats, frame: Floats, reflector: Floats) -> None:
    """The QR factorisation of the rows of `images`, by Householder's reflections. They become Rᵀ, and `frame` Q."""
    size = len(frame)
    for i in range(size):
        for j in range(size):
            frame[i, j] = 1.0 if i == j else 0.0
    for j in range(size - 1):
        square = 0.0
        for m in range(size):
            reflector[m] = images[j, m] if m >= j else 0.0
            square += reflector[m] ** 2
        if square < 1e-290:
            continue
        length = math.copysign(math.sqrt(square), reflector[j])
        reflector[j] += length
        for i in range(size):
            of_image, of_frame = 0.0, 0.0
            for m in range(size):
                of_image += images[i, m] * reflector[m]
                of_frame += frame[i, m] * reflector[m]
            of_image, of_frame = of_image / (length * reflector[j]), of_frame / (length * reflector[j])
            for m in range(size):
                images[i, m] -= of_image * reflector[m]
                frame[i, m] -= of_frame * reflector[m]


@compiled(reassociate=True)
def _sweep(factors: Floats, groups: Integers, known: Floats, frame: Floats, triangles: Floats, carried: Floats) -> None:
    """Carry the columns of `frame` through the factors, and keep each Rᵀ.

    After each group the frame is turned slightly, so that its first columns span the `known` vectors again. Merely to
    project those out would put their error in the place of any strong contraction.
    """
    size, count, factor, kept = len(frame), known.shape[1], 0, 0
    columns, reflector = np.empty((size, size)), np.empty(size)
    for k in range(len(groups)):
        length = 0.0
        for m in range(size if count else 0):
            length += known[k - 1, 0, m] * frame[m, 0]
        for _ in range(groups[k]):
            for i in range(size):
                for j in range(size):
                    columns[i, j] = frame[j, i]
            for i in range(size):
                for j in range(size):
                    total = 0.0
                    for m in range(size):
                        total += factors[factor, j, m] * columns[i, m]
                    triangles[kept, i, j] = total
            _triangularise(triangles[kept], frame, reflector)
            length, factor, kept = length * triangles[kept, 0, 0], factor + 1, kept + 1
        if count:
            for j in range(size):
                carried[k, j] = length * frame[j, 0]
                for i in range(size):
                    triangles[kept, i, j] = known[k, i, j] if i < count else frame[j, i]
            _triangularise(triangles[kept], frame, reflector)
            kept += 1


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


def product_spectrum(factors: Floats, groups: Integers, known: Floats) -> ProductSpectrum:
    """The spectrum of factors[−1]·…·factors[0], modulo vectors that the factors nearly carry into each other.

    The factors come in `groups` of these sizes. The vectors are known[k, vector] after the group k, and so known[−1]
    before the first.
    """
    (count, size), known = known.shape[1:], np.ascontiguousarray(known)
    frame, carried = np.eye(size), np.zeros((len(groups), size))
    triangles = np.zeros((len(factors) + (len(groups) if count else 0), size, size))
    triangles[0], triangles[0, :count] = _generic_frame(size), known[-1]
    _triangularise(triangles[0], frame, np.empty(size))
    for _ in range(_MOST_SWEEPS):
        start = frame[:, count:].copy()
        _sweep(factors, groups, known, frame, triangles, carried)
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
    return ProductSpectrum(found[order], np.concatenate(vectors)[order], converged, carried)


@lru_cache(maxsize=8)
def _generic_frame(size: int) -> Floats:
    """Vectors in no invariant subspace. In one they would stay, and the eigenvalues would not be sorted by size."""
    return np.random.default_rng(0).standard_normal((size, size))


def _block_edges(turn: Floats) -> list[int]:
    """The ends of the diagonal blocks below which a matrix is zero."""
    if len(turn) < 2:
        return list(range(len(turn) + 1))
    below = np.maximum.accumulate(np.maximum.accumulate(np.abs(turn)[::-1], axis=0)[::-1], axis=1).diagonal(-1)
    return [0, *(np.flatnonzero(below < NEGLIGIBLE) + 1).tolist(), len(turn)]

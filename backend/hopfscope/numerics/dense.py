"""Dense linear algebra on equations whose rates may differ by many orders of magnitude.

A singular value decomposition is accurate only relative to the largest row, so each row is first divided by its size.
"""

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.numerics.generic import generic_vector

_RANK_CUTOFF = 1e-14
"""A singular value below this fraction of the largest is what rounding has left of a zero."""
_LARGEST_ENTRY = 1e100
"""What stands for an entry that has overflowed, which LAPACK would refuse."""


def row_sizes(matrices: np.ndarray) -> Floats:
    """The largest modulus in each row of matrices[..., row, column], or 1 for a row of zeros."""
    sizes = np.abs(matrices).max(axis=-1)
    return np.where(sizes > 0, sizes, 1.0)


def least_squares(matrices: Floats, right_sides: Floats) -> Floats:
    """x[..., column, k] with matrices·x = right_sides[..., row, k]; the shortest one where a matrix is singular."""
    sizes = row_sizes(matrices)[..., None]
    return np.asarray(np.linalg.pinv(matrices / sizes, rcond=_RANK_CUTOFF) @ (right_sides / sizes))


def null_vectors(matrices: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """A vector v[..., :] of length 1 that each of the nearly singular matrices[..., row, column] almost annihilates.

    It comes from two steps of inverse iteration on the pencil (matrices, weights), which unlike a singular value
    decomposition is indifferent to the scales of the rows and columns. The decomposition serves only where the
    iteration breaks down, because a matrix is singular to the last bit.
    """
    vectors = np.broadcast_to(generic_vector(matrices.shape[-1])[:, None], (*matrices.shape[:-1], 1))
    try:
        with np.errstate(all="ignore"):
            vectors = np.linalg.solve(matrices, vectors)
            vectors = np.linalg.solve(matrices, vectors if weights is None else weights @ vectors)[..., 0]
            vectors = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
        if np.isfinite(vectors).all() and vectors.any(axis=-1).all():
            return vectors
    except np.linalg.LinAlgError:
        pass
    if matrices.ndim > 2 and len(matrices) > 1:
        with np.errstate(all="ignore"):
            is_apart = np.linalg.slogdet(matrices)[0].reshape(len(matrices), -1).all(axis=1)
        if is_apart.all() or not is_apart.any():
            is_apart = np.arange(len(matrices)) % 2 == 0
        parts = [null_vectors(matrices[i], None if weights is None else weights[i]) for i in (is_apart, ~is_apart)]
        return np.concatenate(parts)[np.argsort(np.argsort(~is_apart, kind="stable"))]
    if matrices.ndim > 2:
        return null_vectors(matrices[0], None if weights is None else weights[0])[None]
    finite = np.nan_to_num(matrices, posinf=_LARGEST_ENTRY, neginf=-_LARGEST_ENTRY)
    return np.asarray(np.linalg.svd(finite / row_sizes(finite)[:, None])[2][-1].conj())


def normalised(vector: np.ndarray) -> np.ndarray:
    """The multiple of a vector that has length 1 and whose largest entry is real and positive.

    Of entries that are equally large but for rounding, the first is taken. A vector of zeros is returned as it is.
    """
    sizes = np.abs(vector)
    if not sizes.any():
        return vector
    largest = np.argmax((sizes / sizes.max()).astype(np.float32))
    vector = vector / vector[largest]
    vector[largest] = 1
    return np.asarray(vector / np.linalg.norm(vector))


def small_eigenvalues(matrices: Floats) -> Complexes:
    """Rough eigenvalues [..., n] of many small matrices. One that is not finite gets zeros."""
    if not np.isfinite(matrices.sum()):
        matrices = np.where(np.isfinite(matrices).all(axis=(-2, -1), keepdims=True), matrices, 0.0)
    if matrices.shape[-1] == 1:
        return np.asarray(matrices[..., 0] + 0j)
    if matrices.shape[-1] > 2:
        return np.asarray(np.linalg.eigvals(matrices) + 0j)
    a, b, c, d = (matrices[..., row, column, None] for row in (0, 1) for column in (0, 1))
    return np.asarray((a + d) / 2 + np.sqrt(((a - d) / 2) ** 2 + b * c + 0j) * (1, -1))

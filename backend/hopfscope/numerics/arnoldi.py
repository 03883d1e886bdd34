"""The dominant eigenvalues of a linear map: all those outside the unit circle, and the first few inside it.

ARPACK needs their number beforehand, and cannot stop as soon as each is known to be on one side of the circle.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth

from hopfscope.core.schema import Complexes, Floats
from hopfscope.core.work import Work

_DENSE = 16
"""Up to this dimension the whole matrix costs no more than a Krylov space."""
_FIRST_CHECK, _PATIENT, _LARGEST = 12, 40, 500
"""The dimensions of the Krylov space at which convergence is first checked, is judged leniently, and is given up."""
_STABLE_WANTED = 3
"""So many clearly stable eigenvalues must converge too, as evidence that no unstable one is still to appear."""
_CLEARLY_STABLE = 1 - 1e-6
"""The multipliers of a very slow species lie above this, and must not take the place of those that may cross."""
_NEARLY_UNSTABLE, _SAME, _MOST_REPEATS = 0.9, 1e-4, 16
"""Eigenvalues above the first modulus are searched for again. One within the second fraction of them is a copy."""
_STRICT, _LENIENT_OUTSIDE, _LENIENT_INSIDE = 1e-5, 1e-3, 0.2
"""A Ritz pair has converged when its residual is below such a fraction of its distance from the circle."""
_SMALL_RESIDUAL = 1e-9
"""A smaller residual is always enough, so that an eigenvalue on the circle converges too."""
_BREAKDOWN = 1e-14
"""A residual below this fraction of the size of the map is rounding error."""
_OVERFLOWN = 1e150
"""This stands for an eigenvalue that is too large to be computed. Its square is still finite."""


class RitzPairs(NamedTuple):
    values: Complexes
    """The eigenvalues, sorted by modulus, largest first."""
    vectors: Complexes
    """The eigenvectors, one in each row."""
    converged: bool


def dominant_eigenpairs(
    apply: Callable[[Floats], Floats], deflated: Floats, work: Work, may_repeat: bool = False
) -> RitzPairs:
    """The eigenpairs of a map modulo an invariant subspace, of which the rows of `deflated` are an orthonormal basis.

    A Krylov space holds only one eigenvector of a multiple eigenvalue. If a symmetry `may_repeat` one that matters,
    those that were found are deflated too, and the search is made again.
    """
    if deflated.shape[1] <= _DENSE or len(deflated) == deflated.shape[1]:
        return _dense(apply, deflated, work)
    pairs = newest = _arnoldi(apply, deflated, work, 0)
    for seed in range(1, _MOST_REPEATS + 1):
        matter = np.abs(newest.values) > _NEARLY_UNSTABLE
        if not (may_repeat and pairs.converged and matter.any()):
            return pairs
        found = newest.vectors[matter & (newest.values.imag >= 0)]
        deflated = orth(np.vstack([deflated, found.real, found.imag]).T).T
        if len(deflated) == deflated.shape[1]:
            return pairs
        more = _arnoldi(apply, deflated, work, seed)
        again = np.abs(more.values[:, None] - newest.values[matter]).min(axis=1) < _SAME * np.abs(more.values)
        newest = RitzPairs(more.values[again], more.vectors[again], more.converged)
        values, vectors = np.append(pairs.values, newest.values), np.vstack([pairs.vectors, newest.vectors])
        order = np.argsort(-np.abs(values), kind="stable")
        pairs = RitzPairs(values[order], vectors[order], more.converged)
    return pairs._replace(converged=False)


def wanted_count(moduli: Floats) -> int:
    """How many of the eigenvalues with these moduli matter: those that are not clearly stable, and the next few."""
    return int((moduli >= _CLEARLY_STABLE).sum()) + _STABLE_WANTED


def _wanted_eigenpairs(matrix: Floats) -> tuple[Complexes, Complexes]:
    """The eigenvalues that matter, largest first, with their vectors as rows."""
    values, vectors = np.linalg.eig(matrix)
    order = np.argsort(-np.abs(values), kind="stable")[: wanted_count(np.abs(values))]
    return values[order].astype(np.complex128), vectors[:, order].T.astype(np.complex128)


def _overflown(dimension: int) -> RitzPairs:
    return RitzPairs(np.array([_OVERFLOWN + 0j]), np.ones((1, dimension), dtype=np.complex128), False)


def _dense(apply: Callable[[Floats], Floats], deflated: Floats, work: Work) -> RitzPairs:
    """The eigenpairs of a small map, from its whole matrix."""
    work.check()
    rest = np.linalg.qr(deflated.T, mode="complete")[0][:, len(deflated) :].T
    matrix = rest @ np.array([apply(vector) for vector in rest]).reshape(rest.shape).T
    if not np.isfinite(matrix).all():
        return _overflown(rest.shape[1])
    values, vectors = _wanted_eigenpairs(matrix)
    return RitzPairs(values, vectors @ rest, True)


def _arnoldi(apply: Callable[[Floats], Floats], deflated: Floats, work: Work, seed: int) -> RitzPairs:
    """Arnoldi's method from a random vector.

    The Krylov space grows until the wanted eigenvalues are known well enough to say on which side of the circle they
    lie. It is never restarted, as their number is not known beforehand.
    """
    known, dimension = deflated.shape
    largest = min(_LARGEST, dimension - known)
    capacity, size = min(_FIRST_CHECK, largest), 0
    basis, hessenberg = np.vstack([deflated, np.empty((capacity, dimension))]), np.zeros((capacity + 1, capacity))
    vector, _ = _orthogonalised(np.random.default_rng(seed).standard_normal((dimension,)), deflated)
    while True:
        work.check()
        basis[known + size] = vector / np.linalg.norm(vector)
        vector, parts = _orthogonalised(apply(basis[known + size]), basis[: known + size + 1])
        size += 1
        remainder = float(np.linalg.norm(vector))
        if not np.isfinite(remainder):
            return _overflown(dimension)
        hessenberg[:size, size - 1], hessenberg[size, size - 1] = parts[known:], remainder
        is_invariant = size == dimension - known or remainder <= _BREAKDOWN * np.abs(parts).max()
        if size < capacity and not is_invariant:
            continue
        values, vectors = _wanted_eigenpairs(hessenberg[:size, :size])
        converged = is_invariant or _are_known(values, remainder * np.abs(vectors[:, -1]), size)
        if converged or size == largest:
            return RitzPairs(values, vectors @ basis[known : known + size], converged)
        extra = min(max(4, size // 3), largest - size)
        capacity += extra
        basis = np.vstack([basis, np.empty((extra, dimension))])
        hessenberg = np.pad(hessenberg, ((0, extra), (0, extra)))


def _orthogonalised(vector: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """The part of `vector` across the rows of `basis`, and its parts along them, by two passes of Gram–Schmidt."""
    parts = basis @ vector
    vector = vector - parts @ basis
    rest = basis @ vector
    return vector - rest @ basis, parts + rest


def _are_known(values: Complexes, residuals: Floats, size: int) -> bool:
    """Whether the wanted Ritz values of a Krylov space of this size have converged.

    A cluster, such as that of a species that does not diffuse, converges slowly, so a large space is asked for less.
    """
    fraction = _STRICT if size < _PATIENT else np.where(np.abs(values) < 1, _LENIENT_INSIDE, _LENIENT_OUTSIDE)
    allowed = np.maximum(fraction * np.abs(np.abs(values) - 1), max(_SMALL_RESIDUAL, _BREAKDOWN * abs(values[0])))
    return len(values) < size and bool((residuals <= allowed).all())

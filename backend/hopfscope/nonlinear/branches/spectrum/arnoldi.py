"""The dominant eigenvalues of a period map: all outside the unit circle, and the first few inside."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.core.work import Work

_FIRST_LOOK, _PATIENT, _LARGEST = 12, 40, 500
_STABLE_WANTED = 3


@dataclass(frozen=True)
class RitzPairs:
    values: Complexes
    """Largest first."""
    vectors: Complexes
    """One in each row."""
    converged: bool


def dominant(apply: Callable[[Floats], Floats], deflated: Floats, work: Work) -> RitzPairs:
    """Arnoldi's method on the quotient by an invariant subspace, whose orthonormal basis is the rows of `deflated`.

    The Krylov space grows until the wanted eigenvalues are known well enough to say on which side of the circle they
    lie. It is never restarted, as their number is not known beforehand.
    """
    known, dimension = deflated.shape
    largest = min(_LARGEST, dimension - known)
    if largest == 0:
        return RitzPairs(np.zeros(0, dtype=np.complex128), np.zeros((0, dimension), dtype=np.complex128), True)
    look = min(_FIRST_LOOK, largest)
    basis = np.vstack([deflated, np.empty((look, dimension))])
    hessenberg = np.zeros((look + 1, look))
    vector, _ = _orthogonalised(np.random.default_rng(0).standard_normal((dimension,)), deflated)
    size = 0
    while True:
        work.check()
        basis[known + size] = vector / np.linalg.norm(vector)
        vector, parts = _orthogonalised(apply(basis[known + size]), basis[: known + size + 1])
        size += 1
        remainder = float(np.linalg.norm(vector))
        if not np.isfinite(remainder):
            return RitzPairs(np.array([1e150 + 0j]), basis[known : known + 1] + 0j, False)
        hessenberg[:size, size - 1], hessenberg[size, size - 1] = parts[known:], remainder
        exhausted = size == dimension - known or remainder <= 1e-14 * np.abs(parts).max()
        if size < look and not exhausted:
            continue
        values, vectors = np.linalg.eig(hessenberg[:size, :size])
        order = np.argsort(-np.abs(values), kind="stable")
        values, vectors = values[order].astype(np.complex128), vectors[:, order].astype(np.complex128)
        wanted = min(size, int((np.abs(values) >= 1).sum()) + _STABLE_WANTED)
        converged = exhausted or _are_known(values, remainder * np.abs(vectors[-1]), wanted)
        if converged or size == largest:
            return RitzPairs(values[:wanted], vectors[:, :wanted].T @ basis[known : known + size], converged)
        extra = min(max(4, size // 3), largest - size)
        look += extra
        basis = np.vstack([basis, np.empty((extra, dimension))])
        hessenberg = np.pad(hessenberg, ((0, extra), (0, extra)))


def _orthogonalised(vector: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """The part of `vector` across the rows of `basis`, and its parts along them. Two passes keep orthogonality."""
    parts = basis @ vector
    vector = vector - parts @ basis
    rest = basis @ vector
    return vector - rest @ basis, parts + rest


def _are_known(values: Complexes, residuals: Floats, wanted: int) -> bool:
    """Eigenvalues in a cluster (of a species that does not diffuse, say) converge slowly: patience has a limit."""
    share = 1e-5 if len(values) < _PATIENT else np.where(np.abs(values) < 1, 0.2, 1e-3)
    allowed = np.maximum(share * np.abs(np.abs(values) - 1), max(1e-9, 1e-14 * abs(values[0])))
    return wanted < len(values) and bool((residuals <= allowed)[:wanted].all())

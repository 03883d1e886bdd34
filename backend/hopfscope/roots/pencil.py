"""The characteristic matrix of a discretised equation: Δ(λ) = λE − Σ_j M_j·T_j(λ), with a singular mass matrix E.

A row without mass is a condition that holds at every time: at a boundary, between elements, or of a conserved total.
Such a matrix is too large and too stiff for the compiled routines of `CharacteristicMatrix`, so LAPACK serves it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import eig

from hopfscope.core.schema import Complexes, Floats
from hopfscope.delays.delay import Delays
from hopfscope.numerics.dense import row_sizes
from hopfscope.numerics.generic import generic_vector
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.roots.assembly import assemble_with
from hopfscope.roots.factors import Band, Factors, narrow_band

_AT_INFINITY = 1e-11
"""An eigenvalue of Δ⁻¹Δ′ below this fraction of the largest belongs to a row without mass, and is no root."""
_SHIFTS, _TOO_NEAR = (0.7371, 2.9133, 11.371), 1e-2
"""The points about which the undelayed matrix is inverted. The next is taken if a root is this near to one."""
_NOISY_STEP = 1e-6
"""Newton's steps that are below this fraction of a root, and no longer shrink, are rounding errors."""
REAL_ROOT = 1e-7
"""Rounding splits a double real root by less than this, so a root with a smaller imaginary part is real."""


class RootTriple(NamedTuple):
    """A root λ with its null vectors: Δq = 0 with |q| = 1, and pΔ = 0 with pΔ′q = 1."""

    value: complex
    right: Complexes
    left: Complexes


@dataclass(frozen=True, eq=False)
class Pencil:
    mass: Floats
    """The diagonal of E."""
    matrices: Floats
    """M[term, row, column]. The first term has no delay."""
    delays: Delays

    @property
    def size(self) -> int:
        return len(self.mass)

    def essential(self) -> "Pencil":
        """The same Δ with the terms of equal delays added up, and without delayed terms that are zero."""
        groups = self.delays.with_lengths(self.delays.lengths.clip(0)).alike()
        sums = {terms[0]: self.matrices[terms].sum(axis=0) for terms in groups}
        kept = self.delays.with_shapes(j for j, matrix in sums.items() if j == 0 or matrix.any())
        return Pencil(self.mass, np.array([sums.get(j, self.matrices[j]) for j in kept]), self.delays.only(kept))

    @cached_property
    def undelayed(self) -> "Pencil":
        """The pencil of the first term alone."""
        return Pencil(self.mass, self.matrices[:1], self.delays.only([0]))

    def without_delays(self) -> "Pencil":
        """The pencil with every delay set to 0, which has the same Δ(0)."""
        return Pencil(self.mass, self.matrices.sum(axis=0, keepdims=True), self.delays.only([0]))

    @cached_property
    def _complex_matrices(self) -> Complexes:
        return self.matrices.astype(np.complex128)

    @cached_property
    def _row_sizes(self) -> Floats:
        return row_sizes(np.abs(self.matrices).sum(axis=0) + np.diag(self.mass))

    def delta(self, root: complex) -> Complexes:
        return assemble_with(self._complex_matrices, self.delays.transforms(root), root, self.mass)

    def delta_and_slope(self, root: complex) -> tuple[Complexes, Complexes]:
        """Δ(λ) and ∂Δ/∂λ."""
        both = np.array(self.delays.transforms_and_slopes(root))
        delta, slope = assemble_with(self._complex_matrices, both, [root, 1], self.mass)
        return delta, slope

    def factored(self, delta: Complexes) -> Factors:
        """The factors of Δ at some λ."""
        return Factors(delta / self._row_sizes[:, None], self._row_sizes)

    @cached_property
    def _scaled(self) -> tuple[Complexes, Band | None]:
        """E and the −M_j with rows of the size 1. Elements meet only their neighbours, so there is often a band."""
        terms = np.concatenate([np.diag(self.mass)[None], -self.matrices]) / self._row_sizes[:, None]
        band = narrow_band(np.asarray(terms.any(axis=0)))
        return (band.packed(terms) if band else terms).astype(np.complex128), band

    def factors_at(self, root: complex) -> Factors:
        """The factors of Δ(λ), which is the quick way to them."""
        terms, band = self._scaled
        scaled = np.concatenate([[root], self.delays.transforms(root)]) @ terms.reshape(len(terms), -1)
        return Factors(scaled.reshape(terms.shape[1:]), self._row_sizes, band)

    def _inverted(self, point: complex) -> tuple[np.ndarray, Factors]:
        """Δ⁻¹Δ′ at a point, whose eigenvalue μ stands for the root point − 1/μ of the tangent to Δ there."""
        factors = self.factors_at(point)
        ratio = np.nan_to_num(factors.solve(self.delta_and_slope(point)[1]))
        return ratio if point.imag else ratio.real, factors

    def tangent_roots(self, point: complex) -> tuple[Complexes, Complexes, Complexes]:
        """Every root of the tangent to Δ at a point, with rights[root, :] and lefts[root, :] at any scale."""
        ratio, factors = self._inverted(point)
        values, lefts, rights = eig(ratio, left=True, check_finite=False)
        finite = np.abs(values) > _AT_INFINITY * np.abs(values).max()
        return point - 1 / values[finite], rights.T[finite] + 0j, factors.solve_left(lefts.T[finite].conj())

    def eigentriples(self) -> tuple[Complexes, Complexes, Complexes]:
        """The `tangent_roots` of a pencil without delays, from a point that is clear of them."""
        for shift in _SHIFTS:
            found = self.tangent_roots(shift)
            if np.abs(found[0] - shift).min(initial=np.inf) > _TOO_NEAR:
                break
        return found

    @cached_property
    def _inversion(self) -> tuple[float, Complexes]:
        for shift in _SHIFTS:
            values = np.linalg.eigvals(self.undelayed._inverted(shift)[0]).astype(np.complex128)
            if np.abs(values).max() * _TOO_NEAR < 1:
                break
        return shift, shift - 1 / values[np.abs(values) > _AT_INFINITY * np.abs(values).max()]

    @property
    def shift(self) -> float:
        """A point of order 1 that is clear of the `poles`."""
        return self._inversion[0]

    @property
    def poles(self) -> Complexes:
        """All the roots of the first term alone, with their conjugates."""
        return self._inversion[1]

    def polish(self, guess: complex, start: np.ndarray | None = None) -> RootTriple | None:
        """The root with Im λ ≥ 0 that two-sided Rayleigh quotient iteration reaches, from a guess of q if one is known.

        Within a multiple root the result keeps the direction of that guess.
        """
        root, last = complex(guess), np.inf
        right: np.ndarray = generic_vector(self.size) + 0j if start is None else start
        left, delayed = right.conj(), self._complex_matrices[1:]
        with np.errstate(all="ignore"):
            for _ in range(30):
                factors, slopes = self.factors_at(root), self.delays.transforms_and_slopes(root)[1][1:]
                image = self.mass * right - slopes @ (delayed @ right)
                right, left = factors.solve(image), factors.solve_left(left * self.mass - slopes @ (left @ delayed))
                pairing, length = left @ (self.mass * right - slopes @ (delayed @ right)), np.linalg.norm(right)
                step = complex(left @ image / pairing)
                right, left = right / length, left * (length / pairing)
                size = np.abs(step) / (1 + np.abs(root))
                if not np.isfinite(size):
                    return None
                root -= step / max(1.0, abs(step) * self.delays.longest)
                if size < COINCIDENT or last / 2 < size < _NOISY_STEP:
                    return upper_root(root, right, left)
                last = size
        return None


def upper_root(value: complex, right: Complexes, left: Complexes) -> RootTriple:
    """The member of a conjugate pair with Im λ ≥ 0. The largest entry of its q is made real."""
    phase = np.exp(1j * np.angle(right[np.abs(right).argmax()]))
    right, left = right / phase, left * phase
    if abs(value.imag) <= REAL_ROOT * (1 + abs(value)):
        return RootTriple(complex(value.real), right, left)
    return (
        RootTriple(value, right, left) if value.imag > 0 else RootTriple(value.conjugate(), right.conj(), left.conj())
    )

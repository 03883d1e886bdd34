"""The characteristic matrix of a linear delay equation: that of one mode, or of several that a kernel couples."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import zgetrf, zgetrs

from hopfscope.core.schema import Complexes, Floats
from hopfscope.delays.delay import Delays
from hopfscope.numerics.dense import normalised, null_vectors
from hopfscope.numerics.generic import generic_vector
from hopfscope.numerics.tolerances import ROUNDING, SUM_ROUNDING
from hopfscope.roots.assembly import Scratch, Terms, contiguous, fill_with_slope, scratch_for
from hopfscope.roots.counting import count_right_of, count_within, essential_terms, step_limit
from hopfscope.roots.deflation import deflate_zero_roots
from hopfscope.roots.polish import newton_step, polish
from hopfscope.roots.rightmost import NEWTON_TOLERANCE, RootLocator, rightmost_first
from hopfscope.roots.winding import frequency_bound

_NO_ROOTS = np.empty(0, dtype=np.complex128)
_SMALL = 40
"""Above this size LAPACK's LU factorisation is quicker than the compiled inverse."""
_LARGE_ROUNDING = 1e-13
"""The relative error that rounding leaves in a root of a matrix above that size."""
_BESIDE = 1e-15
"""Inverse iteration is done this fraction away from a root, so that Δ is seldom singular to the last bit."""
_SAME_AS_MOVED = 1e-5
"""A moved zero root may be multiple, and is then found only to this fraction."""


class Roots(NamedTuple):
    values: Complexes
    """They are sorted from right to left. Of a pair, only the one with Im λ > 0 is listed."""
    errors: Floats


@dataclass(frozen=True, eq=False)
class CharacteristicMatrix:
    """Δ(λ) = λI − Σ_j matrices[j]·T_j(λ), where T_j is the transform of the j-th delay, and the first delay is 0."""

    matrices: Floats
    delays: Delays
    moved_roots: tuple[float, ...] = ()
    """Where `deflated` has put the permanent zero roots. They are never listed."""

    @property
    def size(self) -> int:
        return self.matrices.shape[1]

    @property
    def retarded(self) -> "CharacteristicMatrix":
        """A matrix with the same roots in which every unknown has a time derivative. Here that is so already."""
        return self

    @cached_property
    def _scratch(self) -> Scratch:
        return scratch_for(self.size)

    @cached_property
    def _terms(self) -> Terms:
        return essential_terms(self.matrices, self.delays)

    def deflated(self, weights: Floats, pivots: tuple[int, ...]) -> "CharacteristicMatrix":
        """The matrix without the permanent zero roots of the conservation laws weights[law, unknown]."""
        if not pivots:
            return self
        matrices, delays, rate = deflate_zero_roots(self.matrices, self.delays, weights, pivots)
        return CharacteristicMatrix(np.ascontiguousarray(matrices), delays, (-float(rate),) * len(pivots))

    def delta_and_slope(self, root: complex) -> tuple[Complexes, Complexes]:
        """Δ(λ) and ∂Δ/∂λ."""
        delta, slope = np.empty((2, self.size, self.size), dtype=np.complex128)
        fill_with_slope(contiguous(self.matrices), self.delays, complex(root), delta, slope)
        return delta, slope

    def delta(self, root: complex) -> Complexes:
        return self.delta_and_slope(root)[0]

    def slope(self, root: complex) -> Complexes:
        return self.delta_and_slope(root)[1]

    def frequency_bound(self, shift: float = 0.0) -> float:
        """No root shift + iω has ω above this."""
        return frequency_bound(self._terms.coefficients, self._terms.delays, float(shift), self._scratch)

    def count(self, shift: float = 0.0) -> int | None:
        """The number of roots with Re λ > shift, or None if one is on that line to within rounding."""
        return count_right_of(self._terms, shift)

    def count_around(self, spread: Floats, steps: int, shift: float = 0.0) -> int | None:
        """The count that every matrix within `spread` of this one shares, or None if `steps` do not certify one."""
        terms = Terms(contiguous(self.matrices), self.delays)
        count = count_within(terms, shift, min(steps, step_limit(self.size)), spread)
        return count if count >= 0 else None

    def polish(self, root: complex) -> complex:
        """The root with Im λ ≥ 0 that Newton's method reaches from a guess, or NaN if it reaches none."""
        if self.size > _SMALL:
            return self.polish_pair(root, generic_vector(self.size))
        root, step = polish(self._terms, complex(root), NEWTON_TOLERANCE, _NO_ROOTS, self._scratch.space)
        return root if step < np.inf else complex(np.nan, np.nan)

    def polish_pair(self, root: complex, vector: np.ndarray) -> complex:
        """The same from a guess of the null vector too. Each step is the least eigenvalue of the pencil (Δ, Δ′)."""
        for _ in range(20):
            delta, slope = self.delta_and_slope(root)
            factors, pivots, singular = zgetrf(delta)
            if singular:
                return root
            for _ in range(5):
                start = vector / np.linalg.norm(vector)
                vector = zgetrs(factors, pivots, slope @ start)[0]
            step = 1 / np.vdot(start, vector)
            root -= step
            # Convergence is quadratic, so the square of this step is the error that is left.
            unit = abs(root) ** 2 / (1 + abs(root) * self.delays.longest)
            if abs(step) ** 2 <= SUM_ROUNDING * unit + SUM_ROUNDING**2:
                return complex(root.real, abs(root.imag) if abs(root.imag) > _LARGE_ROUNDING * abs(root) else 0.0)
        return complex(np.nan, np.nan)

    def _beside(self, root: complex) -> tuple[Complexes, Complexes]:
        return self.delta_and_slope(root + _BESIDE * (abs(root) or np.abs(self.matrices).max() or 1.0))

    def null_vector(self, root: complex) -> Complexes:
        """The q with Δq = 0 that has length 1 and whose largest entry is positive."""
        return normalised(null_vectors(*self._beside(root)))

    def null_vectors(self, root: complex) -> tuple[Complexes, Complexes]:
        """That q, and the p with pΔ = 0 and pΔ′q = 1."""
        delta, slope = self._beside(root)
        right, left = normalised(null_vectors(delta, slope)), null_vectors(delta.T, slope.T)
        pairing = left @ slope @ right
        return right, left / pairing if pairing else left

    def _without_moved(self, roots: Complexes) -> Complexes:
        for place in self.moved_roots:
            if len(roots) and np.abs(roots - place).min() < _SAME_AS_MOVED * abs(place):
                nearest = np.argmin(np.abs(roots - place))
                # A double root may come out as a pair with a tiny imaginary part, which stands for both.
                other = [roots[nearest].real] if roots[nearest].imag else []
                roots = rightmost_first(np.append(np.delete(roots, nearest), other))
        return roots

    def rightmost(self, wanted: int = 1, seeds: ArrayLike = _NO_ROOTS, unstable: bool = True) -> Roots:
        """The `wanted` rightmost roots, and with `unstable` all those with Re λ > 0; fewer if the rest lie far left.

        They come from Chebyshev collocation (or from `seeds`) and Newton's method, and the argument principle confirms
        that none is missing.
        """
        guesses = np.asarray(seeds, dtype=np.complex128)
        roots = self._without_moved(RootLocator(self._terms).locate(wanted + len(self.moved_roots), guesses, unstable))
        roots = roots[: max(wanted, np.count_nonzero(roots.real > 0) if unstable else 0)]
        if self.size > _SMALL:
            return Roots(roots, _LARGE_ROUNDING * np.abs(roots))
        steps = [abs(newton_step(self._terms, root, self._scratch.space)) for root in roots]
        return Roots(roots, 2 * np.nan_to_num(steps) + ROUNDING * np.abs(roots))

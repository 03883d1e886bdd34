"""A series on a rectangle as a point or a direction on a branch, and what the symmetries of the plane do to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.discretisation import strongest_of
from hopfscope.discretisation.series.basis import Basis
from hopfscope.discretisation.series.planar.basis import PlanarBasis, mode_pairs
from hopfscope.discretisation.series.resolution import without_tail
from hopfscope.discretisation.series.vector import ABSENT_TERM, SeriesVector

_LEADING = 0.1
"""A mode with this fraction of the largest strength takes part in a mixture. In a hexagon the lesser has a quarter."""
_ALIGNED = 0.95
"""Two directions are the same mixture if their cosine is above this. That of a hexagon and its larger mode is 0.82."""
_SYMMETRIC = 1e-4
"""No basis imposes a diagonal, so at a branch point that breaks one, rounding may leave this much asymmetry."""


@dataclass(frozen=True, eq=False)
class PlanarVector(SeriesVector):
    basis: PlanarBasis

    @property
    def resolution(self) -> tuple[int, int]:
        return max(self.basis.highest), self.basis.harmonics

    @property
    def strongest_mode(self) -> int:
        indices = self.basis.indices(self.basis.modes)
        rising = np.argsort(indices)[(indices < 0).sum() :]
        return int(strongest_of(indices[rising], self.strengths[rising]))

    @property
    def half(self) -> int:
        """The sign of the lowest leading mode. One that no mirror reverses comes first, so images have one sign."""
        m, n = mode_pairs(self.basis.modes)
        weak = self.strengths < _LEADING * self.strengths.max()
        return self.sign_of(int(np.lexsort((self.basis.modes, (m | n) % 2, weak))[0]))

    def odd_parts(self) -> list[Self]:
        """In a square cell there are also its diagonals, and on a centred lattice those of its quarters."""
        parts = super().odd_parts()
        if self.basis.has_square_cell:
            same, in_x, _, in_both = self._mirrors(whole_domain=False)
            signs = (same, in_x if self.basis.centred else in_both)
            parts += [(self.state_part() - self._swapped.times(sign)) * 0.5 for sign in signs]
        return parts

    def has_symmetry_reversing(self, direction: SeriesVector) -> bool:
        """Only a square has diagonals and quarter turns that keep the stability of a solution."""
        if super().has_symmetry_reversing(direction):
            return True
        if not self.basis.has_square_cell or self.basis.stride != self.basis.stride_y:
            return False
        moved = (self * 0.0 + direction).state_part()
        return any(
            (self._swapped.times(signs) - self.state_part()).norm <= _SYMMETRIC * self.amplitude
            and moved._swapped.times(signs).dot(moved) < -_ALIGNED * moved.dot(moved)
            for signs in self._mirrors(whole_domain=True)
        )

    def is_mixture(self, weights: Mapping[int, int]) -> bool:
        if self.is_periodic:
            return super().is_mixture(weights)
        basis, terms = self.basis, self.coefficients[:, 0].real
        wanted = (basis.modes == basis.codes(np.array(list(weights)))[:, None]).T @ np.array(list(weights.values()))
        if np.count_nonzero(wanted) < len(weights):
            return False
        squares = basis.weights[0]
        least = _ALIGNED**2 * (terms**2 @ squares).sum() * (wanted**2 @ squares)
        images = (wanted * np.ravel(signs) for signs in self._mirrors(whole_domain=True))
        return any(((terms @ (image * squares)) ** 2).sum() > least for image in images)

    @cached_property
    def as_orbit(self) -> SeriesVector:
        """The orbit on an interval in which time plays the part of y. It has the same decay and the same extremes."""
        basis = self.basis
        if self.is_periodic:
            return SeriesVector(Basis(0, 0, basis.harmonics), self.coefficients)
        coefficients = basis.table(self.coefficients[:, 0]).swapaxes(1, 2).copy()
        coefficients[:, 1:] /= 2
        return SeriesVector(Basis(basis.stride, basis.degree, basis.degree_y), coefficients)

    def trimmed(self) -> Self:
        """A steady series without the last terms along each side."""
        i, j = self.basis.terms
        kept = without_tail(self.as_orbit).coefficients[:, None, j, i] != 0
        return self.times(kept).with_fraction(self.fraction)

    def present_modes(self, threshold: float = ABSENT_TERM) -> Integers:
        return self.basis.modes[self.present_terms(threshold).any(axis=0)]

    def _mirrors(self, whole_domain: bool) -> list[Floats]:
        """The signs that no mirror, that in x, that in y, and both put on the terms."""
        return [np.ones(self.basis.shape), *(1.0 - 2 * odd for odd in self.basis.odd_terms(whole_domain)[:3])]

    @property
    def _swapped(self) -> Self:
        i, j = self.basis.terms
        return type(self)(self.basis, self.basis.table(self.coefficients)[..., j, i])

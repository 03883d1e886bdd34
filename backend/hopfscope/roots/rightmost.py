"""The rightmost roots: guessed by collocation, polished by Newton's method, and confirmed by a certified count."""

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Complexes
from hopfscope.numerics.tolerances import COINCIDENT, NEGLIGIBLE
from hopfscope.roots.assembly import Terms, scratch_for
from hopfscope.roots.collocation import collocated_roots, is_rational, remembered
from hopfscope.roots.counting import count_right_of, count_within, step_limit
from hopfscope.roots.limits import SPECTRUM_LIMITS
from hopfscope.roots.polish import Wanted, gather_roots, polish_seeds
from hopfscope.roots.winding import NoCount, frequency_bound

NEWTON_TOLERANCE = 1e-11
"""The relative length of the last step. Convergence is quadratic, so the root is then exact to rounding."""
_STIFF = 1e4
"""An eigenvalue that is this much smaller than the largest has lost that many of its digits, and is polished."""
_GENERATOR_SIZES = (120, 300, 600)
"""The sizes of the eigenvalue problems that are tried in turn. Newton's method finds what the smaller ones miss."""
_FURTHEST_BEHIND, _FURTHEST_SHIFT = 8, 60
"""How far behind the first root others are confirmed, and how far left the generator is shifted, in units of 1/τ."""
_INSIDE_THE_EDGE = 1e-3
"""Roots are counted up to this fraction short of the abscissa, at which the transform of a kernel is unbounded."""
_FEW = 100
_ON_A_POLE = 1e-9
"""Newton's steps vanish at a pole too, so what lies within this fraction of one is no root."""


class RootsNotFound(Refusal):
    """The roots that were located do not add up to their certified count."""


class NoRootsAhead(RootsNotFound):
    """There is no root in the half plane in which the transforms of the delays exist."""


def count_with_conjugates(roots: Complexes) -> int:
    """How many roots these stand for, with their conjugates."""
    return len(roots) + int(np.count_nonzero(roots.imag))


def rightmost_first(roots: Complexes) -> Complexes:
    return roots[np.argsort(-roots.real, kind="stable")]


class RootLocator:
    def __init__(self, terms: Terms) -> None:
        self._terms, self._size, self._longest = terms, terms.coefficients.shape[1], terms.delays.longest
        self._scratch, self._is_rational = scratch_for(self._size), False
        self._edge, self._poles = terms.delays.abscissa * (1 - _INSIDE_THE_EDGE), terms.delays.singularities

    def _genuine(self, roots: Complexes) -> Complexes:
        """From right to left, without the poles. Only a rational function is followed past the edge."""
        if self._edge > -np.inf:
            is_pole = (np.abs(roots[:, None] / self._poles - 1) < _ON_A_POLE).any(axis=1)
            roots = roots[~is_pole & (self._is_rational | (roots.real > self._edge))]
        return rightmost_first(roots)

    def _frequency_bound(self, shift: float = 0.0) -> float:
        return frequency_bound(self._terms.coefficients, self._terms.delays, shift, self._scratch)

    def _polished(self, seeds: Complexes) -> Complexes:
        """The roots that Newton's method reaches from these seeds."""
        roots, every_root = seeds.copy(), Wanted(2 * len(seeds) + 1, -np.inf, NEWTON_TOLERANCE, 0.0)
        return self._genuine(roots[: polish_seeds(self._terms, every_root, roots, self._scratch.space)])

    def _completed(self, known: Complexes, shift: float, total: int) -> Complexes:
        """These roots and as many as can be found of the `total` to the right of Re λ = shift."""
        roots = np.concatenate([known, np.empty(total, dtype=np.complex128)])
        wanted = Wanted(total, float(shift), NEWTON_TOLERANCE, 0.0)
        return self._genuine(roots[: gather_roots(self._terms, wanted, roots, len(known), self._scratch)[0]])

    def _line_behind(self, roots: Complexes, number: int) -> float:
        """The real part of a line just behind the first `number` roots, and clear of the next one."""
        last, longest = roots[number - 1], self._longest
        behind = roots.real[roots.real < last.real - COINCIDENT * abs(last)]
        behind = np.append(behind, self._edge)
        return last.real - min(0.02 / longest, 0.1 * abs(last) + 1e-4 / longest, *(last.real - behind[:1]) / 2)

    def _confirmed(self, roots: Complexes, wanted: int, unstable: bool) -> tuple[Complexes | None, bool]:
        """All the roots right of a line behind the wanted ones, or None unless as many are found as are counted there.

        If the wanted roots cannot all be had, fewer will do. The second result says whether the last count succeeded.
        """
        near = np.count_nonzero((roots[0].real - roots.real) * self._longest < _FURTHEST_BEHIND)
        needed = max(1, int((roots.real > 0).sum()) if unstable else 0)
        usual, limit = (
            100 * (len(roots) + int(min(self._frequency_bound() * self._longest, 1e6))),
            step_limit(self._size),
        )
        for number in sorted({max(needed, min(wanted, int(near))), needed}, reverse=True):
            line = self._line_behind(roots, number)
            total = count_within(self._terms, 0.0, limit) if unstable and line > 0 else NoCount.UNCERTAIN
            if total == NoCount.UNCERTAIN:
                total = count_within(self._terms, line, min(limit, usual + (10_000 if number == needed else 2_000)))
            else:
                line = 0.0
            found = roots[roots.real > line]
            if count_with_conjugates(found) < total <= SPECTRUM_LIMITS.listed_roots:
                found = self._completed(found, line, total)
            if count_with_conjugates(found) == total:
                return found, True
        return None, total >= 0

    def _collocated(self, attempt: int, wanted: int) -> Complexes:
        """Polished eigenvalues of the generator. After the first attempt it is shifted to where the roots begin.

        Under strong diffusion they lie far to the left, where e^(λθ) is too steep for a polynomial.
        """
        (matrices, delays, _), longest, shift = self._terms, self._longest, 0.0
        if attempt and delays.are_fixed:
            while shift * longest > -_FURTHEST_SHIFT and not self._frequency_bound(shift - 1 / longest):
                shift -= 1 / longest
        shifted = matrices * delays.transforms(shift).real[:, None, None] if shift else matrices.copy()
        shifted[0] -= shift * np.eye(self._size)
        ideal = (11 + int(min(0.6 * self._frequency_bound() * longest, 1e4))) << attempt
        degree = max(5 + 3 * attempt, min(ideal, _GENERATOR_SIZES[attempt] // len(remembered(matrices, delays))))
        guesses = collocated_roots(shifted, delays, degree) + shift
        return self._polished(guesses[: np.count_nonzero(guesses.real > 0) + wanted + 2 + 20 * attempt])

    def _eigenvalues(self) -> Complexes:
        """The roots of an equation without delay."""
        roots = collocated_roots(self._terms.coefficients, self._terms.delays, 0)
        if np.abs(roots).max() <= _STIFF * np.abs(roots).min():
            return roots
        polished = self._polished(roots)
        return polished if count_with_conjugates(polished) == self._size else roots

    def _of_the_chains(self) -> Complexes:
        """All the roots of an equation whose kernels are chains, or none if some of the rightmost are lost.

        A stage that nothing reads adds an eigenvalue at the pole. It is no root of Δ, so it leads Newton's method to
        none that is new.
        """
        self._is_rational = True
        guesses = collocated_roots(self._terms.coefficients, self._terms.delays, 0)
        distances = np.abs(guesses[:, None] / self._poles - 1).min(axis=1)
        roots = self._polished(guesses[np.argsort(-distances)][: np.count_nonzero(distances > _ON_A_POLE)])
        self._is_rational = False
        ahead = [count_with_conjugates(own[own.real > self._edge / 2]) for own in (roots, guesses)]
        return roots if ahead[0] == ahead[1] else roots[:0]

    def locate(self, wanted: int, seeds: Complexes, unstable: bool) -> Complexes:
        """The `wanted` rightmost roots or more, and with `unstable` all those with Re λ > 0."""
        if len(self._terms.coefficients) == 1:
            return self._eigenvalues()
        if self._edge > -np.inf and is_rational(self._terms.delays) and len(roots := self._of_the_chains()):
            return roots
        before = self._polished(seeds) if len(seeds) else seeds
        if len(before) and (confirmed := self._confirmed(before, wanted, unstable)[0]) is not None:
            return confirmed
        for attempt in range(len(_GENERATOR_SIZES)):
            roots = self._collocated(attempt, wanted)
            if not len(roots) and self._edge > -np.inf:
                if not (total := count_within(self._terms, self._edge, step_limit(self._size))):
                    raise NoRootsAhead("No root lies in the half plane in which the memory kernels have a transform.")
                roots = self._completed(roots, self._edge, total) if 0 < total <= _FEW else roots
            if not len(roots):
                continue
            confirmed, was_counted = self._confirmed(roots, wanted, unstable)
            if confirmed is not None:
                return confirmed
            # Behind a strongly damped mode's first root stand thousands more, too close to the line to be counted.
            # It is then enough that two collocations agree on that root, and that none is unstable.
            is_stable = count_right_of(self._terms, 0.0) == 0
            if is_stable and not was_counted and attempt and np.isclose(roots[0].real, before[:1].real).any():
                return roots[roots.real >= roots[0].real - NEGLIGIBLE * abs(roots[0])][:1]
            before = roots
        raise RootsNotFound("The rightmost roots could not be located: they do not add up to their certified count.")

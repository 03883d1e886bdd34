"""The cubic effects on each other of two roots that are critical about one profile.

The coefficient of z_i|z_j|² in z_i′ is G(q_i, q_j, q̄_j) over the number of ways to permute equal arguments, where

    G(a, b, c) = p·[C(a, b, c) + B(a, h(b, c)) + B(b, h(a, c)) + B(c, h(a, b))].

A profile has no modes from which to tell the resonances. So wherever a product of critical eigenfunctions has the rate
of a critical root, its projection on that root is computed. If that does not vanish by symmetry, it is a resonance.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY, fits
from hopfscope.profiles.chart import ParameterChart
from hopfscope.profiles.critical_points import critical_roots
from hopfscope.profiles.defining_system import CriticalVector
from hopfscope.profiles.eigenfunctions import ProfileEigenfunction
from hopfscope.profiles.linearised import LinearisedProfile, Motif
from hopfscope.profiles.normal_form import NO_QUADRATIC, FormFault
from hopfscope.roots.pencil import RootTriple

_SETTLED, _MOST_REFINEMENTS = 1e-5, 4
"""The profile is only interpolated to a finer mesh, so this is a little more than for one root."""
_QUADRATIC = "a product of the critical eigenfunctions forces one of them, so the equations have a quadratic term"


class Interaction(NamedTuple):
    cubic: Complexes
    """cubic[i, j], for eigenfunctions whose largest length is 1 in the user's units."""
    scales: Floats
    """The sums of the moduli of their terms."""
    resonance: str | None = None
    near: str | None = None
    """A resonance that nearly holds."""
    fault: FormFault | None = None


class _Pair:
    def __init__(self, linear: LinearisedProfile, roots: list[RootTriple]) -> None:
        self._linear, eigenfunctions = linear, [ProfileEigenfunction(linear, root) for root in roots]
        self.rights = [Motif(1j * each.root.value.imag, each.root.right * each.factor) for each in eigenfunctions]
        self.lefts = [each.root.left / each.factor for each in eigenfunctions]
        self._peak = max(each.peaks.max() for each in eigenfunctions)
        self.squares: list[float] = []
        """The projections of the products of two eigenfunctions that have a critical rate, beyond their errors."""

    def _critical(self, rate: complex) -> Iterator[tuple[Complexes, Complexes]]:
        """The right and left null vectors of Δ at this rate."""
        for (own, right), left in zip(self.rights, self.lefts, strict=True):
            if abs(rate - own) <= PROFILE_ACCURACY * abs(own):
                yield right, left
            elif abs(rate + own) <= PROFILE_ACCURACY * abs(own):
                yield right.conj(), left.conj()

    def _harmonic(self, a: Motif, b: Motif) -> Motif:
        """h(a, b), without a part along the critical eigenfunctions."""
        rate, forcing = self._linear.forcing(a, b)
        delta, slope = self._linear.pencil.delta_and_slope(rate)
        for right, left in list(self._critical(rate)):
            self.squares.append(float(abs(left @ forcing) - NO_QUADRATIC * np.abs(left) @ np.abs(forcing)))
            delta, forcing = delta + np.outer(slope @ right, left @ slope), forcing - slope @ right * (left @ forcing)
        return Motif(rate, self._linear.pencil.factored(delta).solve(forcing))

    def terms(self, onto: int, a: Motif, b: Motif, c: Motif) -> Complexes:
        """Those of G, row by row."""
        pairs = ((a, self._harmonic(b, c)), (b, self._harmonic(a, c)), (c, self._harmonic(a, b)))
        return np.array([self.lefts[onto] * self._linear.forcing(*each).vector for each in ((a, b, c), *pairs)])

    def _is_forced(self, onto: int, motifs: list[Motif], scale: float) -> bool:
        rows = (
            self.terms(onto, *motifs) if len(motifs) == 3 else self.lefts[onto] * self._linear.forcing(*motifs).vector
        )
        return bool(abs(rows.sum()) > NO_QUADRATIC * (np.abs(rows).sum() + scale / self._peak ** (3 - len(motifs))))

    def resonance(self, scale: float, within: float) -> str | None:
        slow, fast = np.argsort([motif.rate.imag for motif in self.rights], kind="stable")
        a, b = self.rights[slow], self.rights[fast]
        if not b.rate:
            is_coupled = self._is_forced(fast, [a] * 3, scale) or self._is_forced(slow, [b] * 3, scale)
            return "the cube of one critical eigenfunction forces the other" if is_coupled else None
        if not a.rate or (ratio := round(b.rate.imag / a.rate.imag)) > 3 or abs(b.rate / a.rate - ratio) > within:
            return None
        is_resonant = ratio == 1 or self._is_forced(fast, [a] * ratio, scale)
        return f"the two frequencies are in 1:{ratio} resonance" if is_resonant else None

    def interaction(self, nearly: float) -> Interaction:
        cubic, scales = np.zeros((2, 2), dtype=np.complex128), np.zeros((2, 2))
        for (i, j), _ in np.ndenumerate(scales):
            a, b = self.rights[i], self.rights[j]
            terms = self.terms(i, a, b, b.conjugate()).sum(axis=1) / (
                (2 if i == j else 1) if b.rate else 6 if i == j else 2
            )
            cubic[i, j], scales[i, j] = terms.sum(), np.abs(terms).sum()
        if self._linear.kinks.are_met or not np.isfinite(cubic).all():
            return Interaction(cubic, scales, fault=FormFault.NOT_SMOOTH)
        scale = float(scales.diagonal().min())
        has_quadratic = max(self.squares, default=0.0) > NO_QUADRATIC * scale / self._peak
        resonance = self.resonance(scale, PROFILE_ACCURACY) or (_QUADRATIC if has_quadratic else None)
        return Interaction(cubic, scales, resonance, resonance or self.resonance(scale, nearly))


def interaction(chart: ParameterChart, state: CriticalVector, work: Work, nearly: float) -> Interaction:
    """The coefficients from finer and finer meshes. A ratio of frequencies within `nearly` of a whole one is noted."""
    with np.errstate(all="ignore"):
        found = _Pair(*critical_roots(chart, state)).interaction(nearly)
        for _ in range(_MOST_REFINEMENTS):
            work.check()
            if found.fault:
                return found
            if not fits(state.profile(chart).collocation, state.mesh):
                break
            state = state.on(state.mesh.refined())
            before, found = found, _Pair(*critical_roots(chart, state)).interaction(nearly)
            if (np.abs(found.cubic - before.cubic) <= _SETTLED * found.scales.max(axis=0)).all():
                return found
    return found if found.resonance else found._replace(fault=FormFault.UNSETTLED)

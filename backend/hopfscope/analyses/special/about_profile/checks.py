"""The special points about a profile: their checks and their normal forms.

A real root must cross at a Bogdanov–Takens or zero-Hopf point, by the counts on its two sides. At any other, the term
that is to vanish must do so on the centre manifold.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from hopfscope.analyses.special.about_profile.candidates import CandidateSearch, ProfileCandidate
from hopfscope.analyses.special.about_profile.centre_terms import ProfileTerms, RootSeed, profile_terms, zero_root_of
from hopfscope.analyses.special.checks import FAILED_CHECK, TRIPLE_ZERO, past_the_limit, with_other_roots
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.critical.limits import CRITICAL_LIMITS
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY
from hopfscope.normal_forms.coefficients import NOT_SMOOTH
from hopfscope.normal_forms.records import SpecialNormalForm, SpecialType
from hopfscope.normal_forms.reduced_terms import FURTHER_ROOT
from hopfscope.normal_forms.special_forms import FLAT_CUSP_TERMS, WANTED_TERMS, special_form
from hopfscope.profiles.critical_curves import CriticalCurve
from hopfscope.profiles.critical_points import CriticalProblem, count_beside_critical
from hopfscope.profiles.defining_system import CriticalVector, RootKind
from hopfscope.profiles.eigenfunctions import ProfileEigenfunction
from hopfscope.profiles.events import LostRoot
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.profiles.normal_form import UNSETTLED_FORM, FormFault

_SAME_PLACE, _SAME_PROFILE = 1e-4, 2e-2
"""Two candidates are one point within these distances."""
_VANISHED = 0.05
"""On the centre manifold a term must be below this fraction of its test function beside the point."""
_STEP, _CROSSES = 1e-4, 1e-4
"""The equations are differenced over this distance. Branches cross if p·F_p is below that fraction of p·J_p q."""
_MOVING = "A special point is not resolved here: it still moves on the finest mesh."
_VOID = {FormFault.NOT_SMOOTH: NOT_SMOOTH, FormFault.RESONANT: FURTHER_ROOT, FormFault.UNSETTLED: UNSETTLED_FORM}


@dataclass(frozen=True, eq=False)
class ProfileSpecial:
    """A candidate that has passed its checks."""

    found: ProfileCandidate
    mode: int
    form: SpecialNormalForm
    eigenfunction: ProfileEigenfunction
    unstable_roots: int


def _is_same(one: ProfileCandidate, other: ProfileCandidate) -> bool:
    gap = one.state - other.state
    is_near = np.abs(gap.place).max() < _SAME_PLACE + min(max(one.error, other.error), 10 * _SAME_PLACE)
    return one.type == other.type and bool(is_near) and gap.norm < _SAME_PROFILE


@dataclass
class ProfileSpecialPoints:
    """The points that have passed, and the places of the doubts by their reasons."""

    problem: CriticalProblem
    passed: list[ProfileSpecial] = field(default_factory=list)
    doubts: dict[str, list[Floats]] = field(default_factory=dict)

    def _doubt(self, reason: str, *places: Floats) -> None:
        self.doubts[reason] = [*self.doubts.get(reason, ()), *places]

    def _zero_root(self, state: CriticalVector) -> tuple[bool, int]:
        """Whether the profile persists through its zero root and does not fold, and the number of that root's nodes."""
        linear = LinearisedProfile(state.profile(self.problem.chart))
        root, mesh, pushes, turns = zero_root_of(linear), linear.profile.mesh, 0.0, 0.0
        left = (linear.shape_of(root.left) / linear.envelope(mesh.places)).ravel()
        shape = (linear.shape_of(root.right) * linear.envelope(mesh.places)).real
        shape *= _STEP / np.abs(shape).max()
        for shift in _STEP * np.eye(len(state.place)):
            sides = [self.problem.chart.collocation(state.place + way * shift, mesh) for way in (1, -1)]
            (ahead, behind), (bent_ahead, bent_behind) = (
                [complex(left @ side.residual(side.points(values))) for side in sides]
                for values in (state.values, state.values + shape)
            )
            pushes, turns = pushes + abs(ahead - behind), turns + abs(bent_ahead - bent_behind - ahead + behind) / _STEP
        return bool(pushes <= _CROSSES * turns), linear.nodes_of(root)

    def _terms(self, found: ProfileCandidate) -> ProfileTerms:
        state, work = found.state, self.problem.work
        is_own = found.type != "bogdanov-takens" or found.curve.kind != RootKind.PAIR
        seeds: list[RootSeed] = [(1j * found.omega, state.criticals[0] if is_own else None)]
        seeds[:0] = [(0j, None)] * (found.type == "zero-hopf")
        profile = state.profile(self.problem.chart)
        if not found.is_flat:
            expansion = profile_terms(profile, seeds, WANTED_TERMS[found.type], work)
            if found.type != "cusp" or expansion.fault or expansion.terms["cubic"]:
                return expansion
        return profile_terms(profile, seeds, FLAT_CUSP_TERMS, work)

    def _checked(self, found: ProfileCandidate) -> ProfileSpecial | None:
        """None stands for a point of another kind. It raises `LostRoot` if a check fails."""
        kind: SpecialType = found.type
        persists, nodes = self._zero_root(found.state) if kind != "bautin" else (True, 0)
        if found.curve.kind != RootKind.PAIR:
            persists = found.curve.kind != RootKind.FOLD or persists
        if kind == "zero-hopf" and persists and nodes:
            # Where a pattern branches off, this is a meeting point.
            return None
        crosses = kind in ("bogdanov-takens", "zero-hopf") and len(found.beside) > 1
        beside = found.beside[: 1 + crosses]
        counts = [count_beside_critical(self.problem.chart, state, self.problem.work) for state in beside]
        if None in counts or (crosses and not sum(filter(None, counts)) % 2):
            raise LostRoot
        terms, eigenfunction, fault = self._terms(found)
        mode, others = eigenfunction.linear.nodes_of(eigenfunction.root), min(count or 0 for count in counts)
        if fault:
            is_triple = kind == "bogdanov-takens" and fault == FormFault.RESONANT and not mode
            form = (
                SpecialNormalForm(case="degenerate", note=TRIPLE_ZERO)
                if is_triple
                else SpecialNormalForm(note=_VOID[fault])
            )
            return ProfileSpecial(found, mode, form, eigenfunction, others)
        if kind in ("bautin", "cusp"):
            vanishing = "cubic" if kind == "bautin" or found.is_flat else "quadratic"
            if abs(terms.raw(vanishing)) > _VANISHED * found.size:
                raise LostRoot
            terms.drop(vanishing)
        kind = "degenerate-turing" if found.is_flat and mode else kind
        form = with_other_roots(special_form(kind, terms, persists, not mode), others)
        return ProfileSpecial(replace(found, type=kind), mode, form, eigenfunction, others)

    def _check(self, found: ProfileCandidate) -> None:
        if len(self.passed) >= CRITICAL_LIMITS.special_points:
            return self._doubt(past_the_limit(), found.state.place)
        with suppress(LostRoot, Refusal):
            if special := self._checked(found):
                self.passed.append(special)
                if found.error > PROFILE_ACCURACY:
                    self._doubt(_MOVING, found.state.place)
            return None
        self.problem.work.check()
        return self._doubt(FAILED_CHECK, found.state.place)

    def search(
        self, curves: Iterable[tuple[CriticalCurve, Sequence[float]]], box: Floats, only: SpecialType | None = None
    ) -> None:
        """Search the curves, each of which has the `hints` of its search, between a lowest and a highest place."""
        candidates: list[ProfileCandidate] = []
        for curve, hints in curves:
            candidates += (search := CandidateSearch(curve)).candidates(hints)
            if search.lost:
                self._doubt(FAILED_CHECK, *search.lost)
        # Of two candidates that are one point, that on a curve of branch points is best, and that at an end is worst.
        candidates.sort(key=lambda found: (len(found.beside) < 2, found.curve.kind == RootKind.FOLD))
        seen: list[ProfileCandidate] = []
        for found in candidates:
            is_inside = ((found.state.place > box[0]) & (found.state.place < box[1])).all()
            if is_inside and only in (None, found.type) and not any(_is_same(found, other) for other in seen):
                seen.append(found)
                self._check(found)

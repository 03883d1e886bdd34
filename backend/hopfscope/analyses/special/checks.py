"""The checks that a candidate must pass, none of which uses the test function that found it, and its normal form.

The argument principle must count its critical roots, and the term that is to vanish must do so on the centre manifold.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hopfscope.analyses.special.detection import state_columns
from hopfscope.analyses.special.tracks import Candidate, Special
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Complexes, Unresolved
from hopfscope.core.work import Work
from hopfscope.critical.branch_points import nullity
from hopfscope.critical.family import ParameterFamily
from hopfscope.critical.limits import CRITICAL_LIMITS
from hopfscope.critical.other_roots import other_unstable_roots
from hopfscope.critical.singular import singularity
from hopfscope.normal_forms.coefficients import CriticalRoots
from hopfscope.normal_forms.records import SpecialNormalForm, SpecialType
from hopfscope.normal_forms.reduced_terms import FURTHER_ROOT, ReducedTerm, reduced_terms
from hopfscope.normal_forms.special_forms import FLAT_CUSP_TERMS, GENERIC_TERMS, WANTED_TERMS, PointTerms, special_form
from hopfscope.normal_forms.symmetry import running_wave
from hopfscope.normal_forms.taylor import taylor_of
from hopfscope.numerics.dense import row_sizes
from hopfscope.numerics.generic import GENERIC_FRACTION, generic_vector
from hopfscope.roots.deflation import deflate_zero_roots
from hopfscope.spectrum.batch import NO_VALUE
from hopfscope.spectrum.blocks import UNIFORM, Block
from hopfscope.spectrum.spectrum import Spectrum

PROMISED_ERROR = 1e-6
"""A special point is good to this fraction of each range."""
_SAME, _SAME_STATE, _FLAT_STATE = 1e-5, 1e-3, 3e-2
"""Two candidates are one point within these distances. At a branch point a fold's state is known only to the last."""
_STRIPS, _DOUBLE_STRIPS = (1e-7, 1e-5, 1e-3), (1e-3, 3e-5, 1e-2)
"""The critical roots are sought this near to the axis in turn. A count is slow where it passes near a double root."""
_SERIES_ERROR = 1e-3
"""A point that a series has placed no better than this is not listed."""
_SECOND_NULL_VECTOR, _AWAY = 1e-5, 0.05
"""A singular value is zero below this fraction of the rows of its matrix, as they are this far from the point."""
_LEAST_SPEED = 1e-2
"""Where the parameters move slower than this along a curve, as at a cusp, a distance is taken along the curve."""

_ALL_UNSTABLE = "Other roots are unstable here, so all of these solutions are unstable too."
_ONE_WAVE = "The mode is two waves. This form is that of {} waves, and does not say whether they resist the others."
TRIPLE_ZERO = "A third root is critical here, as at a triple zero, so the form of a double root does not hold."
FAILED_CHECK = "A special point seems to lie here, but did not pass its check and is not listed."
_CUT_OFF = "With the kernel's modes cut off, a special point here is known only to 1e-3 of the range."
_ROUGHLY_PLACED = "A Bogdanov–Takens point lies here, but its place could not be confirmed to 1e-6 of the ranges."


class _Expansion(NamedTuple):
    terms: PointTerms
    vectors: Complexes
    void: str


def past_the_limit() -> str:
    return f"There are more special points than {CRITICAL_LIMITS.described('special_points')}. Zoom in to see them all."


def with_other_roots(form: SpecialNormalForm, unstable_roots: int) -> SpecialNormalForm:
    if unstable_roots and form.case != "degenerate":
        form.summary = f"{form.summary} {_ALL_UNSTABLE}"
    return form


def _needed_roots(candidate: Candidate) -> dict[Block, int]:
    block = candidate.track.block
    if candidate.type == "zero-hopf":
        return {block: 3} if block == UNIFORM else {UNIFORM: 1, block: 2}
    return {block: 2 if candidate.type in ("bogdanov-takens", "bautin") else 1}


def _excess(spectrum: Spectrum, block: Block, number: int, margin: float) -> int:
    """By how many the block's roots within this margin of the imaginary axis exceed a number, or −1 if unknown."""
    try:
        left, right = (spectrum.matrix(block).count(side * margin) for side in (-1, 1))
    except Refusal:
        return -1
    return -1 if left is None or right is None else left - right - number


def _margin(candidate: Candidate, spectrum: Spectrum) -> float | None:
    """The half width of a strip around the axis that holds the critical roots, and if possible no others."""
    holding = []
    for strip in _DOUBLE_STRIPS if candidate.type == "bogdanov-takens" else _STRIPS:
        margin = strip * max(candidate.track.system.rate, 1)
        excesses = [_excess(spectrum, *each, margin) for each in _needed_roots(candidate).items()]
        holding += [margin] * (min(excesses) >= 0)
        if holding and (not any(excesses) or candidate.type != "bogdanov-takens"):
            break
    return min(holding, default=None)


def _has_two_null_vectors(candidate: Candidate) -> bool:
    """That is so where two curves of real roots only cross, as those of two species that do not interact do."""
    track, point, family = candidate.track, candidate.point, candidate.track.family
    if family.is_uniform(track.block) or candidate.type == "zero-hopf":
        return nullity(family, point) > 1
    points = np.array([point, point])
    points[1, : family.free] += _AWAY * (0.5 - point[: family.free])
    matrices, _, permanent = family.deflated_matrices(family.outputs(points), points, track.block)
    rows = row_sizes(np.concatenate(np.abs(np.nan_to_num(matrices)).sum(axis=1), axis=1))
    singular = np.linalg.svd(matrices[0].sum(axis=0) / rows[:, None], compute_uv=False)
    return bool((singular < _SECOND_NULL_VECTOR).sum() > 1 + permanent)


def _is_double_root_in_place(candidate: Candidate) -> bool:
    """Whether the null vectors of Δ(0) confirm that the root is double within the promised error along the curve.

    On a curve of zero roots wΔ′(0)v must change its sign there, and beyond the end of a Hopf curve wΔ(0)v must.
    """
    track, family, bracket = candidate.track, candidate.track.family, candidate.bracket
    before = track.curve.points[-2 if track.curve.nearest(candidate.point) > len(track.curve.points) / 2 else 1]
    chord = (bracket.chord if bracket else candidate.point - before)[: track.omega_column]
    length = np.linalg.norm(chord * track.system.weights(candidate.point)[: len(chord)])
    step = chord * PROMISED_ERROR / max(np.abs(chord[: family.free]).max(), _LEAST_SPEED * length)
    points = candidate.point[: len(chord)] + np.array([[0], [-1], [1]]) * step
    matrices, delays = family.matrices(family.outputs(points), track.block)
    if not np.isfinite(matrices).all():
        return False
    if family.zero_roots(track.block):
        matrices, delays, _ = deflate_zero_roots(matrices, delays, *family.laws_of(points, track.block))
    slopes = np.eye(matrices.shape[-1]) - np.einsum("pj,pjrc->prc", delays.derivatives(np.zeros(3), 1).real, matrices)
    rows = (np.abs(matrices[0]).sum(axis=(0, 2)) + 1)[:, None]
    lefts, _, rights = np.linalg.svd(deltas := matrices.sum(axis=1) / rows)
    left, right = (each * np.sign(each @ each[0])[:, None] for each in (lefts[..., -1], rights[:, -1]))
    _, behind, ahead = np.einsum("pr,prc,pc->p", left, slopes / rows if bracket else deltas, right)
    return bool(behind * ahead < 0)


def _expansions(candidates: Sequence[Candidate], names: Mapping[str, ReducedTerm], work: Work) -> list[_Expansion]:
    family = candidates[0].track.family
    roots = [CriticalRoots(np.array([c.mode for c in candidates]), np.array([c.omega for c in candidates]))]
    if candidates[0].type == "zero-hopf":
        roots.insert(0, CriticalRoots(0 * roots[0].mode, 0 * roots[0].omega))
    columns = state_columns(family, np.array([candidate.point for candidate in candidates]))
    # The laws are those of the whole family, also where a point has the request's own value of a parameter.
    problem = family.problem_at(np.full(family.free, GENERIC_FRACTION))
    found = reduced_terms(problem, columns, roots, list(names.values()), work)
    return [
        _Expansion(PointTerms(names, found.values[i], found.factors[i]), found.vectors[i], found.void[i])
        for i in range(len(candidates))
    ]


def _needed_expansions(candidates: Sequence[Candidate], work: Work) -> list[_Expansion]:
    """The candidates are of one kind. On a fold they are generic as a rule, so the terms for that are tried first."""
    kind, names = candidates[0].type, WANTED_TERMS[candidates[0].type]
    if kind in GENERIC_TERMS and not any(each.track.is_branching or each.mode for each in candidates):
        found = _expansions(candidates, {name: names[name] for name in GENERIC_TERMS[kind]}, work)
        if all(each.terms.are_clear and not each.void for each in found):
            return found
    return _expansions(candidates, names, work)


def _misplacement(candidate: Candidate, terms: PointTerms) -> float:
    """How far the centre manifold puts the point from where it was found, or infinity if it has none nearby."""
    bracket = candidate.bracket
    if bracket is None or bracket.values.shape[1] == 1:
        return np.inf if candidate.type == "cusp" and terms["quadratic"] else 0.0
    if not bracket.is_smooth and terms["cubic"]:
        return np.inf
    return float(abs(terms.raw("cubic") * bracket.length / np.ptp(bracket.values[:, 1])))


def _form(candidate: Candidate, expansion: _Expansion, unstable_roots: int) -> SpecialNormalForm:
    track, kind = candidate.track, candidate.type
    is_uniform = kind == "zero-hopf" or track.family.is_uniform(track.block)
    if kind == "bogdanov-takens" and is_uniform and expansion.void == FURTHER_ROOT:
        return SpecialNormalForm(case="degenerate", note=TRIPLE_ZERO)
    if expansion.void:
        return SpecialNormalForm(note=expansion.void)
    persists = track.is_branching or not is_uniform or kind == "bautin"
    persists = persists or singularity(track.family, candidate.point[None], track.system.sizes).is_branch_point[0]
    form = special_form(kind, expansion.terms, bool(persists), is_uniform)
    if wave := running_wave(track.family.problem.model.domain, candidate.mode):
        form.note = None if kind == "degenerate-turing" else _ONE_WAVE.format(wave if candidate.omega else "standing")
    return with_other_roots(form, unstable_roots)


@dataclass
class SpecialPoints:
    """The points that have passed, and what is unresolved."""

    family: ParameterFamily
    passed: list[Special] = field(default_factory=list)
    _doubted: dict[str, list[Candidate]] = field(default_factory=dict)

    def _doubt(self, reason: str, candidate: Candidate) -> None:
        self._doubted.setdefault(reason, []).append(candidate)

    def _fail(self, candidate: Candidate) -> None:
        """A jump of a test is no zero, and a curve may end for other reasons. Any other failure is reported."""
        if candidate.bracket and candidate.bracket.is_smooth:
            self._doubt(FAILED_CHECK, candidate)

    def doubts(self, about: Special | None = None) -> list[Unresolved]:
        """All of them, or those about one point."""
        return [
            self.family.unresolved(reason, np.array([candidate.point for candidate in doubted]))
            for reason, doubted in self._doubted.items()
            if about is None or about.found in doubted
        ]

    def _is_known(self, candidate: Candidate, others: Sequence[Candidate]) -> bool:
        for other in others:
            if other.type == candidate.type and other.track.block[0] == candidate.track.block[0]:
                place, state = other.distances(candidate.point)
                is_close = state < (_FLAT_STATE if other.track.is_branching else _SAME_STATE)
                if place < _SAME and is_close and abs(other.omega - candidate.omega) <= _SAME_STATE * other.omega:
                    return True
        return False

    def _plausible(self, candidates: Sequence[Candidate]) -> Iterator[Candidate]:
        """Those that are new, inside the ranges and on no kink, up to the limit."""
        family, seen = self.family, [special.found for special in self.passed]
        points = np.array([candidate.point for candidate in candidates])
        is_inside = (np.abs(points[:, : family.free] - 0.5) < 0.5 - _SAME).all(axis=1)
        is_smooth = ~taylor_of(family.problem.model).at_kink(state_columns(family, points))
        for candidate, is_regular in zip(candidates, is_inside & is_smooth, strict=True):
            if not is_regular or self._is_known(candidate, seen):
                continue
            if len(seen) >= CRITICAL_LIMITS.special_points:
                self._doubt(past_the_limit(), candidate)
                continue
            seen.append(candidate)
            yield candidate

    def _counted(self, candidates: Sequence[Candidate], work: Work) -> Iterator[tuple[Candidate, int]]:
        """Those that have their critical roots and a finite number of other unstable ones, with that number."""
        points = np.array([candidate.point for candidate in candidates])
        is_double = [candidate.type == "bogdanov-takens" for candidate in candidates]
        points[is_double] *= 1 + PROMISED_ERROR * generic_vector(points.shape[1])
        # A count would take very long to pass a double root, so that has been split.
        survey = self.family.survey(points, work)
        for at, candidate in enumerate(candidates):
            work.check()
            has_zero_root = candidate.type in ("bogdanov-takens", "cusp", "zero-hopf")
            if survey.total[at] == NO_VALUE or (has_zero_root and _has_two_null_vectors(candidate)):
                continue
            spectrum = self.family.spectrum_at(candidate.point)
            if (margin := _margin(candidate, spectrum)) is None:
                self._fail(candidate)
                continue
            critical = [*(each.block for each in candidate.track.constraints), *_needed_roots(candidate)]
            others = other_unstable_roots(self.family, survey, at, spectrum, critical, margin)
            yield candidate, others or 0

    def _admit(self, candidate: Candidate, expansion: _Expansion, unstable_roots: int) -> Special | None:
        error = 0.0 if expansion.void else max(_misplacement(candidate, expansion.terms), candidate.error)
        is_a_jump = candidate.bracket and not candidate.bracket.is_smooth and expansion.void
        if error > (_SERIES_ERROR if self.family.problem.model.has_coupling_kernel else PROMISED_ERROR) or is_a_jump:
            self._fail(candidate)
            return None
        if error > PROMISED_ERROR:
            self._doubt(_CUT_OFF, candidate)
        elif candidate.type == "bogdanov-takens" and not (expansion.void or _is_double_root_in_place(candidate)):
            self._doubt(_ROUGHLY_PLACED, candidate)
        return Special(candidate, _form(candidate, expansion, unstable_roots), expansion.vectors, unstable_roots)

    def check(self, candidates: Sequence[Candidate], work: Work) -> list[Special]:
        """Keep those of the candidates that are new and pass, and return them."""
        plausible = list(self._plausible(candidates)) if candidates else []
        counts = dict(self._counted(plausible, work)) if plausible else {}
        known, kinds = len(self.passed), list[SpecialType](dict.fromkeys(candidate.type for candidate in counts))
        for kind in kinds:
            group = [candidate for candidate in counts if candidate.type == kind]
            for candidate, expansion in zip(group, _needed_expansions(group, work), strict=True):
                if kind == "cusp" and not (expansion.void or expansion.terms["cubic"]):
                    (expansion,) = _expansions([candidate], FLAT_CUSP_TERMS, work)
                if special := self._admit(candidate, expansion, counts[candidate]):
                    self.passed.append(special)
        return self.passed[known:]

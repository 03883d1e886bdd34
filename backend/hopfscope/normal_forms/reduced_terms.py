"""Chosen terms of the equations on the centre manifolds of many constant states."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.core.work import Work
from hopfscope.models.laws import Laws, conservation_laws
from hopfscope.models.problem import Problem
from hopfscope.normal_forms.centre_manifold import CentreManifold, Powers
from hopfscope.normal_forms.coefficients import (
    NOT_SMOOTH,
    CriticalRoots,
    alike,
    batches_of,
    broken_symmetry,
    converged,
    lacking_forms,
)
from hopfscope.normal_forms.symmetry import running_wave
from hopfscope.normal_forms.taylor import taylor_of
from hopfscope.normal_forms.wave_calculus import WaveCalculus
from hopfscope.normal_forms.waves import Wave, Waves

FURTHER_ROOT = "A further root is critical here, in this mode or in one of its harmonics, so there is no normal form."
_MOST_AT_ONCE = 32
"""A form of order 5 is evaluated thousands of times for each point, so a batch is small."""


class ReducedTerm(NamedTuple):
    """A term in the equation of a root, which is that for x″ if the root is double.

    There is a power for each root, and a second one, of x′, for a double root. For a complex amplitude z the power n
    stands for z|z|^(n−1) in its own equation, and for |z|^n in another. A double root of two waves is taken on real z.
    """

    root: int
    powers: Powers


@dataclass(frozen=True)
class ReducedTerms:
    """The first axis of each field runs over the points."""

    values: Complexes
    """values[point, term], for eigenvectors that have length 1 in the engine's units, where terms can be compared."""
    factors: Floats
    """What multiplies them for eigenvectors that have length 1 in the user's units."""
    vectors: Complexes
    """vectors[point, root, species] is the strongest part of the eigenfunction."""
    void: np.ndarray
    """The reason why the values have no meaning, or an empty string."""

    def is_near(self, other: Self, fraction: float) -> np.ndarray:
        return np.asarray(np.abs(self.values - other.values).max(axis=1) <= fraction * np.abs(self.values).max(axis=1))


def _is_complex(waves: Waves, roots: CriticalRoots) -> bool:
    return bool(roots.omega[0]) or running_wave(waves.model.domain, int(roots.mode[0])) is not None


def centre_manifold_of(
    calculus: WaveCalculus, roots: Sequence[CriticalRoots], is_double: bool = False
) -> CentreManifold[Wave]:
    """The manifold of these roots, which are of one kind at all points. A complex one is followed by its conjugate."""
    centre = []
    for each in roots:
        centre.append(calculus.root(*each, is_double))
        centre += [calculus.conjugate(centre[-1])] if _is_complex(calculus.waves, each) else []
    return CentreManifold(calculus, centre)


def monomials_of(term: ReducedTerm, are_complex: Sequence[bool]) -> list[Powers]:
    """The monomials of a `centre_manifold_of` that a term stands for."""
    choices = []
    for i, (powers, is_complex) in enumerate(
        zip(np.reshape(term.powers, (len(are_complex), -1)), are_complex, strict=True)
    ):
        own = product(*(range(power + 1) for power in powers))
        shares = [(*z, *(powers - z).tolist()) for z in own if 2 * sum(z) - powers.sum() == (i == term.root)]
        choices.append(shares if is_complex else [tuple(powers.tolist())])
    return [sum(parts, ()) for parts in product(*choices)]


def _terms(waves: Waves, laws: Laws, roots: Sequence[CriticalRoots], wanted: Sequence[ReducedTerm]) -> ReducedTerms:
    calculus, links, count = WaveCalculus(waves, laws), len(wanted[0].powers) // len(roots), waves.points.shape[1]
    manifold = centre_manifold_of(calculus, roots, is_double=links > 1)
    are_complex = [_is_complex(waves, each) for each in roots]
    firsts = [i + sum(are_complex[:i]) for i in range(len(roots))]
    own = [manifold.roots[first].chain[0] for first in firsts]
    values = np.zeros((count, len(wanted)), dtype=np.complex128)
    for column, term in zip(values.T, wanted, strict=True):
        for powers in monomials_of(term, are_complex):
            column += manifold.term(firsts[term.root], powers)
    lengths = np.array([waves.lengths(wave) for wave in own]).T
    factors = [lengths[:, term.root] / (lengths.repeat(links, axis=1) ** term.powers).prod(axis=1) for term in wanted]
    vectors = [wave.values[: waves.species] for wave in own]
    strongest = [each[:, np.linalg.norm(each, axis=0).argmax(axis=0), np.arange(count)].T for each in vectors]
    is_rough = taylor_of(waves.model).at_kink(waves.points)
    faults = [is_rough, np.any(list(map(waves.breaks_symmetry, own)), axis=0), calculus.is_resonant]
    reasons = [NOT_SMOOTH, broken_symmetry(waves), FURTHER_ROOT, NOT_SMOOTH]
    void = np.select([*faults, ~np.isfinite(values).all(axis=1)], reasons, "").astype(object)
    return ReducedTerms(values, np.transpose(factors), np.stack(strongest, axis=1), void)


def _groups(problem: Problem, roots: Sequence[CriticalRoots], lacks: np.ndarray) -> list[Integers]:
    """The indices of the points, in batches whose roots are of the same kinds."""
    kinds = np.array([[each.mode > 0, each.omega > 0] for each in roots]).reshape(-1, len(lacks))
    kinds = np.vstack([kinds, *(problem.model.domain.multiplicity(each.mode) for each in roots)])
    groups = []
    for batch in batches_of(problem, roots[0], roots[-1], lacks):
        for members in (batch[own] for own in alike(kinds[:, batch])):
            groups += np.split(members, range(_MOST_AT_ONCE, len(members), _MOST_AT_ONCE))
    return groups


def reduced_terms(
    problem: Problem, points: Floats, roots: Sequence[CriticalRoots], wanted: Sequence[ReducedTerm], work: Work
) -> ReducedTerms:
    """The wanted terms at each column of `points`, which holds a state and all parameters, and has these roots."""
    species, parts = len(problem.model.species), []
    laws = conservation_laws(problem, np.flatnonzero((problem.values != points[species:].T).any(axis=0)).tolist())
    reasons = lacking_forms(problem, points, roots[0].mode, roots[-1].mode)
    groups, harmonics = _groups(problem, roots, reasons != ""), max(sum(term.powers) for term in wanted) // 2 + 1
    for group in groups:
        work.check()
        if reasons[group[0]]:
            unknown = np.full((len(group), len(wanted)), np.nan)
            vectors = np.full((len(group), len(roots), species), np.nan, dtype=np.complex128)
            parts.append(ReducedTerms(unknown + 0j, unknown, vectors, reasons[group]))
            continue
        compute = partial(_terms, laws=laws, roots=[each.part(group) for each in roots], wanted=wanted)
        modes = tuple(int(each.mode[group[0]]) for each in roots)
        with np.errstate(all="ignore"):
            parts.append(converged(problem, points[:, group], modes, harmonics, compute, work))
    order = np.argsort(np.concatenate(groups))
    return ReducedTerms(*(np.concatenate([getattr(p, f.name) for p in parts])[order] for f in fields(ReducedTerms)))

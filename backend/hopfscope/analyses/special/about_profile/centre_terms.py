"""Chosen terms of the equation on the centre manifold of a profile, converged in the mesh."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hopfscope.analyses.special.about_profile.calculus import ProfileCalculus
from hopfscope.core.schema import Complexes, Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.steady import SteadyProfile, fits
from hopfscope.normal_forms.centre_manifold import CentreManifold, CentreRoot
from hopfscope.normal_forms.reduced_terms import ReducedTerm, monomials_of
from hopfscope.normal_forms.special_forms import PointTerms
from hopfscope.numerics.generic import generic_vector
from hopfscope.profiles.defining_system import Critical, root_like
from hopfscope.profiles.eigenfunctions import ProfileEigenfunction, eigenfunction_of
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.profiles.normal_form import NO_QUADRATIC, FormFault
from hopfscope.roots.pencil import RootTriple

_SETTLED, _MOST_REFINEMENTS = 1e-5, 3
"""The terms have converged when a finer mesh changes them by this fraction of the largest."""
_LEAST_TERM = 1e-3
"""Where all of them are smaller than this, as at a degenerate point, the change is measured against it."""

RootSeed = tuple[complex, Critical | None]
"""A critical root, with a guess of its eigenfunction. A zero root needs none."""


def zero_root_of(linear: LinearisedProfile, guess: Critical | None = None) -> RootTriple:
    """The real null vectors of Δ(0), of length 1. As singular vectors they are regular at a double root."""
    factors = linear.pencil.factors_at(0.0)
    right = generic_vector(linear.pencil.size) if guess is None else guess.vector_for(linear).real
    for _ in range(2):
        left = factors.solve_left(right).real
        right = factors.solve(left := left / np.linalg.norm(left)).real
        right /= np.linalg.norm(right)
    return RootTriple(0j, right.astype(np.complex128), left.astype(np.complex128))


class ProfileTerms(NamedTuple):
    terms: PointTerms
    eigenfunction: ProfileEigenfunction
    """That of the last root."""
    fault: FormFault | None


def _centre_root(
    calculus: ProfileCalculus, own: ProfileEigenfunction, links: int
) -> tuple[CentreRoot[Complexes], float]:
    """The root with an eigenfunction of about the size 1, and the largest length of that in the user's units."""
    length, rate = 1 / float(np.linalg.norm(own.peaks)), np.asarray(1j * own.root.value.imag)
    right, left = own.root.right * own.factor * length, own.root.left
    if links == 1:
        return CentreRoot(rate, [right], left @ calculus.linear.pencil.delta_and_slope(complex(rate))[1]), length
    link, _ = calculus.solve(rate, -calculus.derivative(rate, 1, right), [(left, right)])
    calculus.is_resonant = False
    return CentreRoot(rate, [right, link], right), length


def _on_one_mesh(
    profile: SteadyProfile, seeds: Sequence[RootSeed], wanted: Sequence[ReducedTerm]
) -> tuple[Complexes, Floats, ProfileEigenfunction, FormFault | None]:
    linear, links = LinearisedProfile(profile), len(wanted[0].powers) // len(seeds)
    roots = [root_like(linear, own, value) if value and own else zero_root_of(linear, own) for value, own in seeds]
    eigenfunctions = [ProfileEigenfunction(linear, root) for root in roots]
    if len(roots) == links == 1:
        eigenfunctions = [eigenfunction_of(linear, roots[0])]
    calculus, centre, firsts, lengths = ProfileCalculus(eigenfunctions[0].linear), list[CentreRoot[Complexes]](), [], []
    for eigenfunction in eigenfunctions:
        root, length = _centre_root(calculus, eigenfunction, links)
        firsts.append(len(centre))
        lengths.append(length)
        centre += [root, CentreRoot(root.rate.conj(), [root.chain[0].conj()], root.gauge.conj())][: 1 + bool(root.rate)]
    manifold, are_complex = CentreManifold(calculus, centre), [bool(value) for value, _ in seeds]
    values = np.array(
        [sum(manifold.term(firsts[term.root], powers) for powers in monomials_of(term, are_complex)) for term in wanted]
    )
    factors = np.array([lengths[term.root] / (np.repeat(lengths, links) ** term.powers).prod() for term in wanted])
    is_smooth = np.isfinite(values).all() and not linear.kinks.are_met
    fault = FormFault.NOT_SMOOTH if not is_smooth else FormFault.RESONANT if calculus.is_resonant else None
    return values, factors, eigenfunctions[-1], fault


def profile_terms(
    profile: SteadyProfile, seeds: Sequence[RootSeed], names: Mapping[str, ReducedTerm], work: Work
) -> ProfileTerms:
    """The terms for eigenfunctions whose largest length is 1 in the user's units. It may raise `LostRoot`."""
    wanted = list(names.values())
    with np.errstate(all="ignore"):
        values, factors, eigenfunction, fault = _on_one_mesh(profile, seeds, wanted)
        is_settled = False
        for _ in range(_MOST_REFINEMENTS):
            work.check()
            if fault or is_settled or not fits(profile.collocation, profile.mesh):
                break
            profile, before = profile.interpolated(profile.mesh.refined()), values
            values, factors, eigenfunction, fault = _on_one_mesh(profile, seeds, wanted)
            # An eigenfunction with two equal peaks may have come out with the other sign.
            change = np.abs(np.abs(values.real) - np.abs(before.real)).max()
            is_settled = bool(change <= _SETTLED * max(np.abs(values).max(), _LEAST_TERM))
    terms = PointTerms(names, values, factors, NO_QUADRATIC)
    return ProfileTerms(terms, eigenfunction, fault or (None if is_settled else FormFault.UNSETTLED))

"""The analyses `equilibria` and `stability` on the discretised path."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hopfscope.analyses.equilibria import EquilibriaRequest, EquilibriaResult
from hopfscope.core.schema import Complex, Floats, Unresolved
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY, SteadyProfile, fits, profile_doubts
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.numerics.tolerances import COINCIDENT, SUM_ROUNDING
from hopfscope.profiles.choice import ProfileChoice
from hopfscope.profiles.description import conserved_about, describe_profiles, profile_values
from hopfscope.profiles.eigenfunctions import eigenfunction_of
from hopfscope.profiles.spectrum import ON_THE_AXIS, ProfileSpectrum, finer_spectrum, profile_spectrum
from hopfscope.roots.pencil import RootTriple
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.records import LeadingRoot, ModeRoots, StabilityRequest, StabilityResult, Verdict

_MOST_REFINEMENTS = 3
_SLOW = 0.01
"""The error of a root is relative to itself, or to this fraction of the model's typical rate if that is larger."""
_CARRIED_AWAY = " The drift is strong, so a disturbance may grow a great deal on its way downstream."


def find_profiles(request: EquilibriaRequest, work: Work) -> EquilibriaResult:
    """The steady profiles that pseudo-time steps and a deflated Newton method find from many starts."""
    problem = request.problem().checked()
    choice = ProfileChoice(ProfileSystem(problem), problem.values, work, effort=2)
    profiles, chosen = choice.profiles(), choice.meant()
    reasons = [*choice.doubts, *(reason for profile in profiles for reason in profile_doubts(profile))]
    return EquilibriaResult(
        equilibria=describe_profiles(profiles, chosen),
        negative=describe_profiles(choice.negative(), None),
        densities=[name for name, density in zip(problem.model.species, problem.densities, strict=True) if density],
        conserved=conserved_about(chosen) if chosen else [],
        unresolved=[Unresolved(reason=reason) for reason in dict.fromkeys(reasons)],
    )


def _changes(coarse: ProfileSpectrum, fine: ProfileSpectrum) -> Floats:
    """How far each root of the finer mesh is from one of the coarser."""
    values = np.array([root.value for root in fine.listed.shown])
    gaps = np.abs(values[:, None] - coarse.listed.values).min(axis=1, initial=np.inf)
    return np.asarray(np.minimum(gaps, 1 + np.abs(values)) + SUM_ROUNDING * (1 + np.abs(values)))


def _are_settled(spectrum: ProfileSpectrum, errors: Floats) -> np.ndarray:
    return np.asarray(errors <= PROFILE_ACCURACY * np.abs([root.value for root in spectrum.listed.shown]).clip(_SLOW))


def _converged(spectrum: ProfileSpectrum, spare: int, work: Work) -> tuple[ProfileSpectrum, Floats, bool]:
    """The spectrum on the mesh on which it stands still, the errors of its roots, and whether its count stood still."""
    errors, is_count_settled = np.ones(len(spectrum.listed.shown)), spectrum.regime != Regime.FINITE
    for _ in range(_MOST_REFINEMENTS * (spectrum.regime == Regime.FINITE)):
        if (finer := finer_spectrum(spectrum, spare, work)) is None:
            break
        spectrum, errors, is_count_settled = finer, _changes(spectrum, finer), finer.count == spectrum.count
        profile, deciding = spectrum.profile, np.count_nonzero(spectrum.counts) + 1
        is_settled = is_count_settled and _are_settled(spectrum, errors)[:deciding].all()
        if is_settled or not fits(profile.collocation, profile.mesh.refined().refined()):
            break
    return spectrum, errors, is_count_settled


def _mode_roots(spectrum: ProfileSpectrum, errors: Floats) -> list[ModeRoots]:
    """The roots by the nodes of their eigenfunctions. Behind the first stable one, only those that stand still."""
    groups: dict[int, list[tuple[RootTriple, float, int]]] = defaultdict(list)
    deciding, settled = np.count_nonzero(spectrum.counts) + 1, _are_settled(spectrum, errors)
    for i, root in enumerate(spectrum.listed.shown):
        if i < deciding or settled[i]:
            groups[spectrum.linear.nodes_of(root)].append((root, errors[i], spectrum.counts[i]))
    collocation = spectrum.profile.collocation
    unit = np.pi / collocation.length * (1 + collocation.model.domain.is_periodic)
    return [
        ModeRoots(
            mode=mode,
            wavenumber=mode * unit,
            unstable_roots=sum(count for _, _, count in group),
            roots=[Complex.of(root.value) for root, _, _ in group],
            error=max(error for _, error, _ in group),
            eigenvector=eigenfunction_of(spectrum.linear, group[0][0]).eigenvector,
        )
        for mode, group in sorted(groups.items())
    ]


def _verdict(spectrum: ProfileSpectrum, errors: Floats) -> tuple[Verdict, str]:
    if spectrum.regime == Regime.ILL_POSED:
        return "ill-posed", "Ill-posed: the shorter a wave, the faster it grows, as under backward diffusion."
    if spectrum.regime == Regime.INFINITE:
        return "unstable", "Unstable: infinitely many roots have a positive real part, and none is listed."
    if count := spectrum.count:
        return "unstable", f"Unstable: {'1 root has' if count == 1 else f'{count:,} roots have'} a positive real part."
    first = spectrum.listed.values[: len(errors[:1])]
    if count is None or (first.real >= -np.minimum(errors[:1], COINCIDENT) - ON_THE_AXIS * (1 + abs(first))).any():
        return "marginal", "Marginal: no root has a positive real part, but the rightmost is on the imaginary axis."
    carried = _CARRIED_AWAY if spectrum.linear.tilts.any() else ""
    others = "but the zero roots of the conserved quantities " if conserved_about(spectrum.profile) else ""
    return (
        "stable",
        f"Stable: every root {others}has a negative real part.{carried}",
    )


def _doubts(spectrum: ProfileSpectrum, errors: Floats, is_count_settled: bool) -> Iterator[str]:
    yield from spectrum.doubts
    deciding = np.count_nonzero(spectrum.counts) + 1
    if not is_count_settled:
        yield "The number of unstable roots could not be confirmed on a finer mesh. There may be infinitely many."
    elif not _are_settled(spectrum, errors)[:deciding].all():
        yield (
            "The number of unstable roots stands still as the mesh is refined, but the rightmost roots do not: see the "
            "`error` of each mode. They may belong to a continuous spectrum, or be ill-conditioned."
        )
    elif spectrum.count == 0 and not spectrum.listed.confirmed:
        yield "No root is unstable, but the stable roots lie too close together to be sure of the rightmost."


def assess_profile(request: StabilityRequest, work: Work) -> StabilityResult:
    """The roots of the collocated equations, on meshes that are refined until profile and roots stand still."""
    problem, spare = request.problem().checked(), max(request.roots, request.modes + 1)
    choice = ProfileChoice(ProfileSystem(problem), problem.values, work)
    return profile_stability(choice, choice.chosen(), spare, work)


def profile_stability(choice: ProfileChoice, chosen: SteadyProfile, spare: int, work: Work) -> StabilityResult:
    """That of one of the profiles, with `spare` stable roots."""
    problem = choice.collocation.system.problem
    spectrum, errors, is_count_settled = _converged(profile_spectrum(chosen, spare, work, exact=spare), spare, work)
    profile, (verdict, summary) = spectrum.profile, _verdict(spectrum, errors)
    result = StabilityResult(
        state=problem.model.by_species(profile.means),
        verdict=verdict,
        unstable_roots=spectrum.count,
        modes=_mode_roots(spectrum, errors),
        leading=None,
        summary=summary,
        cutoff=None,
        equilibria=describe_profiles(choice.profiles(), chosen),
        conserved=conserved_about(profile),
        profile=profile_values(profile),
        unresolved=[Unresolved(reason=reason) for reason in _doubts(spectrum, errors, is_count_settled)],
    )
    for root in spectrum.listed.shown[:1]:
        eigenfunction = eigenfunction_of(spectrum.linear, root)
        result.leading = LeadingRoot(
            mode=spectrum.linear.nodes_of(root),
            root=Complex.of(root.value),
            eigenvector=eigenfunction.eigenvector,
            eigenfunction=eigenfunction.record() if eigenfunction.is_visible else None,
            condition=spectrum.linear.condition(root),
        )
    return result

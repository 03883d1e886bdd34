"""The roots about a steady profile, on a mesh that resolves the eigenfunctions and every wave that can grow."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopfscope.core.schema import Complexes
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.equations import Motion
from hopfscope.discretisation.chebyshev.limits import PROFILE_LIMITS
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.chebyshev.steady import MeshSolver, SteadyProfile, fits, profile_doubts
from hopfscope.profiles.fine_scales import FineScales, fine_scales
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.roots.pencil import RootTriple
from hopfscope.roots.pencil_count import PencilCounter
from hopfscope.roots.pencil_roots import RootList, rightmost_roots
from hopfscope.spectrum.high_modes import Regime

ON_THE_AXIS = 1e-10
"""Rounding leaves a real part this large, relative to the root or to the model's typical rate. It does not count."""
EIGENFUNCTION_TOLERANCE = 1e-7
"""Where an eigenfunction's last Chebyshev coefficients are below this, its root is usually a hundred times better."""
ROUGH_TOLERANCE = 1e-4
"""That is enough for a root of which only the side of the axis matters."""
SPARE_ROOTS = 3
"""So many stable roots are followed, so that one which comes near the axis is known beforehand."""

_GRID_SCALE = 1e-3
"""Beside a continuous spectrum, an eigenfunction with a larger tail than this is part of it, and never converges."""
_MODEST = 0.3
"""Only this share of the limit on the unknowns is spent on stable roots."""
_MOST_REFINEMENTS = 12


@dataclass(frozen=True, eq=False)
class ProfileSpectrum:
    linear: LinearisedProfile
    regime: Regime
    listed: RootList
    """It is empty unless the regime is `FINITE`."""
    is_resolved: bool = True
    """Whether the mesh shows every wave that can grow, and the eigenfunction of every unstable root."""

    @property
    def profile(self) -> SteadyProfile:
        return self.linear.profile

    @cached_property
    def counts(self) -> np.ndarray:
        """For each listed root, how many unstable ones it stands for."""
        values = self.listed.values
        return np.asarray((values.real > ON_THE_AXIS * (1 + np.abs(values))) * (1 + (values.imag > 0)))

    @property
    def count(self) -> int | None:
        """The number of unstable roots, or None if it is not finite."""
        return int(self.counts.sum()) if self.regime == Regime.FINITE else None

    @cached_property
    def doubts(self) -> list[str]:
        """The reasons why the count may be wrong."""
        limit = PROFILE_LIMITS.described("profile_unknowns")
        reasons = {
            "The profile lies on a kink or crosses a jump of the equations, so its roots do not decide stability.": (
                self.linear.kinks.void_the_roots
            ),
            "The finest waves are on the very edge of stability, so the roots could not be counted.": (
                self.regime == Regime.UNDECIDED
            ),
            f"Some waves that may grow are too short to be resolved within {limit}.": not self.is_resolved,
            "The unstable roots that were located could not be confirmed by a count.": (
                self.regime == Regime.FINITE and self.listed.line == np.inf
            ),
        }
        return [*profile_doubts(self.profile), *(reason for reason, holds in reasons.items() if holds)]

    def seeds_for(self, other: LinearisedProfile, changes: Complexes | float = 0.0) -> list[tuple[complex, Complexes]]:
        """The roots, moved by `changes`, and their vectors as guesses about a neighbouring profile."""
        pairs = zip((self.listed.values + changes).tolist(), self.listed.roots, strict=True)
        return [(value, other.vector_from(self.linear, root.right)) for value, root in pairs]


def _has_continuous_spectrum(linear: LinearisedProfile) -> bool:
    """Whether the roots of ever finer waves stay in a strip, as with memory or a species that does not diffuse."""
    equations = linear.profile.collocation.equations
    return min(equations.motions) < Motion.DIFFUSION or any(key.order == 2 and key.delay for key in equations.inputs)


def _coarse_elements(linear: LinearisedProfile, roots: list[RootTriple], exact: int, is_modest: bool) -> np.ndarray:
    """Mark the elements that do not resolve an eigenfunction. The first `exact` stable roots are to be accurate."""
    marked, rank = np.zeros(len(linear.profile.mesh.degrees), dtype=np.bool_), 0
    for root in roots:
        tails, is_stable = linear.tails(root), root.value.real < 0
        rank += is_stable
        if is_stable and (not is_modest or (tails.max() > _GRID_SCALE and _has_continuous_spectrum(linear))):
            continue
        marked |= tails > (EIGENFUNCTION_TOLERANCE if exact and rank <= exact else ROUGH_TOLERANCE)
    return marked


def _for_short_waves(mesh: Mesh, scales: FineScales, collocation: Collocation) -> Mesh:
    wavenumbers, finer = scales.wavenumbers, mesh
    while (marked := scales.unresolved(finer)).any() and fits(collocation, finer.refined(marked)):
        finer = finer.refined(marked)
        scales = scales._replace(wavenumbers=wavenumbers[mesh.owner_of(np.array(finer.edges[1:]) - finer.widths / 2)])
    return finer


def profile_spectrum(
    profile: SteadyProfile,
    spare: int,
    work: Work,
    *,
    exact: int = 0,
    seeds: Callable[[LinearisedProfile], list[tuple[complex, Complexes]]] = lambda linear: [],
    solve: MeshSolver = SteadyProfile.on,
) -> ProfileSpectrum:
    """The unstable roots and `spare` stable ones. The result's own profile is on a finer mesh if they need one.

    With `exact`, the unstable roots and that many stable ones are accurate. `seeds` gives guesses, such as a
    neighbour's `seeds_for`.
    """
    for _ in range(_MOST_REFINEMENTS):
        linear, mesh, collocation = LinearisedProfile(profile), profile.mesh, profile.collocation
        pencil, scales = linear.pencil, fine_scales(linear)
        if scales.regime != Regime.FINITE:
            return ProfileSpectrum(linear, scales.regime, RootList([], np.inf))
        finer = _for_short_waves(mesh, scales, collocation)
        if finer != mesh and (better := solve(profile, finer)) is not None:
            profile = better
            continue
        listed = rightmost_roots(pencil, spare, work, seeds(linear))
        if listed.line == np.inf and PencilCounter(pencil.essential(), 0.0, work).has_endless_chain:
            return ProfileSpectrum(linear, Regime.INFINITE, RootList([], np.inf))
        is_rough = _coarse_elements(linear, listed.confirmed, 0, False).any() or scales.unresolved(mesh).any()
        spectrum = ProfileSpectrum(linear, scales.regime, listed, not is_rough)
        is_modest = pencil.size < _MODEST * PROFILE_LIMITS.profile_unknowns
        finer = mesh.refined(_coarse_elements(linear, listed.shown, exact, is_modest))
        if finer == mesh or not fits(collocation, finer) or (better := solve(profile, finer)) is None:
            return spectrum
        profile, seeds = better, spectrum.seeds_for
    linear = LinearisedProfile(profile)
    listed = rightmost_roots(linear.pencil, spare, work, seeds(linear))
    return ProfileSpectrum(
        linear, Regime.FINITE, listed, not _coarse_elements(linear, listed.confirmed, 0, False).any()
    )


def finer_spectrum(spectrum: ProfileSpectrum, spare: int, work: Work) -> ProfileSpectrum | None:
    """The same on a mesh that is finer everywhere, to see what stands still. It may pass the limit by a half."""
    if (profile := spectrum.profile.on(spectrum.profile.mesh.refined())) is None:
        return None
    linear = LinearisedProfile(profile)
    listed = rightmost_roots(linear.pencil, spare, work, spectrum.seeds_for(linear))
    return ProfileSpectrum(linear, spectrum.regime, listed, spectrum.is_resolved)

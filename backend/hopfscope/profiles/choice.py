"""All the steady profiles at some values of the parameters, and the one that a request means.

The rule is that for constant states, applied to the means: positive profiles come first, then those that are no
saddle, and otherwise the smaller. With `equilibrium`, the nearest is meant.
"""

from collections.abc import Iterable

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.first_mesh import first_collocation
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY, SteadyProfile
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.profiles.search import MOST_FACES, MOST_PROFILES, FaceSearch, invariant_faces, profiles_on
from hopfscope.states.choice import AbsentState

STEADY_ENOUGH = 0.01
"""A request's `equilibrium` is a steady profile if it is within this fraction of one."""


def _rounded(numbers: Floats) -> tuple[float, ...]:
    """The numbers without the digits that the mesh decides, so that a tie is settled by the next of them."""
    return tuple(float(f"{number:.5e}") if abs(number) > PROFILE_ACCURACY**2 * 1e3 else 0.0 for number in numbers)


def _order(profile: SteadyProfile) -> tuple[float, ...]:
    mesh = profile.mesh
    return _rounded(
        np.concatenate([profile.means, *(profile.values @ (mesh.weights * mesh.places**k) for k in (1, 2))])
    )


def ascending_profiles(profiles: Iterable[SteadyProfile]) -> list[SteadyProfile]:
    return sorted(profiles, key=_order)


def preferred_profile(profiles: list[SteadyProfile]) -> SteadyProfile | None:
    if len(profiles) < 2:
        return next(iter(profiles), None)
    return min(profiles, key=lambda p: (not p.is_positive, LinearisedProfile(p).is_saddle is not False, _order(p)))


def _distances(profile: SteadyProfile) -> tuple[float, float]:
    """How far `equilibrium` is, where a number stands for a mean; and how far, where it stands for a constant."""
    system, weights = profile.collocation.system, profile.mesh.weights
    gaps = np.nan_to_num(profile.values - profile.collocation.rough)
    squares, shaped = gaps**2 @ weights, [species for species, _ in system.problem.equilibrium_shapes]
    loose = np.where(np.isin(np.arange(len(gaps)), shaped), squares, (gaps @ weights) ** 2)
    return float(np.sqrt(loose.sum())), float(np.sqrt(squares.sum()))


def is_the_equilibrium(profile: SteadyProfile) -> bool:
    """Whether the request's `equilibrium` is this profile, or its means, to a few digits."""
    given = profile.collocation.system.problem.equilibrium
    size = np.abs(profile.values[~np.isnan(given)]).max() if given is not None else np.nan
    return bool(_distances(profile)[0] <= STEADY_ENOUGH * size)


def _corrected_equilibrium(collocation: Collocation, work: Work) -> SteadyProfile | None:
    """The profile that Newton's method, or else the course of time, reaches from `equilibrium`."""
    guess = np.nan_to_num(collocation.rough, nan=1.0)
    search = FaceSearch(collocation, collocation.absent(guess), collocation.system.problem.densities, work)
    return search.attempt(guess) or search.attempt(guess, relax=True)


def _nearest(profiles: list[SteadyProfile]) -> SteadyProfile | None:
    distances = [_rounded(np.array(_distances(profile))) for profile in profiles]
    return preferred_profile(
        [profile for profile, own in zip(profiles, distances, strict=True) if own == min(distances)]
    )


class ProfileChoice:
    """The profiles at one set of values of the parameters. Each face is searched once, when it is first needed."""

    def __init__(self, system: ProfileSystem, values: Floats, work: Work, effort: int = 1) -> None:
        self.collocation, self._work, self._effort = first_collocation(system, values), work, effort
        self._faces: dict[tuple[int, ...], list[SteadyProfile]] = {}

    def _on(self, faces: Iterable[tuple[int, ...]]) -> list[SteadyProfile]:
        faces = list(faces)
        for face in (face for face in faces if face not in self._faces):
            self._faces[face] = profiles_on(self.collocation, face, self._work, self._effort)
        return ascending_profiles(profile for face in faces for profile in self._faces[face])

    def profiles(self) -> list[SteadyProfile]:
        """Those with no negative density, in ascending order."""
        return self._on(invariant_faces(self.collocation))

    @property
    def doubts(self) -> list[str]:
        """Why `profiles` may be incomplete."""
        if any(len(found) >= MOST_PROFILES for found in self._faces.values()):
            return ["There are very many steady profiles, perhaps infinitely many, so some may be missing."]
        if len(self._faces) >= MOST_FACES:
            return [f"Only {MOST_FACES} of the ways in which some species can be absent were searched."]
        return []

    def negative(self) -> list[SteadyProfile]:
        """Those in which some density is negative somewhere, in ascending order."""
        if not self.collocation.system.problem.densities.any():
            return []
        found = profiles_on(self.collocation, (), self._work, any_sign=True)
        return ascending_profiles(profile for profile in found if profile.is_negative)

    def reached_from(self, state: Floats) -> SteadyProfile | None:
        """The profile of any sign that Newton's method reaches from a constant state."""
        search = FaceSearch(self.collocation, (), np.zeros(len(state), dtype=np.bool_), self._work)
        return search.attempt(np.outer(state, np.ones(self.collocation.mesh.size)))

    def meant(self) -> SteadyProfile | None:
        """The profile nearest to `equilibrium`, or else the preferred positive one, if there is any."""
        problem = self.collocation.system.problem
        if problem.equilibrium is None:
            faces = invariant_faces(self.collocation)
            return preferred_profile(self._on(face for face in faces if not problem.densities[list(face)].any()))
        direct = _corrected_equilibrium(self.collocation, self._work)
        if direct is not None and is_the_equilibrium(direct):
            return direct
        return _nearest([*self.profiles(), *filter(None, [direct])])

    def chosen(self) -> SteadyProfile:
        """The same. If there is none, the refusal lists the profiles that do exist."""
        if (profile := self.meant()) is not None:
            return profile
        model, means = self.collocation.model, [profile.means for profile in self.profiles()]
        if not means:
            raise AbsentState("No steady profile was found at these parameter values.", equilibria=[])
        raise AbsentState(
            "The coexistence state is absent: no steady profile was found with all its densities positive at these "
            f"parameter values. Those that exist have the means {'; '.join(map(model.state_text, means))}. "
            "Choose one with `equilibrium`, or change the parameters.",
            equilibria=[model.by_species(each * model.units.sizes) for each in means],
        )

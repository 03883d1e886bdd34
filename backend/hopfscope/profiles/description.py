"""How steady profiles and what they conserve appear in answers."""

from collections.abc import Sequence

import numpy as np

from hopfscope.discretisation.chebyshev.steady import SteadyProfile
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.profiles.search import is_same_profile
from hopfscope.states.records import ConservedQuantity, Equilibrium, ProfileValues


def profile_values(profile: SteadyProfile) -> ProfileValues:
    collocation, places = profile.collocation, profile.mesh.drawn_places()
    values = profile.values @ profile.mesh.sampling(places).T
    if not profile.is_negative:
        # What is left below zero, at a hostile end for one, is the error of the mesh.
        values = np.where(collocation.system.problem.densities[:, None], values.clip(0), values)
    named = dict(zip(collocation.model.species, values + 0.0, strict=True))
    return ProfileValues(x=collocation.origin + collocation.length * places, values=named)


def is_isolated_profile(profile: SteadyProfile) -> bool:
    """It is not if the absence of some species leaves further amounts free."""
    system = profile.collocation.system
    return len(system.laws(profile.collocation.absent(profile.values)).rows) <= len(system.laws().rows)


def describe_profiles(profiles: Sequence[SteadyProfile], chosen: SteadyProfile | None) -> list[Equilibrium]:
    """The records of the profiles, with the chosen one among them."""
    listed = [chosen if chosen and is_same_profile(chosen, profile) else profile for profile in profiles]
    return [
        Equilibrium(
            state=profile.collocation.model.by_species(profile.means),
            positive=profile.is_positive,
            chosen=profile is chosen,
            saddle=LinearisedProfile(profile).is_saddle,
            isolated=is_isolated_profile(profile),
            profile=profile_values(profile),
        )
        for profile in dict.fromkeys([*listed, *filter(None, [chosen])])
    ]


def conserved_about(profile: SteadyProfile) -> list[ConservedQuantity]:
    """The conserved sums, with their means."""
    collocation = profile.collocation
    model, means = collocation.model, profile.means * collocation.model.units.sizes
    return [
        ConservedQuantity(weights=model.by_species(weights), text=text, amount=float(weights @ means))
        for weights, text in collocation.system.totals(collocation.absent(profile.values))
    ]

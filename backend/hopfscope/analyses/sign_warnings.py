"""The warnings about species that were only guessed to be densities."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.steady import lowest_fractions
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.models.problem import Problem
from hopfscope.profiles.choice import ProfileChoice
from hopfscope.profiles.description import is_isolated_profile
from hopfscope.states.accuracy import is_isolated
from hopfscope.states.choice import negative_states

_A_PROFILE = "profiles that are negative somewhere, such as one with the means"
_MOST_STATES = 3
"""Profiles are sought from so many negative states of the kinetics."""


def _species_lines(names: Sequence[str], sign: str) -> str:
    return " and ".join(f'`{name} = {{ sign = "{sign}" }}`' for name in names)


def any_sign_warning(names: Sequence[str]) -> str:
    return (
        f"No steady state in this range has {' and '.join(names)} above zero, so states of any sign are followed. "
        f"To ask for that, write {_species_lines(names, 'any')} under `[species]`; to forbid it, "
        'write "positive" there.'
    )


def _left_out(problem: Problem, work: Work) -> Iterator[tuple[Floats, NDArray[np.bool_]]]:
    """The isolated states with a negative density, or the means of such profiles, and which species are negative.

    Only profiles that such a state of the kinetics leads to count. Nearly every model has others, as the branch of a
    population goes on below zero where it dies out.
    """
    states = (state for state in negative_states(problem, effort=1) if is_isolated(problem, state))
    if not problem.model.has_profiles:
        yield from ((state, state < 0) for state in states)
        return
    for state in islice(states, _MOST_STATES):
        profile = ProfileChoice(ProfileSystem(problem.checked()), problem.values, work).reached_from(state)
        if profile is not None and profile.is_negative and is_isolated_profile(profile):
            yield profile.means, lowest_fractions(profile.values) < 0


def hidden_state_warnings(
    places: Iterable[Problem], guessed: NDArray[np.bool_], varied: Iterable[int], work: Work
) -> list[str]:
    """A warning if at one of these places some steady state is left out only because of a guess."""
    for place in places if guessed.any() else ():
        work.check()
        model, declared = place.model, place.densities & ~guessed
        try:
            found = next((each for each in _left_out(place, work) if not each[1][declared].any()), None)
        except Refusal:
            continue
        if found is None:
            continue
        names = [name for name, hides in zip(model.species, guessed & found[1], strict=True) if hides]
        where = ", ".join(f"{model.parameters[i]} = {place.values[i]:.4g}" for i in varied)
        example = _A_PROFILE if model.has_profiles else "states such as"
        # A profile that is as much below zero as above has the mean 0 but for the error of the mesh.
        state = found[0].round(6) if model.has_profiles else found[0]
        return [
            f"{' and '.join(names)} {'was taken for a density' if len(names) == 1 else 'were taken for densities'}"
            f", which leaves out steady {example} {model.state_text(state)}{f' at {where}' if where else ''}."
            f" To include them, write {_species_lines(names, 'any')} under `[species]`; to confirm the guess, "
            'write "positive" there.'
        ]
    return []

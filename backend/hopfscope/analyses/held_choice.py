"""Whether a request is about the constant state that its model's ends hold, and so may take the modal path."""

from dataclasses import replace
from itertools import product
from typing import TypeVar

import numpy as np

from hopfscope.analyses.dimensionless import varied_ranges
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.models.held_ends import held_states
from hopfscope.models.kinks import is_differentiable
from hopfscope.models.problem import Problem
from hopfscope.models.request import ModelRequest
from hopfscope.models.rescaling import ScaledFile
from hopfscope.numerics.generic import GENERIC_FRACTION, generic_values
from hopfscope.profiles.choice import STEADY_ENOUGH, ProfileChoice

_RequestT = TypeVar("_RequestT", bound=ModelRequest)

_MARGIN = 0.0131
"""The rule is tried this far inside each range, as the equations are often degenerate at its very end."""
_SAMPLES = 256
"""The state must be steady at this many further points, in case a kink keeps it so in only a part of the ranges."""


def with_held_ends(request: _RequestT, is_held: bool = True) -> _RequestT:
    """The dimensionless request, in the modes of the held ends or else about a profile."""
    file = request.file()
    assert isinstance(file, ScaledFile)
    return request.model_copy(update={"model": ScaledFile.of(file, replace(file.units, is_held=is_held))})


def _values_at(request: ModelRequest, problem: Problem, fractions: Floats) -> Floats:
    values = np.tile(problem.values, (len(fractions), 1))
    for (index, span), along in zip(varied_ranges(request, problem).items(), fractions.T, strict=True):
        values[:, index] = span.at(along)
    return values


def _is_given(problem: Problem, values: Floats) -> bool:
    """Whether `equilibrium` is the held state at these values, to a few digits."""
    states = held_states(problem.model, values[None])
    if states is None or problem.equilibrium is None or problem.equilibrium_shapes:
        return False
    return bool((np.abs(problem.equilibrium - states[0]) <= STEADY_ENOUGH * np.abs(states[0])).all())


def _is_chosen(problem: Problem, state: Floats, work: Work) -> bool:
    try:
        profile = ProfileChoice(ProfileSystem(problem.checked()), problem.values, work).meant()
    except Refusal:
        return False
    size = 1 + np.abs(state).max()
    return profile is not None and bool(np.abs(profile.values - state[:, None]).max() <= PROFILE_ACCURACY * size)


def means_held_state(request: ModelRequest, work: Work, is_last_resort: bool) -> bool:
    """Whether the held state is steady wherever the analysis may go, and is the one that this request means.

    It is meant if `equilibrium` is that state. Otherwise the profiles are searched in the middle and at the corners of
    the ranges, and the usual rule must choose it at each. A rough `equilibrium` seldom leads to it, so then the search
    is made only if this `is_last_resort`.
    """
    problem = request.problem()
    model, spans = problem.model, varied_ranges(request, problem).values()
    corners = [(GENERIC_FRACTION,) * len(spans), *product((_MARGIN, 1 - _MARGIN), repeat=len(spans))]
    places = _values_at(request, problem, np.array(list(dict.fromkeys(corners))))
    others = _values_at(request, problem, np.random.default_rng(0).random((_SAMPLES, len(spans))))
    moved = generic_values(places[0], [problem.index(name) for name in request.free_parameters()])
    states = held_states(model, np.vstack([places, others, moved]))
    if states is None or (states[:, problem.densities] < 0).any() or not is_differentiable(model, places[0], states[0]):
        return False
    start = _values_at(request, problem, np.array([[float(span.descending) for span in spans]]))[0]
    if _is_given(problem, problem.values) or _is_given(problem, start):
        return True
    if not (states[:, problem.densities].all() if problem.equilibrium is None else is_last_resort):
        return False
    return all(_is_chosen(replace(problem, values=v), state, work) for v, state in zip(places, states, strict=False))

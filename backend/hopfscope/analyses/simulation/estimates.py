"""The linear estimates for a run, about a constant state or about a profile."""

from functools import partial

import numpy as np

from hopfscope.analyses.about_profiles import profile_stability
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.steady import SteadyProfile
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.models.problem import Problem
from hopfscope.models.velocities import carries_waves
from hopfscope.profiles.choice import ProfileChoice
from hopfscope.runs.estimates import LinearEstimates, linear_estimates
from hopfscope.runs.forced_estimates import forced_estimates

_SPARE_ROOTS = 2
_BATCH = 4_096
"""A profile is sampled at this many places at a time, which bounds the memory."""


def _sampled(profile: SteadyProfile, x: Floats) -> Floats:
    """values[species, place]. What is left of a density below zero, at a hostile end, is the error of the mesh."""
    collocation = profile.collocation
    places = ((x - collocation.origin) / collocation.length).clip(0, 1)
    batches = np.array_split(places, 1 + len(places) // _BATCH)
    values = np.hstack([profile.values @ profile.mesh.sampling(batch).T for batch in batches])
    is_kept = collocation.system.problem.densities & (not profile.is_negative)
    return np.where(is_kept[:, None], values.clip(0), values)


def run_estimates(problem: Problem, work: Work) -> LinearEstimates:
    if problem.model.is_forced:
        return forced_estimates(problem, work, run_estimates)
    if not problem.model.has_profiles or problem.domain.dimension == 2:
        return linear_estimates(problem, work)
    state, shape, quiet = None, None, work.portion(0, 0)
    try:
        choice = ProfileChoice(ProfileSystem(problem), problem.values, quiet)
        chosen = choice.chosen()
        state, shape = chosen.means, partial(_sampled, chosen)
        if carries_waves(problem.model):
            reason = "About a profile the roots of a wave equation crowd along one line, so none of them leads a run."
            return LinearEstimates(problem, state, None, Refusal(reason), shape)
        return LinearEstimates(problem, state, profile_stability(choice, chosen, _SPARE_ROOTS, quiet), None, shape)
    except Refusal as obstacle:
        work.check()
        return LinearEstimates(problem, state, None, obstacle, shape)

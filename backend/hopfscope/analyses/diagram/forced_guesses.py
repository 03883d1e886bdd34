"""The first guesses of forced cycles: a steady state of the model without its forcing, or the end of a run."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hopfscope.analyses.diagram.profile_start import on_a_mesh
from hopfscope.analyses.diagram.starts import RUN_ERROR
from hopfscope.analyses.simulation.ending import Ending
from hopfscope.core.schema import Floats, Range
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.first_mesh import first_collocation
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.discretisation.choice import discretise
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.log_transform import LogTransform
from hopfscope.discretisation.piecewise.forced import forced_vector
from hopfscope.discretisation.piecewise.mesh import ORBIT_DEGREE, PhaseMesh
from hopfscope.discretisation.piecewise.vector import PiecewiseVector
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import NEGLIGIBLE
from hopfscope.profiles.choice import ProfileChoice
from hopfscope.profiles.orbit_discretisation import ProfileOrbitDiscretisation
from hopfscope.states.choice import choose_state, steady_states

_TIMES, _UNIFORM_TIMES, _POINTS = 512, 8_192, 256
"""A run is sampled at the first number of times, or the second if it is uniform, and at the last number of points."""
_FEWEST_INTERVALS = 16


class GuessPlace(NamedTuple):
    """Where a guess is made: in the family along `vary`, at the values of the `problem`."""

    problem: Problem
    vary: Range
    marks: Sequence[float]
    tolerance: float

    @property
    def value(self) -> float:
        return float(self.problem.values[self.problem.index(self.vary.name)])


Guess = Callable[[GuessPlace], tuple[Any, PiecewiseVector]]
"""It gives the discretisation and a vector in it. Vectors of one guess are in the same coordinates at every place."""


def _in_modes(samples: Floats, periods: int, is_logarithmic: Any) -> Guess:
    """The guess through samples[species, time, cell], which has one cell if it is uniform."""

    def guess(place: GuessPlace) -> tuple[Any, PiecewiseVector]:
        flat, fraction = samples.reshape(len(samples), -1), float(place.vary.fraction(place.value))
        transform = LogTransform.around(place.problem, place.vary, flat)
        transform = replace(transform, logarithmic=is_logarithmic & transform.logarithmic)
        family = ModelFamily(place.problem, place.vary, transform, flat.mean(axis=1), place.marks)
        chosen: Any = discretise(family, place.tolerance)
        period, coordinates = periods * family.forcing_period(fraction), transform.coordinates(flat)
        coordinates, (_, times, cells) = coordinates.reshape(samples.shape), samples.shape
        if cells == 1:
            series = chosen.constant(coordinates[:, 0, 0], fraction)
        else:
            series = chosen.other.fitted(coordinates, period, fraction, RUN_ERROR)
        space, coordinates = chosen.semi.in_modes_of(series, coordinates)
        mesh, even = PhaseMesh.even(max(times // (2 * ORBIT_DEGREE) * 2, _FEWEST_INTERVALS)), np.arange(times) / times
        values = np.apply_along_axis(lambda row: np.interp(mesh.phases, even, row, period=1), 1, coordinates)
        rough = PiecewiseVector(space, mesh, values.swapaxes(0, 1).copy(), math.log(2 * np.pi / period), fraction)
        return chosen, forced_vector(family, chosen.collocated(rough, space, RUN_ERROR) if times > 1 else rough)

    return guess


def _at_nodes(given: Collocation, values: Floats, periods: int) -> Guess:
    """The guess through values[time, species, node]. Their means fix any conserved amounts."""

    def guess(place: GuessPlace) -> tuple[Any, PiecewiseVector]:
        problem = replace(place.problem, equilibrium=values.mean(axis=0) @ given.mesh.weights, equilibrium_shapes=())
        system = ProfileSystem(problem, (problem.index(place.vary.name),))
        collocation = Collocation(system, problem.values, given.mesh)
        chosen = ProfileOrbitDiscretisation(collocation, values, place.vary, place.value, place.marks, place.tolerance)
        period = periods * chosen.family.forcing_period(float(place.vary.fraction(place.value)))
        return chosen, forced_vector(chosen.family, chosen.through_values(period, RUN_ERROR))

    return guess


def steady_guesses(unforced: Problem, work: Work) -> list[Guess]:
    """One for each constant state, or for the one that is asked for. Of profiles there is the usual choice."""
    if unforced.model.has_profiles:
        profile = ProfileChoice(ProfileSystem(unforced), unforced.values, work).chosen()
        return [_at_nodes(profile.collocation, profile.values[None], 1)]
    states = steady_states(unforced, work) if unforced.equilibrium is None else [choose_state(unforced)]
    return [_in_modes(np.array(state)[:, None, None], 1, unforced.densities) for state in states]


def guess_from_run(ending: Ending) -> Guess:
    """The run must have ended on a locked cycle or at rest, after a whole number of periods."""
    pattern, problem = ending.pattern, ending.run.schedule.problem
    periods = pattern.locking[1] if pattern.locking else 1
    if problem.model.has_profiles:
        return _at_nodes(*on_a_mesh(ending, first_collocation(ProfileSystem(problem), problem.values)), periods)
    shape = [_POINTS] if pattern.mode else [1] * max(problem.domain.dimension, 1)
    samples = ending.sample((_TIMES if pattern.mode else _UNIFORM_TIMES) if pattern.locking else 1, *shape)
    samples = samples.swapaxes(0, 1)
    floors = np.where(ending.window.history.positive, NEGLIGIBLE * samples.max(axis=(1, 2)), -np.inf)
    samples = np.where(samples == 0, floors.clip(0)[:, None, None], samples)
    samples[ending.window.dying] = 0
    return _in_modes(samples, periods, problem.densities)

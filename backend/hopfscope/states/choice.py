"""All the constant steady states of a problem, and the one that a request means."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.expressions.expression import ordered
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import ACCURACY, COINCIDENT, ROUNDING
from hopfscope.states.accuracy import orientation, swamping_error
from hopfscope.states.newton import correct_state
from hopfscope.states.precise import precise_state
from hopfscope.states.program import NO_POINT, Mask, StateProgram, state_program
from hopfscope.states.search import search_states, starting_states

MOST_STATES = 256
"""The search of one face of the cone stops at this many states."""
FEW_DENSITIES = 6
"""The number of faces doubles with each density. Up to this many densities it is cheap to search them all."""

_LISTED = 12
"""A refusal lists at most this many states."""
_SMALL, _FAR_SMALLER = 1e-30, 1e-250
"""A limit at 0/0 is tested with the zero species at the first value, and each of them in turn at the second."""
_VANISHED = 1e-7
"""A rate that tends to zero like the fourth root of the species, or faster, is below this at those values."""


class AbsentState(Refusal):
    """There is no steady state of the kind that the request means."""


def _faces(densities: Mask) -> Iterator[Mask]:
    """The free species on each face of the cone of non-negative densities, beginning with its inside."""
    for size in range(densities.sum() + 1):
        for zeros in combinations(np.flatnonzero(densities), size):
            free = np.ones(len(densities), dtype=np.bool_)
            free[list(zeros)] = False
            yield free


def _has_a_limit(problem: Problem, state: Floats) -> bool:
    """Whether the kinetics tend to zero at a state where they are 0/0, whichever of its zero species is the smallest.

    They do for uv/(u + v). For u²/v they do not, and the origin is then no steady state but a singularity.
    """
    zero = np.flatnonzero(state == 0)
    approaches = np.tile(state[:, None], len(zero) + 1)
    approaches[zero] = np.where(np.eye(len(zero), len(zero) + 1), _FAR_SMALLER, _SMALL)
    approaches[zero, -1] = 0
    rates = problem.model.kinetics_at(approaches, problem.values)
    return not (np.abs(rates[~np.isfinite(rates[:, -1]), :-1]) > _VANISHED).any()


class _FaceSearch:
    """The search for the steady states of a problem, one face at a time. The `effort` multiplies its starts."""

    def __init__(self, problem: Problem, densities: Mask, effort: int = 2, work: Work | None = None) -> None:
        self.problem, self.effort, self.work = problem, effort, work or Work()
        self.program = state_program(problem, densities=densities)
        self.starts = starting_states(problem, densities, 4 * effort * (4 + 10 * len(densities)))

    def _batch_size(self, free: Mask) -> int:
        """The boundary gets half the effort of the inside, and the thousands of faces of a large model get less."""
        if free.all():
            return self.effort * (4 + 10 * len(free))
        per_species = 10 if len(free) <= 8 else 1
        return (self.effort + 1) // 2 * (4 + per_species * int(free.sum())) if free.any() else 1

    def on_face(self, free: Mask) -> Floats:
        """The states on a face. The search ends when a batch of starts adds none, or the first finds only one."""
        program, batch = self.program.on_face(free), self._batch_size(free)
        found, number = np.empty((MOST_STATES, len(free))), 0
        for first in range(0, len(self.starts), batch):
            self.work.check()
            before, number = number, search_states(program, NO_POINT, self.starts[first : first + batch], found, number)
            if number - before < (1 if first else 2):
                break
        states = found[:number][[state.all() or _has_a_limit(self.problem, state) for state in found[:number]]]
        return self._confirmed(states, free)

    def _confirmed(self, states: Floats, free: Mask) -> Floats:
        """The states, of which any that rounding may have made up is replaced by the true one that it leads to."""
        is_kept = np.ones(len(states), dtype=np.bool_)
        for i, state in enumerate(states):
            if free.any() and swamping_error(self.problem, state):
                self.work.check()
                moved = precise_state(self.problem, state, free)
                if not np.allclose(moved, state, rtol=ACCURACY, atol=0):
                    is_kept[i] = False
                    is_new = not np.isclose(states[is_kept], moved, rtol=ACCURACY, atol=0).all(axis=1).any()
                    states[i], is_kept[i] = moved, is_new and (moved[free & self.program.densities] > 0).all()
        return states[is_kept]

    def inside(self) -> Floats:
        return self.on_face(np.ones_like(self.program.densities))


def _ascending(states: Floats) -> Floats:
    # In single precision, a tie in one species is settled by the next species and not by rounding errors.
    with np.errstate(over="ignore"):
        return states[np.lexsort(states.astype(np.float32).T[::-1])]


def _by_preference(model: Model, program: StateProgram, states: Floats) -> Floats:
    """The states in order: positive ones before those on a face, then saddles last, and otherwise ascending."""
    if len(states) < 2:
        return states
    states = _ascending(states)
    if len(states) > _LISTED and any(node.op in ("sin", "cos", "tan") for node in ordered(model.kinetics)):
        # Periodic kinetics have no smallest state. The one nearest to the origin stands in for it.
        states = states[np.argsort(np.linalg.norm(states, axis=1).astype(np.float32), kind="stable")]
    on_a_face = (states[:, program.densities] <= 0).any(axis=1)
    saddle = [orientation(program, state) <= 0 for state in states]
    return states[np.lexsort(np.array([saddle, on_a_face]))]


def positive_states(problem: Problem) -> Floats:
    """The states[state, species] whose densities are all positive, in the order of preference."""
    search = _FaceSearch(problem, problem.densities)
    return _by_preference(problem.model, search.program, search.inside())


def steady_states(problem: Problem, work: Work | None = None, effort: int = 2) -> Floats:
    """The states[state, species] with no negative density, in ascending order."""
    search = _FaceSearch(problem.on_all_faces(), problem.densities, effort, work)
    return _ascending(np.concatenate([search.on_face(free) for free in _faces(problem.densities)]))


def coexisting_states(problem: Problem, work: Work) -> Floats:
    """The steady states, but only the positive ones if there are so many densities that the faces would take long."""
    return steady_states(problem, work) if problem.densities.sum() <= FEW_DENSITIES else positive_states(problem)


def negative_states(problem: Problem, effort: int = 2, work: Work | None = None) -> Floats:
    """The states[state, species] in which some density is negative, in ascending order."""
    if not problem.densities.any():
        return np.empty((0, len(problem.densities)))
    states = _FaceSearch(problem.on_all_faces(), np.zeros_like(problem.densities), effort, work).inside()
    return _ascending(states[(states[:, problem.densities] < -ROUNDING).any(axis=1)])


def nearest_state(problem: Problem, rough: Floats) -> Floats | None:
    """The steady state nearest to `rough` in the species that it gives. Of equally near ones it is the preferred."""
    search, densities, given = _FaceSearch(problem, problem.densities), problem.densities, ~np.isnan(rough)
    search.starts[:4] = np.where(given & ((rough > 0) | ~densities), rough, search.starts[:4])

    def distances(states: Floats) -> Floats:
        return np.linalg.norm(states[:, given] - rough[given], axis=1)

    # Only this direct correction can reach a state with a negative density, for a request that asks for one.
    guess = np.where(given, rough, 1.0)
    direct = guess.copy()
    converged = correct_state(search.program, NO_POINT, direct, (guess != 0) | ~densities)
    is_admissible = converged and not (densities & (direct < 0) & (guess >= 0)).any()
    found = [direct[None]] if is_admissible else []
    least = distances(direct[None])[0] if is_admissible else np.inf
    for free in _faces(densities):
        if np.linalg.norm(rough[given & ~free]) <= least:
            found.append(search.on_face(free))
            least = distances(found[-1]).min(initial=least)
    states = np.concatenate(found)
    if not len(states):
        return None
    nearest = states[distances(states) <= least + COINCIDENT * (least + np.abs(rough[given]).max())]
    return _by_preference(problem.model, search.program, nearest)[0]


def meant_state(problem: Problem) -> Floats | None:
    """The state nearest to the request's `equilibrium`, or else the preferred positive one, if there is any."""
    if problem.equilibrium is not None:
        return nearest_state(problem, problem.equilibrium)
    return next(iter(positive_states(problem)), None)


def _refuse_if_undefined(problem: Problem) -> None:
    samples = starting_states(problem, problem.densities, 20).T
    for name, rates in zip(problem.model.species, problem.model.kinetics_at(samples, problem.values), strict=True):
        if not np.isfinite(rates).any():
            raise AbsentState(
                f"The rate of {name} is not a finite number at these parameter values, so there is no steady state. "
                "Look for a parameter that is 0 and divides a term, or stands before the time derivative.",
                equilibria=[],
            )


def choose_state(problem: Problem) -> Floats:
    """The state that the request means. If there is none, the refusal lists the states that do exist."""
    if (state := meant_state(problem)) is not None:
        return state
    states = steady_states(problem)
    if not len(states):
        _refuse_if_undefined(problem)
        raise AbsentState("The model has no constant steady state at these parameter values.", equilibria=[])
    listing = "; ".join(problem.model.state_text(state) for state in states[:_LISTED])
    raise AbsentState(
        "The coexistence state is absent: no constant steady state has all its densities positive at these parameter "
        f"values. Those that exist are {listing}{'; …' if len(states) > _LISTED else ''}. "
        "Choose one with `equilibrium`, or change the parameters.",
        equilibria=[problem.model.by_species(state * problem.model.units.sizes) for state in states[:_LISTED]],
    )

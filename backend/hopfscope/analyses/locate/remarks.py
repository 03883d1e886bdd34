"""What the user should know about a solution of `locate`: that it is far from the start, or on another state."""

from collections.abc import Iterator, Sequence

import numpy as np

from hopfscope.analyses.locate.homotopy import LocatedPoint
from hopfscope.core.schema import Floats
from hopfscope.models.problem import Problem
from hopfscope.states.choice import meant_state
from hopfscope.states.continuation import continue_state
from hopfscope.states.program import state_program

_FAR_FACTOR, _FAR_FRACTION = 2.0, 0.5
"""A parameter has moved far if it has changed by this factor, and also by this fraction of its scale."""
_SHORT = (1e-4, 1e-6)
"""States are compared these fractions of the way short of the solution, since at a fold they end."""
_SAME = 1e-4
"""States that differ by less than this fraction of their size are the same one."""


def _distance(state: Floats, other: Floats) -> float:
    return float((np.abs(state - other) / (np.abs(state) + 1)).max())


def far_remark(names: Sequence[str], given: Floats, found: Floats, scales: Floats) -> Iterator[str]:
    with np.errstate(all="ignore"):
        near = (found / given <= _FAR_FACTOR) & (given / found <= _FAR_FACTOR) & (found * given > 0)
    near |= np.abs(found - given) <= _FAR_FRACTION * scales
    moves = [f"{names[i]} from {given[i]:.6g} to {found[i]:.6g}" for i in np.flatnonzero(~near).tolist()]
    if moves:
        yield (
            f"This point is far from where the search started: it took {' and '.join(moves)}. "
            "There may be nearer ones, which a scan or a map would show."
        )


def _other_state(problem: Problem, state: Floats, solution: LocatedPoint) -> Iterator[str]:
    """A warning unless the first state, continued along the straight line to the solution, closes in on it."""
    family, varied, found = solution.family, list(solution.family.varied), solution.family.states(solution.limit)
    start, end = problem.values[varied], family.values(solution.point)[varied]
    program, everything = state_program(problem, varied), np.ones(len(state), dtype=np.bool_)
    free = everything if (found[state == 0] != 0).any() else ~(problem.densities & (state == 0))
    places = [end + short * (start - end) for short in _SHORT]
    early, late = (continue_state(program, start, place, state, free) for place in places)
    shown = problem.model.state_text(found)
    if early is None or late is None or _distance(found, late) > _SAME + 0.9 * _distance(found, early):
        yield (
            f"This point lies on another steady state, {shown}, than the one that the search started from, "
            f"{problem.model.state_text(state)}: that one does not lead to it as the parameters move straight there."
        )
        return
    chosen = meant_state(problem.changed(dict(zip(family.names, places[0].tolist(), strict=True))))
    if chosen is not None and _distance(early, chosen) > _SAME + 10 * _distance(found, early):
        yield (
            f"At these values other analyses choose the state {problem.model.state_text(chosen)}, but this point "
            f"lies on {shown}. Give that as `equilibrium` to stay on it."
        )


def remarks(problem: Problem, state: Floats, solution: LocatedPoint, scales: Floats) -> list[str]:
    """The warnings, where `problem` and `state` are the request's, and `scales` those of its free parameters."""
    family, varied = solution.family, list(solution.family.varied)
    far = far_remark(family.names, problem.values[varied], family.values(solution.point)[varied], scales)
    return [*far, *_other_state(problem, state, solution)]

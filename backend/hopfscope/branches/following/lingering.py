"""Whether a uniform orbit spends much of its period beside a true steady state, as it does near a loop through one.

A period also grows at a fixed parameter along a canard, but there the orbit only drifts along a slow manifold. The
test is made on the species themselves, since a saddle at which a density is 0 lies at no finite logarithm.
"""

import numpy as np

from hopfscope.branches.records import BranchPoint
from hopfscope.core.schema import Floats
from hopfscope.discretisation.family import ModelFamily
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import evaluate
from hopfscope.numerics.tolerances import ACCURACY, TINY

_SAMPLES, _STRETCHES = 256, 8
"""The orbit is read at so many even times, and a state is sought from the slowest in each of so many stretches."""
_BESIDE, _TOUCHING, _LINGERING = 0.1, 0.02, 0.1
"""An orbit lingers if it is within the first distance for the third fraction of its period, and comes within the
second. The unit is the swing of a species, or the steady value of a density that is present, if that is less."""
_GHOST = 1e-3
"""A saddle-node exists only on one side of its loop, so the parameter may move by this fraction to reach a state."""
_ITERATIONS, _MOST_SHRINKING = 30, 1e-3
"""Newton's method takes at most so many steps, in each of which a density keeps this fraction of its value."""


def _state_beside(family: ModelFamily, start: Floats, swings: Floats, fraction: float) -> Floats | None:
    """The steady state that Newton's shortest steps in the species and the parameter reach, unless they stray."""
    model, state, shift = family.problem.model, start, 0.0
    terms = [*model.kinetics, *(entry for row in jacobian(model.kinetics, model.state_keys) for entry in row)]
    count, difference, reach = len(start), family.difference_step(fraction), _GHOST / _BESIDE
    for _ in range(_ITERATIONS):
        here, beside = (model.bindings(state, family.parameters(fraction + shift + by)) for by in (0, difference))
        rates, slopes = np.split(np.array(evaluate(terms, here), dtype=np.float64), [count])
        by_parameter = (np.array(evaluate(model.kinetics, beside)) - rates) / difference
        rows = np.column_stack([slopes.reshape(count, count) * swings, by_parameter * reach, -rates])
        rows /= np.abs(rows).max(axis=1, keepdims=True) + TINY
        if not np.isfinite(rows).all():
            return None
        step = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
        floor = np.where(family.transform.logarithmic, _MOST_SHRINKING * state, -np.inf)
        state, shift = np.maximum(state + step[:-1] * swings, floor), shift + step[-1] * reach
        if abs(shift) > _GHOST or (np.abs(state - start) > _BESIDE * swings).any():
            return None
        if max(np.abs(step).max(), np.abs(rows[:, -1]).max()) < ACCURACY:
            return state
    return None


def lingers_at_a_state(family: ModelFamily, point: BranchPoint, fraction: float) -> bool:
    species, times = family.problem.model.species, (point.period or 0.0) * np.arange(_SAMPLES) / _SAMPLES
    course = np.column_stack([point.solution.sample(name, np.zeros(1), times) for name in species])
    sizes = np.abs(course).max(axis=0)
    # A species that hardly varies is still known only to the accuracy of a picture.
    swings = np.array([point.max[name] - point.min[name] for name in species]) + _GHOST * sizes + ACCURACY
    speeds = np.abs((np.roll(course, 1, axis=0) - course) / swings).max(axis=1).reshape(_STRETCHES, -1)
    for slowest in speeds.argmin(axis=1) + np.arange(0, _SAMPLES, speeds.shape[1]):
        with np.errstate(all="ignore"):
            state = _state_beside(family, course[slowest], swings, fraction)
        if state is not None:
            is_present = family.transform.logarithmic & (state > ACCURACY * swings)
            distances = np.abs((course - state) / np.where(is_present, np.minimum(state, swings), swings)).max(axis=1)
            if distances.min() < _TOUCHING and np.mean(distances < _BESIDE) > _LINGERING:
                return True
    return False

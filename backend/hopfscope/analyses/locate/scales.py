"""How far a parameter must move to matter. Its own value need not tell, since that may be zero."""

from collections.abc import Sequence

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.expressions.expression import evaluate
from hopfscope.models.linearisation import linearise
from hopfscope.models.problem import Problem

_CHANGES = 2.0 ** np.arange(-330, 331)
"""The rises that are tried run from 1e-100 to 1e100, so that they suit any units."""


def parameter_scales(problem: Problem, state: Floats, free: Sequence[int], mode: int) -> Floats:
    """For each free parameter, the least rise that changes an equation, or its linearisation in this mode, by order 1.

    Each equation is measured by its largest slope, and a delay by the time that its own terms take to act. A parameter
    that never does so much gets the rise that does half of its most, and one that does nothing gets 1.
    """
    model, linearisation = problem.model, linearise(problem.model)
    powers = np.array(linearisation.orders) / 2
    scales = []
    for index in free:
        values = np.tile(problem.values, (len(_CHANGES) + 1, 1))
        values[1:, index] += _CHANGES
        named = model.bindings(state, values.T)
        with np.errstate(all="ignore"):
            slopes, delays, domain = linearisation(np.tile(state, (len(values), 1)), values)
            slopes = slopes * (domain.eigenvalue(mode)[:, None] ** powers)[:, :, None, None, None]
            rates = np.array([np.broadcast_to(rate, len(values)) for rate in evaluate(model.kinetics, named)])
            rows, speeds = (np.abs(slopes[0]).max(axis=axes) for axes in ((0, 1, 3), (0, 2, 3)))
            rows[~(rows > 0)] = 1
            terms = np.column_stack(
                [(slopes / rows[:, None]).reshape(len(values), -1), delays.lengths * speeds, *(rates / rows[:, None])]
            )
            changes = np.abs(terms[1:] - terms[0]) / np.maximum(np.abs(terms[0]), 1)
        effects = np.nan_to_num(changes, posinf=0).max(axis=1)
        scales.append(_CHANGES[np.argmax(effects >= min(1, effects.max() / 2))] if effects.any() else 1.0)
    return np.array(scales)

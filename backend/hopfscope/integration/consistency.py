"""The values of the instant species that go with given values of the others.

They are found by Newton's method with the scheme's own matrix, for a step so short that no other species moves. A
correction is halved until the next one, with the same matrix, is shorter.
"""

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.delays.history import History
from hopfscope.discretisation.method_of_lines import INSTANT_WEIGHT, MethodOfLines, factorise_jacobian, solve_linear
from hopfscope.numerics.tolerances import NEGLIGIBLE, TINY

_NO_STEP = INSTANT_WEIGHT**-0.5
"""The γ of that step. It is as far below the rates of the other species as it is above those of the instant ones."""
_ITERATIONS, _HALVINGS = 80, 24
_NOISY = 1e-9
"""Corrections that are below this fraction of the largest species, and no longer shrink, are rounding errors."""
_OTHER_GUESSES = (1.0, 0.0, -1.0)
"""The species are of order 1. These are tried if the values at hand lead nowhere."""


def _correction(method: MethodOfLines, residuals: Floats, size: float) -> Floats:
    """The solution of the factorised system for the residuals of the instant equations, or NaN."""
    is_instant = method.problem.model.mass[:, None] == 0
    right = np.where(is_instant, _NO_STEP * residuals, 0.0)
    is_solved = method.operations[solve_linear](method.scheme, right, np.full_like(right, 1 / (NEGLIGIBLE * size)))
    return np.where(is_instant, right if is_solved else np.nan, 0.0)


def _factorised_at(method: MethodOfLines, history: History) -> Floats:
    residuals = method.rates(history)
    method.operations[factorise_jacobian](method.scheme, _NO_STEP)
    return residuals


def _converges(method: MethodOfLines, history: History) -> bool:
    values = history.values[-1]
    for _ in range(_ITERATIONS):
        size, start = float(np.abs(values).max()) + TINY, values.copy()
        step = _correction(method, _factorised_at(method, history), size)
        if not (length := np.abs(step).max()) < np.inf:
            return False
        if length <= NEGLIGIBLE * size:
            values += step
            return True
        for share in 0.5 ** np.arange(_HALVINGS):
            values[:] = start + share * step
            if np.abs(_correction(method, method.rates(history), size)).max() <= (1 - share / 4) * length:
                break
            if length <= _NOISY * size:
                return True
        else:
            return False
    return False


@np.errstate(all="ignore")
def solve_instants(method: MethodOfLines, history: History) -> bool:
    """Set them at the newest node, from the guess that stands there. If that fails, they are left as they were."""
    values, is_instant = history.values[-1], method.problem.model.mass == 0
    given = values[is_instant]
    for guess in (given, *_OTHER_GUESSES):
        values[is_instant] = guess
        if _converges(method, history):
            return True
    values[is_instant] = given
    return False


@np.errstate(all="ignore")
def instant_gain(method: MethodOfLines, history: History) -> float:
    """How far the instant species move at the newest node, for an uneven change of their equations of size 1."""
    residuals = _factorised_at(method, history)
    change = np.linspace(0.2, 1, residuals.size).reshape(residuals.shape) ** 4
    return float(np.abs(_correction(method, INSTANT_WEIGHT * change, 1.0)).max())

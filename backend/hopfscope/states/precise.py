"""Newton's method in many digits, for a state at which rounding hides some terms of the equations.

If one huge term stands in two equations, as (1 − u)·e^v does in a reactor's, then at u = 1 and any large v each
equation is solved to within the rounding of that term, although no value of it solves both. In many digits the term
cancels between the equations, and Newton's method leaves such a false state for a true one.
"""

import operator
from collections.abc import Mapping, Sequence
from typing import Any

import mpmath
import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import OPERATIONS, Expr, evaluate, ordered
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import ACCURACY
from hopfscope.states.accuracy import swamping_error
from hopfscope.states.newton import STATE_ITERATIONS
from hopfscope.states.program import Mask, steady_equations

_PRECISE = mpmath.MPContext()
_PRECISE.prec = 2_200
"""This many bits span the whole range of floating-point numbers, so that no term can hide another."""
_ARITHMETIC = {op: getattr(operator, op) for op in ("add", "sub", "mul", "neg")} | {"div": operator.truediv}


def _evaluate(roots: Sequence[Expr], values: Mapping[Any, float]) -> list[Any]:
    """Functions such as exp are taken in floating point, since their error is the same wherever they are used."""
    known: dict[Expr, Any] = {}
    for node in ordered(roots):
        operands = [known[operand] for operand in node.args]
        if not operands:
            known[node] = _PRECISE.mpf(float(values[node.value] if node.op == "variable" else node.value))
        elif node.op in _ARITHMETIC:
            known[node] = _ARITHMETIC[node.op](*operands)
        else:
            known[node] = _PRECISE.mpf(float(OPERATIONS[node.op](*map(np.float64, operands))))
    return [known[root] for root in roots]


def _step(
    equations: Sequence[Expr], rows: Sequence[Sequence[Expr]], values: Mapping[Any, float], is_swamped: bool
) -> Floats:
    """Many digits are slow, and are needed only until the iterate has come to where no term is hidden."""
    terms = [*equations, *(entry for row in rows for entry in row)]
    if not is_swamped:
        table = np.array(evaluate(terms, values), dtype=np.float64).reshape(-1, len(equations))
        return np.asarray(np.linalg.solve(table[1:], table[0]), dtype=np.float64)
    residuals, *slopes = np.array(_evaluate(terms, values), dtype=object).reshape(-1, len(equations)).tolist()
    return np.array([float(entry) for entry in _PRECISE.lu_solve(_PRECISE.matrix(slopes), residuals)])


def precise_state(problem: Problem, state: Floats, free: Mask) -> Floats:
    """The state that Newton's method reaches by moving the `free` species, or the given one if it reaches none."""
    model, moved = problem.model, state.copy()
    equations = [equation for equation, is_free in zip(steady_equations(problem), free, strict=True) if is_free]
    rows = jacobian(equations, [key for key, is_free in zip(model.state_keys, free, strict=True) if is_free])
    for _ in range(STATE_ITERATIONS):
        values = model.bindings(moved, problem.values)
        try:
            with np.errstate(all="ignore"):
                step = _step(equations, rows, values, is_swamped=swamping_error(problem, moved) > 0)
        except (ZeroDivisionError, TypeError, np.linalg.LinAlgError):
            # mpmath reports a singular matrix in either of the first two ways.
            break
        moved[free] -= step
        if not np.isfinite(moved).all():
            break
        if (np.abs(step) <= ACCURACY * np.maximum(np.abs(moved[free]), ~problem.densities[free])).all():
            return moved
    return state

"""The period against which a forced run is judged: the one that is derived, or one that a request gives."""

from dataclasses import replace

from hopfscope.core.errors import Refusal
from hopfscope.expressions.expression import constant, evaluate, variables
from hopfscope.models.forcing.forcing import LongRun
from hopfscope.models.initial import parameter_expression
from hopfscope.models.problem import Problem

_ROUNDED, _NEARLY_REPEATS = 1e-3, 1e-2
"""A given period may be off by the first fraction. If none is derived, the forcing must repeat to the second."""


def with_given_period(problem: Problem, given: float | str | None) -> Problem:
    """A text is in the user's units, and a number in the model's."""
    if given is None:
        return problem
    if not isinstance(given, str):
        return replace(problem, given_period=constant(given))
    period = parameter_expression(problem.model, "forcing_period", given)
    if not set(variables([period])) <= set(problem.model.parameters):
        raise Refusal("`forcing_period` may hold only numbers and parameters.")
    return replace(problem, given_period=period / problem.model.units.time)


def forcing_period(problem: Problem) -> float | None:
    """It is None unless the forcing is periodic in the long run. A given one that is no period of it is refused."""
    forcing, unit = problem.forcing, problem.model.units.time
    if forcing is None or forcing.long_run is LongRun.CONSTANT:
        return None
    if problem.given_period is None:
        return forcing.period
    given = float(evaluate([problem.given_period], problem.named)[0])
    if not 0 < given < float("inf"):
        raise Refusal(f"`forcing_period` is {given * unit:g}, but it must be above 0.")
    whole = round(given / forcing.period) * forcing.period if forcing.period else 0.0
    if abs(whole - given) <= _ROUNDED * given:
        return whole
    if forcing.nearly_repeats_after(given, _NEARLY_REPEATS):
        return given
    own = f"Its period is {forcing.period * unit:.7g}" if forcing.period else "No period of it was found"
    raise Refusal(f"The forcing does not repeat after `forcing_period` = {given * unit:.7g}. {own}. Leave that out.")

"""What an answer says of the conservation laws, in the user's units."""

from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.expressions.expression import evaluate
from hopfscope.expressions.monomials import UNIT
from hopfscope.models.laws import Row, amounts_among, dependencies, expanded_rows, mass_balances
from hopfscope.models.problem import Problem


class Total(NamedTuple):
    weights: Floats
    text: str


def _laws(problem: Problem, varied: tuple[int, ...], past_is_free: bool) -> list[Row]:
    lengths = evaluate(problem.model.delays, problem.named)
    balances = mass_balances(problem.model, [lengths.index(length) for length in lengths] if past_is_free else None)
    rows = expanded_rows(problem.model, balances, problem.values, varied)
    return [] if rows is None else list(amounts_among(problem.model, rows, range(len(rows))[::-1]).values())[::-1]


def total_text(weights: Floats, species: tuple[str, ...]) -> str:
    """The sum as one would write it: `S + I`, `u - 2.5*v`."""
    terms = [
        ("- " if weight < 0 else "+ ") + ("" if f"{abs(weight):.6g}" == "1" else f"{abs(weight):.6g}*") + name
        for weight, name in zip(weights, species, strict=True)
        if weight
    ]
    return " ".join(terms).removeprefix("+ ")


def _sorted_laws(problem: Problem, varied: tuple[int, ...]) -> tuple[list[Row], list[Row], list[int]]:
    """The laws that always hold, those that hold if what is in transit is counted, and the species in transit.

    In I′ = f(t) − f(t − τ) the kinetics vanish, yet I is not conserved: it is what is in transit itself.
    """
    steady = _laws(problem, varied, past_is_free=False)
    exact = _laws(problem, varied, past_is_free=True) if steady else []
    if len(exact) >= len(steady):
        return steady, [], []
    alone = [{i: UNIT} for law in steady if len(law) == 1 for i in law if all(set(own) != {i} for own in exact)]
    known = [*exact, *alone]
    implied = dependencies([*known, *steady], range(len(known) + len(steady)))
    further = [law for i, law in enumerate(steady, len(known)) if i not in implied]
    return exact, further, [i for law in alone for i in law]


def conserved_totals(problem: Problem, varied: tuple[int, ...] = ()) -> list[Total]:
    """The conserved sums, each scaled to have the weight 1 on its first species."""
    model, totals = problem.model, []
    exact, further, _ = _sorted_laws(problem, varied)
    for laws, suffix in ((exact, ""), (further, " + what is in transit")):
        for law in laws:
            weights = np.array([float(law[i].value) if i in law else 0.0 for i in range(len(model.species))])
            weights = weights / model.units.sizes * model.units.species[min(law)]
            totals.append(Total(weights, total_text(weights, model.species) + suffix))
    return totals


def transit_warnings(problem: Problem) -> list[str]:
    """A warning for each species that only gains what enters a delay and loses what leaves it."""
    if len(problem.model.delays) == 1:
        return []
    return [
        f"The rate of {name} is zero at every constant state: it holds what is in transit in a delay, which its "
        f"equation fixes only up to a constant. The steady value of {name} is taken from `equilibrium`, and the zero "
        "root of that constant is left out. Check that the value agrees with the integral that the model stands for."
        for name in (problem.model.species[i] for i in _sorted_laws(problem, ())[2])
    ]

"""Instant species, whose equations are 0 = …: whether those determine them, and a rule where they leave a constant.

The equations must have index 1: given the other species and the past, they can be solved for the present values of the
instant ones. Here that is checked from their form. Where it fails at some values, the analyses say so.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from hopfscope.core.errors import Refusal
from hopfscope.domains.quadrature import gauss_panels
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, evaluate, total, variable, variables
from hopfscope.expressions.keys import Average, Input, X, Y
from hopfscope.expressions.magnitude import magnitudes
from hopfscope.language.terms import Term
from hopfscope.models.boundary import ConditionKind, domain_sides, point_of
from hopfscope.models.ends import outflow
from hopfscope.models.forcing.forcing import sample_times
from hopfscope.models.model import Model
from hopfscope.models.symmetry import vanishes
from hopfscope.numerics.generic import GENERIC_FRACTION
from hopfscope.numerics.tolerances import NEGLIGIBLE

_GAUGE = 0.1
"""The weight of the mean that fixes a constant, in units of diffusion over the domain. No solution depends on it."""


def instant_names(model: Model, species: Iterable[int] | None = None) -> str:
    chosen = np.flatnonzero(model.instant).tolist() if species is None else species
    return " and ".join(model.species[i] for i in chosen)


def undetermined(model: Model, where: str) -> str:
    """The sentence for a place at which the instant equations are singular."""
    return (
        f"The equations `0 = …` do not determine {instant_names(model)} {where}: their linearisation is singular. "
        "A root passes through infinity there, so the count of unstable roots can jump without a bifurcation."
    )


def damping_form(term: Term, species: int, parameters: Mapping[str, float]) -> Term:
    """The right side or its negative, whichever would make the species relax if it stood beside a time derivative.

    The equation is the same either way. Signs, such as that of a density, can then be guessed as for any species.
    """
    slopes = [directional([term.value], {Input(species, 0, order): ONE})[0] for order in (2, 0)]
    values: dict[Any, float] = dict.fromkeys(variables(slopes), GENERIC_FRACTION) | dict(parameters)
    diffusion, growth = np.nan_to_num(evaluate(slopes, values))
    return Term(*(-part for part in term)) if (diffusion or -growth) < 0 else term


def _read_by(model: Model, expression: Expr, through_averages: bool = True) -> set[Input]:
    count = len(model.species)
    keys = {key for key in variables([expression]) if isinstance(key, Input)}
    inner = (_read_by(model, model.integrands[key.channel - count]) for key in keys if key.channel >= count)
    return keys.union(*inner) if through_averages else keys


def reads_the_past(model: Model) -> bool:
    """Whether an instant equation holds a delay."""
    return any(key.delay for i in np.flatnonzero(model.instant) for key in _read_by(model, model.rates[i]))


def is_remembered(model: Model) -> bool:
    """Whether the past of an instant species is read, so that it needs a history."""
    return any(key.delay and key.channel < len(model.species) and model.instant[key.channel] for key in model.inputs)


def _check_index(model: Model) -> None:
    """Each equation needs a present instant species of its own, and no loop among those may pass through a delay."""
    own = np.flatnonzero(model.instant).tolist()

    def pattern(is_past: bool, through_averages: bool) -> np.ndarray:
        read = [_read_by(model, model.rates[i], through_averages) for i in own]
        return np.array([[any(k.channel == j and bool(k.delay) == is_past for k in row) for j in own] for row in read])

    matched = maximum_bipartite_matching(csr_array(pattern(False, False)), perm_type="column")
    if (matched < 0).any():
        name = model.species[own[min(set(range(len(own))) - set(matched.tolist()))]]
        raise Refusal(
            f"The equations `0 = …` do not determine {name}: none of them can be solved for its present value. Such a "
            "constraint has a higher index, which is not supported. Differentiate it in time until it holds "
            f"{name}, or use it to eliminate a species.",
            where=f"equations.{name}",
        )
    past = pattern(True, True)[:, matched]
    _, groups = connected_components(csr_array(past | pattern(False, True)[:, matched]), connection="strong")
    if len(loops := np.argwhere(past & (groups[:, None] == groups))):
        name = model.species[own[matched[loops[0, 1]]]]
        raise Refusal(
            f"Through the equations `0 = …`, {name} depends on its own past with no time derivative in between. That "
            f"is a neutral delay in disguise, which is not supported. A small `eps*{name}_t` for the 0 comes near it.",
            where=f"equations.{name}",
        )


def _is_solvable(model: Model, species: int, parameters: Mapping[str, float]) -> bool:
    """Whether nothing leaves through the boundary, and the source has the mean 0 for any fields."""
    if not all(vanishes(outflow(model, side, species)) for side in domain_sides(model.domain)):
        return False
    places, weights = gauss_panels(1)
    fractions: dict[Any, Any] = {0: places.repeat(len(places)), 1: np.tile(places, len(places)), **parameters}
    weights, random = np.outer(weights, weights).ravel(), np.random.default_rng(0)
    point = point_of(model.domain, variable(0), variable(1))
    values: dict[Any, Any] = dict(zip((X, Y), evaluate([point[X], point[Y]], fractions), strict=True))
    values.update(parameters)
    values.update({key: random.uniform(0.5, 2, len(weights)) for key in model.inputs})
    values |= sample_times(model, parameters, 1)
    for channel, average in enumerate(model.averages, len(model.species)):
        if average.kernel is None:
            values[Input(channel)] = (evaluate([average.integrand], values)[0] * weights).sum()
    source, size = evaluate([model.sources[species], *magnitudes([model.sources[species]])], values)
    return bool(abs((source * weights).sum()) <= NEGLIGIBLE * np.max(size))


def _is_free(model: Model, species: int) -> bool:
    """Whether the instant equations and the conditions see only the derivatives of a species."""
    kinds = (ConditionKind.DIRICHLET, ConditionKind.GENERAL)
    seen = [rate for rate, is_instant in zip(model.rates, model.instant, strict=True) if is_instant]
    seen += [one.residual for one in model.boundary if model.instant[one.species] and one.kind in kinds]
    return not any(Input(species) in _read_by(model, expression) for expression in seen)


def _with_gauge(model: Model, species: int, parameters: Mapping[str, float]) -> Model:
    """Take a multiple of mean(v) from the equation. The other terms have the mean 0, so that says mean(v) = 0."""
    name = model.species[species]
    if not _is_solvable(model, species, parameters):
        raise Refusal(
            f"The equation of {name} holds only its derivatives, so it has a solution only while its other terms have "
            f"the mean 0, and these need not. Subtract their mean, as in `0 = lap({name}) - mean(u) + u`, or hold "
            f"{name} at the boundary.",
            where=f"equations.{name}",
        )
    (diffusion,) = model.at_constant_state(directional([model.rates[species]], {Input(species, 0, 2): ONE}))
    squared = total(size * size for size in model.domain.sizes)
    channel = len(model.channel_functions)
    term = _GAUGE * (ONE if diffusion is ZERO else diffusion) / squared * variable(Input(channel))

    def less(expressions: tuple[Expr, ...]) -> tuple[Expr, ...]:
        return tuple(own - term if i == species else own for i, own in enumerate(expressions))

    return replace(
        model,
        rates=less(model.rates),
        sources=less(model.sources),
        averages=(*model.averages, Average(variable(Input(species)), None)),
        gauges=(*model.gauges, (species, channel)),
        warnings=(*model.warnings, f"Its equation fixes {name} only up to a constant, so mean({name}) is taken as 0."),
    )


def with_instants_determined(model: Model, parameters: Mapping[str, float]) -> Model:
    """The model with a rule for each free constant, or a refusal if its equations do not determine their species."""
    if not model.has_instants:
        return model
    if all(model.instant):
        raise Refusal(
            "Every equation is of the form `0 = …`, so nothing changes in time. Give some species a time derivative.",
            where=f"equations.{model.species[0]}",
        )
    _check_index(model)
    for species in np.flatnonzero(model.instant).tolist():
        if _is_free(model, species):
            model = _with_gauge(model, species, parameters)
    return model

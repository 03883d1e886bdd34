"""Initial values and histories: expressions of x, y, t, the parameters, the steady state and noise."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.limits import LIMITS
from hopfscope.domains.quadrature import gauss_panels
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, Expr, evaluate, substitute, variable, variables
from hopfscope.expressions.keys import Input, Steady, T, X
from hopfscope.language.lowering import Frame
from hopfscope.language.scope import LANGUAGE, Meaning
from hopfscope.language.source import Source, summarised
from hopfscope.language.syntax import parse
from hopfscope.models.model import Model
from hopfscope.models.parsed import ParsedModel, parse_model
from hopfscope.models.problem import Problem, position

_PANELS = 16
"""The mean of a rough state is taken over this many panels."""


@lru_cache(maxsize=32)
def _parsed(model: Model) -> ParsedModel:
    return parse_model(model.file)


class InitialValues:
    """`expressions[i]` is the history of species i, over X, Y, T, parameter names, `Steady` and `Noise` keys.

    The texts are in the user's units, and the expressions in the model's.
    A species that is left out starts at the steady state, but a velocity is then that of its species' history, and an
    instant species needs no value. `warnings` say where the reading of a text was a guess.
    """

    def __init__(self, model: Model, texts: Mapping[str, str | float], section: str = "initial") -> None:
        parsed = _parsed(model)
        names = {f"{name}_star": Meaning("steady", name) for name in model.species}
        names |= {"noise": Meaning("builtin", "noise"), "x": LANGUAGE["x"]}
        scope = parsed.scope.extended({key: name for key, name in names.items() if key not in parsed.scope.names})
        own_y = scope.names["y"] if scope.dimension == 2 and "y" not in scope.coordinates else None
        # No species can stand in an initial value, so one called y leaves the letter to the coordinate.
        if own_y and own_y.role == "species":
            scope, own_y = scope.extended({"y": LANGUAGE["y"]}), None
        lowering = parsed.lowering()
        LIMITS.require("species", len(texts), f"`{section}`")
        units = model.units
        in_units: dict[Any, Expr] = {Steady(i): unit * variable(Steady(i)) for i, unit in enumerate(units.species)}
        in_units[T] = units.time * variable(T)
        self.expressions: dict[int, Expr] = {}
        self.warnings: list[str] = []
        for name, text in texts.items():
            species = position("species", name, model.species)
            tree = parse(Source(section, name, str(text), self.warnings), scope)
            if own_y and any(node.value == own_y for node in tree.walk()):
                tree.place.source.warn("`y` is read as the model's own. For the coordinate write `\\y`.")
            written = substitute([lowering.term(tree, Frame(scope.directions + "t")).value], in_units)[0]
            self.expressions[species] = written / units.species[species]
            for key in variables([self.expressions[species]]):
                if isinstance(key, Input):
                    steady = model.species[key.channel % len(model.species)] + "_star"
                    raise tree.place.refusal(f"a species cannot stand here. Its steady state's value is `{steady}`.")
        for species, velocity in model.velocities:
            if species in self.expressions and velocity not in self.expressions:
                (change,) = directional([self.expressions[species]], {T: ONE})
                self.expressions[velocity] = change * (units.species[species] / units.species[velocity] / units.time)
        keys = variables(self.expressions.values())
        self.given = sorted(self.expressions)
        self.noises = lowering.noises
        self.depends_on_time = T in keys
        is_partial = bool(np.delete(model.mass, self.given).any())
        self.needs_steady_state = is_partial or any(isinstance(k, Steady) for k in keys)


@lru_cache(maxsize=64)
def parameter_expression(model: Model, field: str, text: str) -> Expr:
    """A text in a `field` of a request, which holds no coordinate."""
    parsed = _parsed(model)
    return parsed.lowering().term(parse(Source("value", field, text, []), parsed.scope), Frame()).value


@lru_cache(maxsize=64)
def _shape(model: Model, name: str, text: str) -> tuple[int, Expr]:
    ((species, shape),) = InitialValues(model, {name: text}, "equilibrium").expressions.items()
    if not set(variables([shape])) <= {X, *model.parameters}:
        raise Refusal(f"The `equilibrium` of {name} may hold only numbers, parameters and x.")
    return species, shape


def with_equilibrium(problem: Problem, given: Mapping[str, float | str]) -> Problem:
    """The problem with a request's rough state. A text is in the user's units, and a number in the model's."""
    model, shapes = problem.model, []
    rough = np.full(len(model.species), np.nan)
    for name, value in given.items():
        if isinstance(value, str):
            shapes.append(_shape(model, name, value))
            (low, high), *_ = model.domain_at(problem.values).bounds or [(0.0, 0.0)]
            places, weights = gauss_panels(_PANELS)
            sampled = evaluate([shapes[-1][1]], {**problem.named, X: low + (high - low) * places})[0]
            if not np.isfinite(value := float(sampled @ weights if np.ndim(sampled) else sampled)):
                raise Refusal(f"The `equilibrium` of {name} is not a finite number all over the domain.")
        rough[position("species", name, model.species)] = value
    return replace(problem, equilibrium=rough, equilibrium_shapes=tuple(shapes))


@lru_cache(maxsize=32)
def _with_warnings(model: Model, warnings: tuple[str, ...]) -> Model:
    return replace(model, warnings=(*model.warnings, *warnings))


def with_guesses_in(starts: Iterable[Mapping[str, str]], problem: Problem) -> Problem:
    """The problem with the guesses made in reading `starts` added to its warnings, so that they reach every answer."""
    guesses = summarised([guess for texts in starts for guess in InitialValues(problem.model, texts).warnings])
    return replace(problem, model=_with_warnings(problem.model, tuple(guesses))) if guesses else problem

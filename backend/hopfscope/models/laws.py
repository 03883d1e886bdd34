"""Conservation laws: the weights c with c·f(u) = 0 for every u, where f is the kinetics.

They are derived, not sampled: f is multiplied out into monomials, and c spans the left null space of the coefficients.
Each law gives mode 0 a permanent zero root, and the steady states one free amount. The higher modes have that root too
only if c also annihilates every matrix of the linearisation, as when the species concerned do not move.

About a profile the law is that of the integral of c·u. Then c must annihilate the sources at every place, and also what
leaves through the boundary.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, constant, evaluate, substitute, total, variable, variables
from hopfscope.expressions.keys import Input
from hopfscope.expressions.magnitude import magnitudes
from hopfscope.expressions.monomials import UNIT, Coefficient, expanded, plus
from hopfscope.expressions.tape import Tape, compile_tape
from hopfscope.models.boundary import Side, domain_sides, point_of
from hopfscope.models.ends import outflow
from hopfscope.models.linearisation import linearise
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem
from hopfscope.numerics.generic import generic_values

Row: TypeAlias = Mapping[Any, Coefficient]
"""A sparse vector."""

_MUCH_FASTER = 1e3
"""Equations whose rates are within this factor are equally good as the pivot of a law."""
_INDEPENDENT = 1e-6
"""Rates that are dependent but for rounding have a singular value far below this."""
_OTHER_SHIFT = 0.0419
"""A weight is tested for being constant at values moved by this fraction, which differs from `GENERIC_SHIFT`."""
_SAME_WEIGHT = 1e-13
"""A formula that is constant gives the same number there to this fraction, which allows for its rounding."""


@dataclass(frozen=True)
class Laws:
    """The weights of some laws in reduced form, so that row i is 1 at pivots[i] and 0 at the other pivots."""

    model: Model
    rows: tuple[tuple[Expr, ...], ...] = ()
    pivots: tuple[int, ...] = ()
    _everywhere: "Laws | None" = None

    @property
    def count(self) -> int:
        return len(self.rows)

    @property
    def everywhere(self) -> "Laws":
        """The laws whose zero root is permanent in every mode."""
        return self._everywhere or Laws(self.model)

    def weights(self, values: Floats) -> Floats:
        """weights[..., law, species] at values[..., parameter]."""
        weights = np.empty((*values.shape[:-1], self.count, len(self.model.species)))
        named = dict(zip(self.model.parameters, np.moveaxis(values, -1, 0), strict=True)) if self.rows else {}
        for i, row in enumerate(self.rows):
            for j, weight in enumerate(evaluate(row, named)):
                weights[..., i, j] = weight
        return weights


def expanded_rows(
    model: Model, vectors: Sequence[Sequence[Expr]], values: Floats, varied: Sequence[int]
) -> list[Row] | None:
    """For each species, the coefficients of its entries in `vectors`, or None if some are not finite."""
    named, count = dict(zip(model.parameters, generic_values(values, varied).tolist(), strict=True)), len(model.species)
    try:
        entries = expanded([e for vector in vectors for e in vector], named, [model.parameters[i] for i in varied])
    except ArithmeticError:
        return None
    return [{(k, m): c for k, entry in enumerate(entries[i::count]) for m, c in entry.items()} for i in range(count)]


def dependencies(rows: Sequence[Row], order: Iterable[int]) -> dict[int, Row]:
    """For each row that depends on those before it in `order`, the weights that sum it and them to zero.

    This is Gaussian elimination. A pivot is an entry that does not vary with the parameters, if there is one.
    """
    basis: list[tuple[Any, Row, Row]] = []
    found: dict[int, Row] = {}
    for i in order:
        row, weights = rows[i], {i: UNIT}
        for column, other, its_weights in basis:
            if column in row:
                factor = -(row[column] / other[column])
                row, weights = plus(row, other, factor), plus(weights, its_weights, factor)
        if row:
            column = min(row, key=lambda key: (row[key].formula is not None, row[key].relative_error))
            basis.append((column, row, weights))
        else:
            found[i] = weights
    return found


def amounts_among(model: Model, rows: Sequence[Row], order: Iterable[int]) -> dict[int, Row]:
    """The `dependencies` among the equations, as the weights cE of what is conserved. An instant species has none."""
    laws = dependencies(rows, sorted(order, key=lambda i: model.mass[i]))
    if dependent := [i for i in laws if not model.mass[i]]:
        names = " and ".join(model.species[i] for i in sorted(laws[dependent[0]]))
        raise Refusal(
            f"The equations `0 = …` do not determine {names}: at these parameter values their reactions cancel, which "
            "leaves a constant free. Add a term that fixes it, such as a decay."
        )
    return {i: {j: weight for j, weight in law.items() if model.mass[j]} for i, law in laws.items()}


def _weight(coefficient: Coefficient, held: Mapping[str, Expr], elsewhere: Mapping[str, float]) -> Expr:
    """The weight as an expression. It is a constant wherever possible, since p/p, say, is undefined at p = 0."""
    value, formula = float(coefficient.value), coefficient.formula
    if formula is None or math.isclose(evaluate([formula], elsewhere)[0], value, rel_tol=_SAME_WEIGHT):
        return constant(value)
    return substitute([formula], held)[0]


def _derived(model: Model, vectors: Sequence[Sequence[Expr]], values: Floats, varied: tuple[int, ...]) -> Laws:
    """The laws that annihilate all the vectors.

    A law replaces the equation of its pivot. The fastest equation is chosen for that, since a slow one could not be
    recovered from the others: their rounding errors would hide it.
    """
    rows = expanded_rows(model, vectors, values, varied)
    if rows is None:
        return Laws(model)
    rates = [max((abs(c.value) for c in row.values()), default=0) for row in rows]
    slowest = min(filter(None, rates), default=1)
    ranks = [int(math.log(rate / slowest, _MUCH_FASTER)) if rate else 0 for rate in rates]
    laws = amounts_among(model, rows, sorted(range(len(rows)), key=lambda i: (ranks[i], -i)))
    elsewhere = dict(zip(model.parameters, generic_values(values, varied, _OTHER_SHIFT).tolist(), strict=True))
    held = {name: constant(value) for i, (name, value) in enumerate(elsewhere.items()) if i not in varied}
    weights = [
        tuple(_weight(law[i], held, elsewhere) if i in law else ZERO for i in range(len(rows)))
        for _, law in sorted(laws.items())
    ]
    return Laws(model, tuple(weights), tuple(sorted(laws)))


@lru_cache(maxsize=64)
def _columns(model: Model) -> list[list[Expr]]:
    """The columns of the linearisation's matrices at λ = 0."""
    linearisation, species = linearise(model), range(len(model.species))
    entries = np.array(linearisation.entries, dtype=object).reshape(linearisation.shape)
    return [[total(matrices[:, i, j]) for i in species] for matrices in entries for j in species]


@lru_cache(maxsize=64)
def _samples(model: Model) -> tuple[Tape, Floats]:
    count = len(model.species)
    tape = compile_tape([*model.kinetics, *magnitudes(model.kinetics)], model.state_keys, model.parameters)
    return tape, np.random.default_rng(0).uniform(0.3, 3, (count, count + 3))


def _has_surely_none(model: Model, values: Floats) -> bool:
    """Whether a few values of the kinetics span the whole space, which proves cheaply that there is no law."""
    tape, states = _samples(model)
    rates, sizes = tape(states, values).reshape(2, len(states), -1)
    if not (np.isfinite(sizes) & (sizes > 0)).all() or not np.isfinite(rates).all():
        return False
    return bool(np.linalg.svd(rates / sizes.max(axis=1, keepdims=True), compute_uv=False)[-1] > _INDEPENDENT)


def _integrated_sources(model: Model) -> list[Expr]:
    """The sources with the same integrals, in which a mean that is only added is its integrand."""
    sources = list(model.sources)
    for channel, average in reversed(list(enumerate(model.averages, len(sources)))):
        factors = variables(directional(sources, {Input(channel): ONE}))
        if average.kernel is None and set(factors) <= set(model.parameters):
            sources = substitute(sources, {Input(channel): average.integrand})
    return sources


def _outflows(model: Model) -> list[list[Expr]]:
    """What leaves through each side, or through both ends of an interval together, for each species."""
    vectors = []
    for side in domain_sides(model.domain):
        there: dict[Any, Expr] = {key: variable((side, key)) for key in model.inputs}
        there |= point_of(model.domain, 0.0, 0.0, side) if model.domain.dimension == 1 else {}
        vectors.append([outflow(model, side, i) for i in range(len(model.species))])
        vectors[-1] = substitute(vectors[-1], there)
    return [list(map(total, zip(*vectors, strict=True)))] if model.domain.dimension == 1 and vectors else vectors


def mass_balances(model: Model, delays: Sequence[int] | None = None) -> list[Sequence[Expr]]:
    """The vectors that a law annihilates. Each delay is replaced by its entry in `delays`, or else by none."""
    same = delays or [0] * len(model.delays)
    if not model.has_profiles:
        flat = {key: ZERO if key.order else variable(Input(key.channel, same[key.delay])) for key in model.inputs}
        return [substitute(model.sources, model.with_averages(flat))]
    merged: dict[Any, Expr] = {key: variable(key._replace(delay=same[key.delay])) for key in model.inputs}
    merged |= {(side, key): variable((side, new.value)) for key, new in merged.items() for side in Side}
    vectors = (_integrated_sources(model), *_outflows(model))
    return [model.without_memory_channels(substitute(vector, merged)) for vector in vectors]


@lru_cache(maxsize=256)
def _laws(model: Model, packed: bytes, varied: tuple[int, ...]) -> Laws:
    values = np.frombuffer(packed)
    if model.has_profiles or model.is_forced:
        rates = substitute(model.rates, {key: variable(key._replace(delay=0)) for key in model.inputs})
        laws = _derived(model, mass_balances(model), values, varied)
        return replace(laws, _everywhere=_derived(model, [rates], values, varied)) if laws.count else laws
    if _has_surely_none(model, generic_values(values, varied)):
        return Laws(model)
    laws = _derived(model, [model.kinetics], values, varied)
    if not laws.count or not model.has_space:
        return laws
    return replace(laws, _everywhere=_derived(model, [model.kinetics, *_columns(model)], values, varied))


def linear_laws(problem: Problem, varied: Sequence[int] = ()) -> Laws:
    """The laws that hold at the problem's values, whatever those of the parameters with the indices `varied`."""
    return _laws(problem.model, problem.values.tobytes(), tuple(varied))


@lru_cache(maxsize=64)
def _resting(model: Model, absent: tuple[int, ...]) -> Laws:
    """If nothing happens without some of the `absent` species, a law for each other species that it keeps its value.

    That is so in an epidemic without infected, whose S and R are both free though only S + I + R is a linear
    invariant. The linearisation is then block triangular, with a zero root for each resting species.
    """
    count = len(model.species)

    def vanish(expressions: Sequence[Expr], zeros: Sequence[int]) -> bool:
        return all(e is ZERO for e in substitute(expressions, {Input(i): ZERO for i in zeros}))

    def unit_rows(species: Sequence[int]) -> tuple[tuple[Expr, ...], ...]:
        return tuple(tuple(constant(i == j) for j in range(count)) for i in species)

    if not vanish(model.kinetics, absent):
        return Laws(model)
    for species in absent:
        fewer = tuple(i for i in absent if i != species)
        absent = fewer if vanish(model.kinetics, fewer) else absent
    entries = np.array(linearise(model).entries, dtype=object).reshape(linearise(model).shape)
    present = (i for i in range(count) if i not in absent and model.mass[i])
    resting = tuple(i for i in present if vanish(list(entries[0, ..., i].flat), absent))
    still = tuple(i for i in resting if model.has_space and vanish(list(entries[..., i].flat), absent))
    return Laws(model, unit_rows(resting), resting, Laws(model, unit_rows(still), still))


def conservation_laws(problem: Problem, varied: Sequence[int] = ()) -> Laws:
    """The laws that pick the request's state from its continuum, one for each permanent zero root."""
    laws, given = linear_laws(problem, varied), problem.equilibrium
    if given is None or not problem.holds_resting_species or np.isnan(given).any() or given.all():
        return laws
    if problem.model.has_profiles or problem.model.held_state:
        return laws
    resting = _resting(problem.model, tuple(np.flatnonzero(given == 0).tolist()))
    return resting if resting.count > laws.count else laws

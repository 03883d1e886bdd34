"""The sizes of the species and of time at which a model's terms balance.

In logarithms the size of a product is linear in the sizes of the species. The terms of a sum or of a boundary
condition are asked to be alike in size, the argument of a function such as exp to be near 1, and the species to change
at a common rate. These demands conflict, so they are fitted with a loss that grows only linearly: a very small term or
a very fast species is then an outlier and does not drag the others along. A change of units shifts the fit by exactly
that change.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.expressions.expression import ZERO, Expr, evaluate, ordered, substitute, variable
from hopfscope.expressions.keys import Input
from hopfscope.expressions.magnitude import magnitudes
from hopfscope.expressions.tape import Tape, compile_tape
from hopfscope.models.boundary import ConditionKind, point_of
from hopfscope.models.forcing.forcing import sample_times
from hopfscope.models.model import Model
from hopfscope.numerics.generic import GENERIC_FRACTION

_Size: TypeAlias = Mapping[Any, float]
"""A logarithm as a linear form. Its keys are the unknowns, and `_NUMBER` for the constant part."""

_NUMBER, _TIME = "number", "time"
_SUMS = ("add", "sub", "neg")
_WITH_A_SCALE = (ConditionKind.DIRICHLET, ConditionKind.GENERAL)
_POINTS = 256
_COMMON_RATE = 0.75
"""The weight of a common rate. Below 1, a stiff species keeps its size; above 1/2, a weak term does not set one."""
_EXPONENTIAL = 0.2
"""The weight of a term with an exponential in it, whose size its factors say little about."""
_HINT, _KNOWN = 0.6, 100.0
"""The weights of a rough value that the user gave, which a balance outweighs, and of a known size, which it cannot."""
_START = 1e-5
"""The weight of a run's start, which may be far from any balance. It outweighs only `_RIDGE`."""
_MOST_FREE_SUMS = 100
"""The fit is dense, so any further sum takes the size of its first term instead of an unknown of its own."""
_REWEIGHTINGS = 25
_SETTLED = 0.05
"""The fit ends when no logarithm changes by this much. That is ample, since units are rounded to powers of 16."""
_RIDGE = 1e-9
"""This slight penalty keeps the user's units in directions in which the equations have no scale at all."""
_LARGEST_LOGARITHM = 150
"""Sizes are kept between e to this power and its reciprocal, so that their squares in a normal form stay finite."""
_EXTREME = 1e100
"""A rate or a ratio beyond this or its reciprocal is ignored, since products of such numbers would overflow."""


def _is_moderate(numbers: Floats) -> np.ndarray:
    return (numbers > 1 / _EXTREME) & (numbers < _EXTREME)


def _combined(*parts: tuple[float, _Size]) -> _Size:
    form: dict[Any, float] = defaultdict(float)
    for factor, size in parts:
        for key, value in size.items():
            form[key] += factor * value
    return form


def _summands(node: Expr) -> Iterator[Expr]:
    """The distinct terms of a sum, however it is bracketed."""
    stack, seen = [node], set()
    while stack:
        if (term := stack.pop()) not in seen:
            seen.add(term)
            if term.op in _SUMS:
                stack.extend(term.args)
            else:
                yield term


def _points(model: Model, named: Mapping[str, float]) -> dict[str, Floats]:
    """The coordinates of points all over the domain, if the model has use for them."""
    if not model.has_profiles:
        return {}
    point = point_of(model.domain, variable(0), variable(1))
    first = (np.arange(_POINTS) + GENERIC_FRACTION) / _POINTS
    fractions: dict[Any, Any] = {0: first, 1: np.random.default_rng(0).permutation(first)}
    return dict(zip(point, evaluate(list(point.values()), {**named, **fractions}), strict=True))


def _typical(value: Any) -> float:
    """A number itself, and for a coefficient that varies over the domain the mean of its size."""
    return float(np.abs(np.nan_to_num(value, posinf=0, neginf=0)).mean()) if np.ndim(value) else float(value)


class _Balances:
    """The demands that a model makes at some parameter values: linear forms that should be zero, with weights."""

    def __init__(self, model: Model, named: Mapping[str, float]) -> None:
        self.demands: list[tuple[float, _Size]] = []
        self._model, self._sums = model, 0
        self._sizes: dict[Expr, _Size | None] = {}
        self._exponential: set[Expr] = set()
        length = abs(float(evaluate([model.domain.extent], named)[0]))
        self._log_length = math.log(length) if 0 < length < math.inf else 0.0
        residuals = [one.residual for one in model.boundary if model.has_profiles and one.kind in _WITH_A_SCALE]
        nodes = ordered([*model.integrands, *model.sources, *model.flux_components, *residuals])
        varying: set[Expr] = set()
        for node in nodes:
            if isinstance(node.value, Input) or not varying.isdisjoint(node.args):
                varying.add(node)
        fixed = [node for node in nodes if node not in varying]
        known = {**named, **_points(model, named), **sample_times(model, named, _POINTS, far_too=False)}
        self._numbers = dict(zip(fixed, map(_typical, evaluate(fixed, known)), strict=True))
        for node in nodes:
            if node not in self._numbers and (node.op == "exp" or not self._exponential.isdisjoint(node.args)):
                self._exponential.add(node)
            if node.op not in _SUMS:
                self._size(node)
        for i, (source, *fluxes) in enumerate(zip(model.sources, *model.fluxes, strict=True)):
            self._balance(source, {i: 1.0, ("rate", i): 1.0})
            for flux in fluxes:
                self._balance(flux, {i: 1.0, ("rate", i): 1.0, _NUMBER: self._log_length})
            if model.mass[i]:
                self.demands.append((_COMMON_RATE, {("rate", i): 1.0, _TIME: 1.0}))
        for residual in dict.fromkeys(residuals):
            self._size(residual)

    def _terms(self, node: Expr) -> list[tuple[float, _Size]]:
        sized = ((term, self._size(term)) for term in ([node] if node in self._numbers else _summands(node)))
        return [(_EXPONENTIAL if term in self._exponential else 1.0, size) for term, size in sized if size is not None]

    def _balance(self, node: Expr, target: _Size) -> None:
        self.demands += [(weight, _combined((1, size), (-1, target))) for weight, size in self._terms(node)]

    def _alike(self, terms: list[tuple[float, _Size]]) -> _Size | None:
        """Demand that the terms have a common size, and return that."""
        if len(terms) < 2:
            return terms[0][1] if terms else None
        self._sums += 1
        common = {("sum", self._sums): 1.0} if self._sums <= _MOST_FREE_SUMS else terms[0][1]
        self.demands += [(weight, _combined((1, size), (-1, common))) for weight, size in terms]
        return common

    def _size(self, node: Expr) -> _Size | None:
        """The logarithm of the node's size, or None if the node is zero or undefined at these parameter values."""
        if node not in self._sizes:
            self._sizes[node] = self._derived(node)
        return self._sizes[node]

    def _derived(self, node: Expr) -> _Size | None:
        if node in self._numbers:
            number = abs(self._numbers[node])
            return {_NUMBER: math.log(number)} if 0 < number < math.inf else None
        if node.op == "variable":
            channel, count = node.value.channel, len(self._model.species)
            size = {channel: 1.0} if channel < count else self._size(self._model.averages[channel - count].integrand)
            return None if size is None else _combined((1, size), (-node.value.order, {_NUMBER: self._log_length}))
        if node.op in _SUMS:
            return self._alike(self._terms(node))
        if node.op in ("min", "max"):
            return self._alike([*self._terms(node.args[0]), *self._terms(node.args[1])])
        a, b = self._size(node.args[0]), self._size(node.args[-1])
        if node.op in ("mul", "div"):
            return None if a is None or b is None else _combined((1, a), (1 if node.op == "mul" else -1, b))
        if node.op in ("abs", "sqrt") or (node.op == "pow" and node.args[1] in self._numbers):
            power = self._numbers[node.args[1]] if node.op == "pow" else 0.5 if node.op == "sqrt" else 1.0
            return None if a is None or not math.isfinite(power) else _combined((power, a))
        if b is not None and node.op not in ("sign", "step"):
            self.demands.append((1.0, b))
        return {}


def _robust_fit(demands: list[tuple[float, _Size]], wanted: Sequence[Any]) -> Floats:
    """The `wanted` unknowns where Σ weight·√(1 + residual²) is least, by iteratively reweighted least squares."""
    keys = dict.fromkeys([_NUMBER, *wanted, *(key for _, size in demands for key in size)])
    columns = {key: i for i, key in enumerate(keys)}
    table = np.zeros((len(demands), len(columns)))
    for row, (_, size) in zip(table, demands, strict=True):
        for key, value in size.items():
            row[columns[key]] = value
    matrix, offsets = table[:, 1:], table[:, 0]
    weights, ridge = np.array([weight for weight, _ in demands]), _RIDGE * np.eye(matrix.shape[1])
    unknowns, residuals = np.zeros(matrix.shape[1]), np.zeros(len(demands))
    for _ in range(_REWEIGHTINGS):
        weighted = matrix.T * (weights / np.hypot(1, residuals))
        before, unknowns = unknowns, np.linalg.solve(weighted @ matrix + ridge, -weighted @ offsets)
        residuals = matrix @ unknowns + offsets
        if np.abs(unknowns - before).max() < _SETTLED:
            break
    return unknowns[: len(wanted)].clip(-_LARGEST_LOGARITHM, _LARGEST_LOGARITHM)


def balanced_sizes(
    model: Model, values: Floats, hints: Floats | None = None, known: Floats | None = None, start: Floats | None = None
) -> Floats:
    """A size for each species. Entries of `hints`, `known` and `start` that are zero or NaN say nothing."""
    demands = _Balances(model, dict(zip(model.parameters, values.tolist(), strict=True))).demands
    for weight, sizes in ((_HINT, hints), (_KNOWN, known), (_START, start)):
        given = enumerate(() if sizes is None else np.abs(sizes))
        demands += [(weight, {i: 1.0, _NUMBER: -math.log(size)}) for i, size in given if 0 < size < math.inf]
    return np.exp(_robust_fit(demands, range(len(model.species))))


def _balanced_rate(model: Model, values: Floats, sizes: Floats) -> float:
    demands = _Balances(model, dict(zip(model.parameters, values.tolist(), strict=True))).demands
    demands += [(_KNOWN, {i: 1.0, _NUMBER: -math.log(abs(size))}) for i, size in enumerate(sizes)]
    return math.exp(-_robust_fit(demands, [_TIME])[0])


@lru_cache(maxsize=32)
def _term_sizes(model: Model) -> Tape:
    """The tape from a state and the parameters to Σ|terms| of the reactions, of the whole rates and of the averages.

    Each species is taken to vary by its own size over the length of the domain.
    """
    count, length = len(model.species), model.domain.extent
    inputs: dict[Input, Expr] = {}
    levels = [variable(key) for key in model.state_keys]
    for channel in range(count + len(model.averages)):
        if channel >= count:
            levels += substitute(magnitudes([model.averages[channel - count].integrand]), inputs)
        inputs |= {key: levels[channel] / length**key.order for key in model.inputs if key.channel == channel}
    outputs = [*substitute(magnitudes([*model.kinetics, *model.rates]), inputs), *levels[count:]]
    return compile_tape(model.rough_means(outputs), [], [*model.state_keys, *model.parameters])


def typical_sizes(model: Model, values: Floats, state: Floats) -> tuple[float, Floats, Floats]:
    """The typical rate at a state without zeros, the size of each average, and that of each instant equation.

    That rate is the median over the species of Σ|terms| / |state|: of the reactions, or of transport if there are none.
    For a model with profiles the state is too rough for a term with an exp, and the rate is then that of the balance.
    """
    tape, count = _term_sizes(model), len(state)
    sizes = np.abs(tape.point_registers(np.concatenate([state, values]))[tape.outputs])
    sizes[: 2 * count] /= np.tile(np.abs(state), 2)
    reactions, rates, averages = np.split(np.where(_is_moderate(sizes), sizes, 0), [count, 2 * count])
    is_steep = model.has_profiles and any(node.op == "exp" for node in ordered(model.kinetics))
    rate = _balanced_rate(model, values, state) if is_steep else lower_median(reactions * model.mass)
    equations = np.select([model.mass > 0, reactions > 0, rates > 0], [1.0, reactions, rates], 1.0)
    return rate or lower_median(rates * model.mass) or 1.0, np.where(averages > 0, averages, 1.0), equations


def lower_median(rates: Floats) -> float:
    """The lower median of the rates that are above zero, or 0 if there is none."""
    rates = np.sort(rates[rates > 0])
    return float(rates[(len(rates) - 1) // 2]) if len(rates) else 0.0


@lru_cache(maxsize=32)
def _numbered_nodes(model: Model) -> tuple[Tape, list[tuple[int, str, list[int]]], list[int]]:
    """A tape of all nodes of the kinetics. The sums and products, their operands and the rates come by number."""
    numbers = {node: i for i, node in enumerate(ordered(model.kinetics))}
    steps = [(i, e.op, [numbers[a] for a in e.args]) for e, i in numbers.items() if e.op in (*_SUMS, "mul", "div")]
    tape = compile_tape(list(numbers), [], [*model.state_keys, *model.parameters])
    return tape, steps, [numbers[rate] for rate in model.kinetics]


def _least_terms(model: Model, values: Floats, sizes: Floats) -> Floats:
    """The size of the least term that is not zero in the kinetics of each species."""
    tape, steps, rates = _numbered_nodes(model)
    value = np.abs(tape.point_registers(np.concatenate([sizes, values]))[tape.outputs]).tolist()
    least = value.copy()
    for node, op, operands in steps:
        if op == "mul":
            least[node] = least[operands[0]] * least[operands[1]]
        elif op != "div":
            least[node] = min([least[i] for i in operands if least[i]], default=0.0)
        elif value[operands[1]]:
            least[node] = least[operands[0]] / value[operands[1]]
    return np.array([least[rate] for rate in rates])


def slowest_rate(model: Model, values: Floats, state: Floats) -> float:
    """The least size of a term of the kinetics over that of its species, which is taken as 1 where it is zero."""
    sizes = np.where(state == 0, 1.0, state)
    rates = _least_terms(model, values, sizes) / np.abs(sizes)
    return float(rates[rates > 0].min(initial=1.0))


def least_term_fraction(model: Model, values: Floats, sizes: Floats) -> float:
    """The least fraction that a term makes up of the kinetics of a species, when the species have these sizes."""
    tape, least = _term_sizes(model), _least_terms(model, values, sizes)
    whole = tape.point_registers(np.concatenate([sizes, values]))[tape.outputs][: len(sizes)]
    return float((least[least > 0] / whole[least > 0]).min(initial=1.0))


@lru_cache(maxsize=32)
def _ratio_tape(model: Model) -> Tape:
    nodes, ratios = ordered(model.kinetics), []
    inner = {operand for node in nodes if node.op in _SUMS for operand in node.args}
    for node in nodes:
        if node.op in ("add", "sub", "min", "max") and node not in inner:
            first, *others = magnitudes(list(node.args if node.op in ("min", "max") else _summands(node)))
            ratios += [other / first for other in others if first is not ZERO]
    state = model.state_keys
    return compile_tape(ratios or [variable(state[0])], [], [*state, *model.parameters])


def term_ratios(model: Model, values: Floats) -> Floats:
    """The model's dimensionless numbers: the ratios between the terms of each sum where every species is 1."""
    tape = _ratio_tape(model)
    ratios = tape.point_registers(np.concatenate([np.ones(len(model.species)), values]))[tape.outputs]
    return ratios[_is_moderate(ratios)]

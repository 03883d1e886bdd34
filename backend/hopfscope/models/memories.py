"""A model with its distributed delays laid out as `Delays` holds them, or replaced by sums of fixed delays."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from hopfscope.delays.memory_kernel import MemoryKernel
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, Expr, evaluate, substitute, total, variable, variables
from hopfscope.expressions.keys import Average, Input, X, Y
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem


def _with_inputs(model: Model, new: Mapping[Input, Expr]) -> Model:
    """The equations and the conditions with other expressions for some inputs. The averages are left as they are."""

    def changed(expressions: Sequence[Expr]) -> tuple[Expr, ...]:
        return tuple(substitute(expressions, new))

    pairs = zip(model.boundary, changed(model.residuals), strict=True)
    return replace(
        model,
        rates=changed(model.rates),
        fluxes=tuple(map(changed, model.fluxes)),
        sources=changed(model.sources),
        boundary=tuple(replace(condition, residual=residual) for condition, residual in pairs),
    )


def with_kernel_shapes(model: Model) -> Model:
    """The model in which the numbers of each `MemoryKernel` take its place among the delays."""
    if not any(isinstance(delay.value, MemoryKernel) for delay in model.delays):
        return model
    rows: list[tuple[Expr, str, object]] = []
    places, memories = [], dict[int, MemoryKernel]()
    for delay, text, place in zip(model.delays, model.delay_texts, model.delay_places, strict=True):
        places.append(len(rows))
        if isinstance(kernel := delay.value, MemoryKernel):
            memories[len(rows)], (mean, *shape) = kernel, kernel.numbers
            rows += [(mean, f"K{len(memories)}", place), *((number, "", None) for number in shape)]
        else:
            rows.append((delay, text, place))
    moved = {key: variable(key._replace(delay=places[key.delay])) for key in model.inputs}
    delays, texts, where = zip(*rows, strict=True)
    integrands = zip(model.averages, substitute(model.integrands, moved), strict=True)
    return replace(
        _with_inputs(model, moved),
        averages=tuple(replace(average, integrand=integrand) for average, integrand in integrands),
        delays=delays,
        delay_texts=texts,
        delay_places=where,
        memories=memories,
    )


class _Sampler:
    """Rewrites the inputs of a model as sums over `count` fixed delays for each kernel, and collects the averages."""

    def __init__(self, model: Model, count: int) -> None:
        self.model, self.count, self.species = model, count, len(model.species)
        self.kept = {old: new for new, old in enumerate(model.fixed_delays)}
        self.averages: list[Average] = []

    def _channel(self, average: Average, delay: int) -> int:
        new = replace(average, integrand=self.rewritten(average.integrand, delay))
        self.averages += [new] * (new not in self.averages)
        return self.species + self.averages.index(new)

    def rewritten(self, expression: Expr, delay: int = 0) -> Expr:
        """With a `delay` of the new model, an expression of the present is taken that long ago."""
        keys = [key for key in variables([expression]) if isinstance(key, Input)]
        return substitute([expression], {key: self.input(key, delay) for key in keys})[0]

    def input(self, key: Input, delay: int = 0) -> Expr:
        if key.delay in self.model.memories:
            first = self.count * list(self.model.memories).index(key.delay)
            nodes, present = range(first, first + self.count), key._replace(delay=0)
            return total(variable(f"<weight {i}>") * self.input(present, len(self.kept) + i) for i in nodes)
        if key.channel < self.species:
            return variable(key._replace(delay=delay or self.kept[key.delay]))
        if not (average := self.model.averages[key.channel - self.species]).is_local:
            return variable(key._replace(channel=self._channel(average, delay)))
        value = self.rewritten(average.integrand, delay)
        for way in (way for way, order in enumerate(key.orders) for _ in range(order)):
            inputs = [own for own in variables([value]) if isinstance(own, Input) and not self._is_mean(own)]
            slopes = {own: variable(own.differentiated(way)) for own in inputs}
            (value,) = directional([value], slopes | {(X, Y)[way]: ONE})
        return value

    def _is_mean(self, key: Input) -> bool:
        return key.channel >= self.species and self.averages[key.channel - self.species].kernel is None


@lru_cache(maxsize=32)
def sampled_model(model: Model, count: int) -> Model:
    """Each distributed delay as a sum of so many fixed ones. Their ages, and then their weights, are parameters."""
    sampler, nodes = _Sampler(model, count), range(count * len(model.memories))
    used = variables([*model.rates, *model.flux_components, *model.sources, *model.residuals])
    ages, kept = [f"<age {i}>" for i in nodes], model.fixed_delays
    return replace(
        _with_inputs(model, {key: sampler.input(key) for key in used if isinstance(key, Input)}),
        averages=tuple(sampler.averages),
        parameters=(*model.parameters, *ages, *(f"<weight {i}>" for i in nodes)),
        delays=(*(model.delays[j] for j in kept), *map(variable, ages)),
        delay_texts=(*(model.delay_texts[j] for j in kept), *ages),
        delay_places=(*(model.delay_places[j] for j in kept), *[None] * len(ages)),
        memories={},
    )


def sampled_problem(problem: Problem) -> Problem:
    """The problem whose kernels are read by their Gauss rules of `memory_nodes` ages."""
    model, count = problem.model, problem.memory_nodes
    if not model.memories:
        return problem
    rules = np.zeros((2, len(model.memories), count))
    delays = model.delays_with(evaluate(model.delays, problem.named))
    for rule, term in zip(rules.swapaxes(0, 1), model.memories, strict=True):
        ages, weights = delays.quadrature(term, 2 * count - 1)
        rule[0], rule[1, : len(weights)] = ages, weights
    return replace(problem, model=sampled_model(model, count), values=np.append(problem.values, rules))

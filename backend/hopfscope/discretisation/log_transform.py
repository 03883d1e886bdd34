"""The coordinates w in which solutions are expanded, and the model's equations in them.

A density is u = e^w: it stays positive, and keeps its relative accuracy however low it dips. Any other species is
u = scale·w. In both cases w′ = rate / (du/dw).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats, Range
from hopfscope.discretisation.transport import drained_by_transport
from hopfscope.expressions.calculus import nonzero_partials
from hopfscope.expressions.expression import ONE, Expr, apply, ordered, substitute, variable, variables
from hopfscope.expressions.keys import Input, T
from hopfscope.expressions.tape import Tape, compile_tape
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem
from hopfscope.numerics.generic import GENERIC_FRACTION

SMALLEST_SCALE = 0.25
"""The species are of order 1, so one that is far smaller than this in a solution merely happens to be near zero."""


def read_by_kernels(model: Model) -> NDArray[np.bool_]:
    """The species whose coordinates a memory kernel averages. They take no logarithm, whose mean is not theirs.

    With a nonlinear integrand there are none, since every kernel is then read at fixed ages.
    """
    terms = () if model.has_nonlinear_memory else model.memories
    return np.isin(range(len(model.species)), [species for term in terms for species in model.remembered(term)])


@dataclass(frozen=True, eq=False)
class LogTransform:
    logarithmic: NDArray[np.bool_]
    scales: Floats

    @classmethod
    def around(cls, problem: Problem, vary: Range, values: Floats) -> "LogTransform":
        """The transform for solutions that resemble values[species, sample]."""
        drained = drained_by_transport(problem.changed({vary.name: float(vary.at(GENERIC_FRACTION))}))
        logarithmic = problem.densities & ~drained & ~read_by_kernels(problem.model) & (values.min(axis=1) > 0)
        return cls(logarithmic, np.maximum(np.abs(values).max(axis=1), SMALLEST_SCALE))

    def values(self, w: Floats) -> Floats:
        """The species u[species, …] at the coordinates w."""
        return np.array([np.exp(row) if log else scale * row for row, log, scale in self._by_species(w)])

    def slopes(self, w: Floats) -> Floats:
        """The derivatives du/dw."""
        return np.array([np.exp(row) if log else np.full_like(row, scale) for row, log, scale in self._by_species(w)])

    def coordinates(self, u: Floats) -> Floats:
        """The inverse of `values`."""
        return np.array([np.log(row) if log else row / scale for row, log, scale in self._by_species(u)])

    def _by_species(self, rows: Floats) -> list[tuple[Floats, bool, float]]:
        return list(zip(rows, self.logarithmic, self.scales, strict=True))


@dataclass(frozen=True)
class PointwiseStage:
    """Pointwise functions of some inputs: the integrand of one average, or the rates of all species."""

    inputs: tuple[Input, ...]
    """The tapes of a forced model take the time after these."""
    values: Tape
    slopes: Tape
    entries: tuple[tuple[int, Input], ...]
    """Which function is differentiated, and by which input, in each output of `slopes`."""


def _stage(functions: Sequence[Expr], fixed: Sequence[object], is_forced: bool) -> PointwiseStage:
    inputs = tuple(sorted({key for key in variables(functions) if isinstance(key, Input)} | {Input(0)}))
    slopes = nonzero_partials(functions, inputs)
    varying = [*inputs, *[T] * is_forced]
    tapes = compile_tape(functions, varying, fixed), compile_tape(list(slopes.values()), varying, fixed)
    return PointwiseStage(inputs, *tapes, tuple(slopes))


def _exponential(key: Input) -> Expr:
    """The derivative of e^w that `key` names."""
    plain = Input(key.channel, key.delay)
    slopes = [variable(plain.differentiated(way)) for way, count in enumerate(key.orders) for _ in range(count)]
    value = apply("exp", variable(plain))
    if key.order == 2:
        return value * (variable(key) + slopes[0] * slopes[1])
    return value * slopes[0] if slopes else value


def _per_capita(rate: Expr, density: Expr) -> Expr:
    """The quotient, cancelled in each term that has the density as a factor, so that it holds where that underflows."""
    cancelled = {density: ONE}
    for node in ordered([rate]):
        if not any(operand in cancelled for operand in node.args):
            continue
        first, last = node.args[0], node.args[-1]
        if node.op in ("add", "sub", "neg"):
            cancelled[node] = apply(node.op, *(cancelled.get(operand, operand / density) for operand in node.args))
        elif node.op in ("mul", "div") and first in cancelled:
            cancelled[node] = apply(node.op, cancelled[first], last)
        elif node.op == "mul":
            cancelled[node] = first * cancelled[last]
        elif node.op == "pow" and first is density and last.op == "constant" and last.value >= 1:
            cancelled[node] = density ** (last.value - 1)
    return cancelled.get(rate, rate / density)


@lru_cache(maxsize=32)
def transformed_stages(model: Model, logarithmic: tuple[bool, ...]) -> tuple[PointwiseStage, ...]:
    """The stages of the averages in order, and then that of the rates w′. The parameters and the scales are fixed."""
    scales = [("scale", i) for i in range(len(model.species))]
    u = {
        key: _exponential(key) if logarithmic[key.channel] else variable(scales[key.channel]) * variable(key)
        for key in model.inputs
        if key.channel < len(model.species)
    }
    rates = [
        _per_capita(rate, _exponential(Input(i))) if logarithmic[i] else rate / variable(scales[i])
        for i, rate in enumerate(substitute(model.rates, u))
    ]
    integrands = [[integrand] for integrand in substitute(model.integrands, u)]
    return tuple(_stage(functions, [*model.parameters, *scales], model.is_forced) for functions in [*integrands, rates])

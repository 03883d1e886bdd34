"""The weight of a distributed delay as a model writes it, and the kind of delay that it is.

A weight K(r) is a function of the age r past the start of its integral. It is written as a sum of masses, each times a
density. Powers of r times exponentials over an endless range are gamma densities, and a constant over a finite range is
a window. Any other weight is given by its moments on panels.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from hopfscope.delays.panelling import DIVERGES, Panelling, SignChange, Spans, UnservedKernel, fit_panels
from hopfscope.delays.transforms import DelayKind
from hopfscope.expressions.collecting import PowerProduct, collected, linear_parts
from hopfscope.expressions.expression import ONE, ZERO, Expr, apply, evaluate, ordered, variables
from hopfscope.expressions.keys import AGE

_MOST_TERMS = 12
"""A weight is multiplied out into at most so many terms."""


@dataclass(frozen=True)
class MemoryKernel:
    """The density of one distributed delay, in expressions of the parameters and in the user's unit of time."""

    kind: DelayKind
    start: Expr
    """The least age."""
    width: Expr | None
    """How far the ages go past that, unless they are endless."""
    shape: Expr = ZERO
    rate: Expr = ZERO
    """A gamma density is proportional to r^(shape − 1)·e^(−rate·r)."""
    panelling: Panelling | None = None
    text: str = field(default="", compare=False)
    """The integral as it was written."""

    @property
    def numbers(self) -> list[Expr]:
        """The mean and the shape that `Delays` holds. They are times, and one is negative if the kernel is faulty."""
        lag = [] if self.start.op == "constant" else [self.start]
        if self.panelling:
            return self.panelling.numbers(self.start)
        if self.width is not None:
            return [self.start + self.width / 2, self.width / 2, *lag]
        scale = PowerProduct.of(self.rate).raised(-ONE)
        spread = scale.times(PowerProduct.of(self.shape)).expression
        is_hidden = self.start is not ZERO and self.shape.op != "constant"
        return [self.start + spread, scale.expression, self.start, *[spread] * is_hidden]

    @property
    def parameters(self) -> list[str]:
        weight = [self.panelling.weight] if self.panelling else []
        return [
            key for key in variables([self.start, self.width or ZERO, self.shape, self.rate, *weight]) if key != AGE
        ]

    def later(self, delay: Expr) -> "MemoryKernel":
        return replace(self, start=collected(self.start + delay))

    def fault(self, named: Mapping[str, float]) -> str | None:
        """What is wrong with the integral at these values of the parameters, as the end of a sentence."""
        start, width, shape, rate = evaluate([self.start, self.width or ZERO, self.shape, self.rate], named)
        if not 0 <= start < np.inf:
            return f"begins at the age {start:g}. No age may be negative, as a model cannot look into the future."
        if not 0 <= width < np.inf:
            return f"is over a range of length {width:g}. Its upper limit must not be below its lower one."
        if self.kind == DelayKind.GAMMA and not rate > 0:
            return f"{DIVERGES}: its kernel does not decay, since the rate in its exponential is {rate + 0.0:g}."
        if self.kind == DelayKind.GAMMA and not shape > 0:
            return f"{DIVERGES} at its first age, where its kernel has the power {shape - 1:g}. That must be above -1."
        return self.panelling.fault(named) if self.panelling else None


class _GammaTerm(NamedTuple):
    """factor · r^power · e^(−rate·r)"""

    factor: PowerProduct
    power: Expr = ZERO
    rate: Expr = ZERO

    def times(self, other: "_GammaTerm") -> "_GammaTerm":
        sums = collected(self.power + other.power), collected(self.rate + other.rate)
        return _GammaTerm(self.factor.times(other.factor), *sums)

    def raised(self, power: Expr) -> "_GammaTerm":
        return _GammaTerm(self.factor.raised(power), collected(self.power * power), collected(self.rate * power))


def _terms_of(node: Expr, parts: list[list[_GammaTerm] | None]) -> list[_GammaTerm] | None:
    """The terms of a node that holds the age, from those of its operands."""
    if line := linear_parts(node, AGE):
        return [
            _GammaTerm(PowerProduct.of(own), power)
            for own, power in zip(line, (ZERO, ONE), strict=True)
            if own is not ZERO
        ]
    first, last, power = parts[0], parts[-1], node.args[-1]
    if node.op == "exp" or (node.op == "pow" and AGE not in variables(node.args[:1])):
        line = linear_parts(power if node.op == "exp" else power * apply("log", node.args[0]), AGE)
        return [_GammaTerm(PowerProduct.of(apply("exp", line[0])), ZERO, collected(-line[1]))] if line else None
    if first is None or last is None:
        return None
    if node.op in ("add", "sub", "neg"):
        signed = last if node.op == "add" else [term.times(_GammaTerm(PowerProduct(-1, {}))) for term in last]
        return first * (node.op != "neg") + signed
    if node.op == "mul" or (node.op == "div" and len(last) == 1):
        return [a.times(b if node.op == "mul" else b.raised(-ONE)) for a, b in product(first, last)]
    if len(first) == 1 and (node.op == "sqrt" or (node.op == "pow" and AGE not in variables([power]))):
        return [first[0].raised(power if node.op == "pow" else ONE / 2)]
    if node.op == "pow" and power.op == "constant" and power.value in (2, 3):
        squares = [a.times(b) for a, b in product(first, first)]
        return squares if power.value == 2 else [a.times(b) for a, b in product(squares, first)]
    return None


def _gamma_terms(weight: Expr) -> list[_GammaTerm] | None:
    known: dict[Expr, list[_GammaTerm] | None] = {}
    aged: set[Expr] = set()
    for node in ordered([weight]):
        if node.value == AGE or aged.intersection(node.args):
            aged.add(node)
            terms = _terms_of(node, [known[operand] for operand in node.args])
            known[node] = terms if terms is None or len(terms) <= _MOST_TERMS else None
        else:
            known[node] = [_GammaTerm(PowerProduct.of(node))]
    return known[weight]


def _gamma_mass(term: _GammaTerm, shape: Expr) -> Expr:
    """factor·Γ(p)/rate^p, in which the normalisation of a density cancels before it can overflow."""
    whole = apply("gamma", shape)
    if whole.op == "constant" and not math.isfinite(whole.value):
        raise UnservedKernel(f"has the shape {shape.value:g}, whose factorial overflows. Make the shape a parameter.")
    return (
        term.factor.times(PowerProduct.of(whole)).times(PowerProduct.of(term.rate).raised(collected(-shape))).expression
    )


def _one_signed_parts(weight: Expr) -> list[Expr]:
    """Terms that add up to the weight: its sums are multiplied out, and a sine is (1 + sin) − 1."""
    known: dict[Expr, list[Expr]] = {}
    for node in ordered([weight]):
        known[node], parts = [node], [known[operand] for operand in node.args]
        if AGE not in variables([node]):
            continue
        if node.op in ("add", "sub", "neg"):
            known[node] = parts[0] * (node.op != "neg") + [part if node.op == "add" else -part for part in parts[-1]]
        elif node.op in ("mul", "div"):
            others = parts[1] if node.op == "mul" else node.args[1:]
            known[node] = [apply(node.op, a, b) for a, b in product(parts[0], others)]
        elif node.op in ("sin", "cos"):
            known[node] = [1 + node, -ONE]
        known[node] = known[node] if len(known[node]) <= _MOST_TERMS else [node]
    return known[weight]


def memory_kernels(weight: Expr, start: Expr, width: Expr | None, spans: Spans) -> list[tuple[Expr, MemoryKernel]]:
    """The masses and the densities that add up to a weight. Panels are fitted to parameters within the `spans`."""
    terms = _gamma_terms(weight)
    if terms is not None and width is not None and AGE not in variables([weight]):
        return [(PowerProduct.of(weight * width).expression, MemoryKernel(DelayKind.WINDOW, start, width))]
    if terms is not None and width is None:
        shapes = [collected(term.power + 1) for term in terms]
        numbers = [own for term, shape in zip(terms, shapes, strict=True) for own in (term.rate, shape)]
        # Terms that diverge one by one may still have a sum that does not.
        if all(own.value > 0 for own in numbers if own.op == "constant"):
            return [
                (_gamma_mass(term, shape), MemoryKernel(DelayKind.GAMMA, start, None, shape, term.rate))
                for term, shape in zip(terms, shapes, strict=True)
            ]
    try:
        panelling = fit_panels(weight, width, spans)
    except SignChange:
        if len(parts := _one_signed_parts(weight)) == 1:
            raise
        return [pair for part in parts for pair in memory_kernels(part, start, width, spans)]
    kind = DelayKind.TRUNCATED if width is None else DelayKind.PANELS
    return [(panelling.mass, MemoryKernel(kind, start, width, panelling=panelling))]

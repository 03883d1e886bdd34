"""Sums and products with like parts collected, so that p − 1 + 1 is p and a^p/a^p is 1."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, apply, constant, ordered, substitute, variables

_CANCELLED = 1e-15
"""A sum of numbers below this fraction of their sizes is 0."""
_NEARLY_ONE = 1e-12
"""A product of powers and factorials that is this near to 1 was meant to be 1."""


def _rebuilt(terms: dict[Expr, float]) -> Expr:
    result = ZERO
    for term, factor in sorted(terms.items(), key=lambda item: item[1] < 0):
        result = result + factor * term if factor > 0 else result - -factor * term
    return result


def collected(root: Expr) -> Expr:
    """The expression in which every sum holds each term once."""
    sums: dict[Expr, dict[Expr, float]] = {}
    for node in ordered([root]):
        parts = [sums[operand] for operand in node.args]
        numbers = [part.get(ONE, 0.0) if set(part) <= {ONE} else None for part in parts]
        if node.op == "constant":
            scaled = [({ONE: 1.0}, node.value)]
        elif node.op in ("add", "sub", "neg"):
            scaled = list(zip(parts, {"add": (1, 1), "sub": (1, -1), "neg": (-1,)}[node.op], strict=True))
        elif node.op == "mul" and numbers[0] is not None:
            scaled = [(parts[1], numbers[0])]
        elif node.op in ("mul", "div") and numbers[1]:
            scaled = [(parts[0], numbers[1] if node.op == "mul" else 1 / numbers[1])]
        else:
            new = apply(node.op, *map(_rebuilt, parts)) if parts else node
            scaled = [({ONE: 1.0}, new.value) if new.op == "constant" else ({new: 1.0}, 1.0)]
        sums[node] = {}
        for term in dict.fromkeys(term for part, _ in scaled for term in part):
            shares = [factor * part.get(term, 0.0) for part, factor in scaled]
            if not abs(sum(shares)) <= _CANCELLED * sum(map(abs, shares)) < math.inf:
                sums[node][term] = sum(shares)
    return _rebuilt(sums[root])


def linear_parts(root: Expr, key: Hashable) -> tuple[Expr, Expr] | None:
    """The intercept and the slope, if the expression is written as a linear function of one variable."""
    varying: set[Expr] = set()
    for node in ordered([root]):
        if (node.op == "variable" and node.value == key) or varying.intersection(node.args):
            varying.add(node)
            if node.op not in ("variable", "add", "sub", "neg", "mul", "div"):
                return None
    (slope,) = directional([root], {key: ONE})
    return None if key in variables([slope]) else (collected(substitute([root], {key: ZERO})[0]), collected(slope))


class PowerProduct(NamedTuple):
    """sign · Π base^exponent, whose bases are taken to be positive."""

    sign: int
    exponents: dict[Expr, Expr]

    @classmethod
    def of(cls, root: Expr) -> "PowerProduct":
        known: dict[Expr, PowerProduct] = {}
        for node in ordered([root]):
            parts = [known[operand] for operand in node.args]
            if node.op in ("mul", "div"):
                known[node] = parts[0].times(parts[1] if node.op == "mul" else parts[1].raised(-ONE))
            elif node.op in ("pow", "sqrt"):
                known[node] = parts[0].raised(node.args[1] if node.op == "pow" else constant(0.5))
            elif node.op == "neg":
                known[node] = parts[0]._replace(sign=-parts[0].sign)
            elif node.op == "constant" and node.value < 0:
                known[node] = cls(-1, {-node: ONE})
            else:
                known[node] = cls(1, {node: ONE})
        return known[root]

    def times(self, other: "PowerProduct") -> "PowerProduct":
        bases = self.exponents | other.exponents
        sums = {base: collected(self.exponents.get(base, ZERO) + other.exponents.get(base, ZERO)) for base in bases}
        return PowerProduct(self.sign * other.sign, sums)

    def raised(self, power: Expr) -> "PowerProduct":
        if self.sign < 0 and not (power.op == "constant" and power.value % 1 == 0):
            return PowerProduct(1, {self.expression: power})
        sign = -1 if self.sign < 0 and power.value % 2 else 1
        return PowerProduct(sign, {base: collected(own * power) for base, own in self.exponents.items()})

    @property
    def expression(self) -> Expr:
        above, below, logarithm, number = ONE, ONE, 0.0, 1.0
        for base, power in self.exponents.items():
            if base.op == power.op == "constant":
                with np.errstate(all="ignore"):
                    logarithm += power.value * np.log(base.value) if power.value else 0.0
                    number *= (base**power).value
            elif power.op == "neg" or (power.op == "constant" and power.value < 0):
                below *= base**-power
            elif base is not ONE:
                above *= base**power
        number = number if 0 < number < math.inf else apply("exp", logarithm).value
        return self.sign * (1.0 if abs(number - 1) < _NEARLY_ONE else number) * above / below

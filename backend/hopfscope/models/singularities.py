"""Quotients that are 0/0 at one point but smooth through it, such as the rates of Hodgkin and Huxley.

Near z = 0 the quotient z/(exp(z) − 1) loses its digits, and its derivatives lose theirs far sooner. Where one side of a
fraction has a factor g(z) with g(0) = 0 and the other a multiple of z, both are replaced by a form of g(z)/z that is
accurate everywhere.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import mul

from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, apply, ordered, variables
from hopfscope.expressions.monomials import expanded
from hopfscope.models.model import Model

_RADIUS = 0.03
"""For smaller |z| the series is exact to rounding. For larger, a third derivative of g(z)/z loses at most 7 digits."""
_MOST_FACTORS = 24
"""A longer product is not looked into, as one built from nested functions can have millions of factors."""

_SERIES = {
    "exp": [1 / math.factorial(k + 1) for k in range(9)],
    "log": [(-1) ** k / (k + 1) for k in range(11)],
    "sin": [1, 0, -1 / 6, 0, 1 / 120, 0, -1 / 5040, 0, 1 / 362880],
    "sinh": [1, 0, 1 / 6, 0, 1 / 120, 0, 1 / 5040, 0, 1 / 362880],
    "tan": [1, 0, 1 / 3, 0, 2 / 15, 0, 17 / 315, 0, 62 / 2835],
    "tanh": [1, 0, -1 / 3, 0, 2 / 15, 0, -17 / 315, 0, 62 / 2835],
    "atan": [1, 0, -1 / 3, 0, 1 / 5, 0, -1 / 7, 0, 1 / 9],
}
"""The Taylor coefficients of g(z)/z, where "exp" stands for exp(z) − 1 and "log" for log(1 + z)."""


def _factors(node: Expr) -> tuple[list[Expr], list[Expr]]:
    """The factors of the numerator and those of the denominator."""
    sides: tuple[list[Expr], list[Expr]] = ([], [])
    stack = [(node, 0)]
    while stack:
        factor, side = stack.pop()
        if factor.op in ("mul", "div") and len(stack) + sum(map(len, sides)) < _MOST_FACTORS:
            stack += [(factor.args[1], side ^ (factor.op == "div")), (factor.args[0], side)]
        elif factor.op == "neg":
            sides[side].append(-ONE)
            stack.append((factor.args[0], side))
        else:
            sides[side].append(factor)
    return sides


def _vanishing(factor: Expr) -> tuple[str, Expr, float] | None:
    """The name of g, z and the sign, if the factor is ±g(z)."""
    if factor.op in ("add", "sub"):
        first, second = factor.args[0], factor.args[1] if factor.op == "add" else -factor.args[1]
        for term, number in ((first, second), (second, first)):
            sign, bare = (-1.0, -term) if term.op == "neg" else (1.0, term)
            if bare.op == "exp" and number.op == "constant" and number.value == -sign:
                return "exp", bare.args[0], sign
    if factor.op in _SERIES and factor.op != "exp":
        return factor.op, factor.args[0] - 1 if factor.op == "log" else factor.args[0], 1.0
    return None


def _ratio(factor: Expr, z: Expr) -> Expr | None:
    """factor/z, if both are linear in some variable and vanish together."""
    for key in variables([z]):
        slopes = directional([factor, z], {key: ONE})
        if ZERO not in slopes and key not in variables(slopes):
            try:
                if not expanded([factor * slopes[1] - z * slopes[0]], {})[0]:
                    return slopes[0] / slopes[1]
            except ArithmeticError:
                return None
    return None


def _quotient(name: str, z: Expr, value: Expr) -> Expr:
    """g(z)/z from value = g(z): the mean of that quotient and of its series, with the weights z¹⁶ and `_RADIUS`¹⁶."""
    series = reduce(lambda higher, coefficient: higher * z + coefficient, _SERIES[name][::-1], ZERO)
    scaled = z / _RADIUS
    return (scaled**15 * value / _RADIUS + series) / (scaled**16 + 1)


def _regular(node: Expr) -> Expr:
    sides = _factors(node)
    for own, other in (sides, sides[::-1]):
        for i, factor in enumerate(own):
            if (found := _vanishing(factor)) is None:
                continue
            name, z, sign = found
            for j, partner in enumerate(other):
                if (ratio := _ratio(partner, z)) is not None:
                    own[i], other[j] = sign * _quotient(name, z, sign * factor), ratio
                    return reduce(mul, sides[0], ONE) / reduce(mul, sides[1], ONE)
    return node


def _regularised(roots: Sequence[Expr]) -> list[Expr]:
    """The same functions, continued through their removable singularities."""
    new: dict[Expr, Expr] = {}
    for node in ordered(roots):
        rebuilt = apply(node.op, *(new[operand] for operand in node.args)) if node.args else node
        new[node] = _regular(rebuilt) if rebuilt.op in ("mul", "div") else rebuilt
    return [new[root] for root in roots]


def without_removable_singularities(model: Model) -> Model:
    integrands, residuals = _regularised(model.integrands), _regularised(model.residuals)
    return replace(
        model,
        rates=tuple(_regularised(model.rates)),
        fluxes=tuple(tuple(_regularised(along)) for along in model.fluxes),
        sources=tuple(_regularised(model.sources)),
        boundary=tuple(replace(one, residual=e) for one, e in zip(model.boundary, residuals, strict=True)),
        averages=tuple(replace(a, integrand=e) for a, e in zip(model.averages, integrands, strict=True)),
    )

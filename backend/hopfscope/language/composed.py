"""The functions of the language that are written in terms of others."""

import math
from collections.abc import Callable

from hopfscope.expressions.expression import Expr, apply, constant


def _root(radicand: Expr, index: Expr) -> Expr:
    """An odd root of a negative number is negative."""
    if index.op == "constant" and index.value % 2 == 1:
        return apply("sign", radicand) * apply("abs", radicand) ** (1 / index)
    return radicand ** (1 / index)


COMPOSED: dict[str, Callable[..., Expr]] = {
    "ln": lambda a: apply("log", a),
    "log10": lambda a: apply("log", a) / math.log(10),
    "log2": lambda a: apply("log", a) / math.log(2),
    "log1p": lambda a: apply("log", 1 + a),
    "expm1": lambda a: apply("exp", a) - 1,
    "clip": lambda a, low, high: apply("min", apply("max", a, low), high),
    "cot": lambda a: apply("cos", a) / apply("sin", a),
    "coth": lambda a: 1 / apply("tanh", a),
    "cbrt": lambda a: _root(a, constant(3)),
    "nthroot": _root,
    "power": lambda a, b: apply("exp", b) if a is constant(math.e) else a**b,
}

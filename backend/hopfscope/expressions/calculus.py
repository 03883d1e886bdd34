"""Exact derivatives of expression graphs."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hopfscope.expressions.expression import ONE, ZERO, Expr, apply, ordered

# f′(a), given a and the node f(a) itself. At a kink the slope is the mean of the two one-sided ones,
# and at a jump it is that of either side.
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "exp": lambda a, f: f,
    "log": lambda a, f: 1 / a,
    "sqrt": lambda a, f: 0.5 / f,
    "sin": lambda a, f: apply("cos", a),
    "cos": lambda a, f: -apply("sin", a),
    "tan": lambda a, f: 1 + f * f,
    "sinh": lambda a, f: apply("cosh", a),
    "cosh": lambda a, f: apply("sinh", a),
    "tanh": lambda a, f: 1 - f * f,
    "atan": lambda a, f: 1 / (1 + a * a),
    "abs": lambda a, f: apply("sign", a),
    "sign": lambda a, f: ZERO,
    "step": lambda a, f: ZERO,
    "asin": lambda a, f: 1 / apply("sqrt", (1 - a) * (1 + a)),
    "acos": lambda a, f: -1 / apply("sqrt", (1 - a) * (1 + a)),
    "sech": lambda a, f: -f * apply("tanh", a),
    "erf": lambda a, f: 2 / math.sqrt(math.pi) * apply("exp", -a * a),
    "gamma": lambda a, f: f * apply("polygamma", 0, a),
}


def _chain(node: Expr, da: Expr, db: Expr) -> Expr:
    """The change in `node` when its first and last operands change by `da` and `db`."""
    a, b = node.args[0], node.args[-1]
    match node.op:
        case "add" | "sub":
            return apply(node.op, da, db)
        case "neg":
            return -da
        case "mul":
            return da * b + a * db
        case "div":
            return (da - node * db) / b
        case "pow":
            return b * a ** (b - 1) * da + node * apply("log", a) * db
        case "max" | "min":
            first = 0.5 + 0.5 * apply("sign", a - b if node.op == "max" else b - a)
            return first * da + (1 - first) * db
        case "polygamma":
            return apply("polygamma", a + 1, b) * db
        case "besselj":
            return 0.5 * (apply("besselj", a - 1, b) - apply("besselj", a + 1, b)) * db
    return _SLOPES[node.op](a, node) * da


def directional(roots: Sequence[Expr], direction: Mapping[Any, Expr]) -> list[Expr]:
    """Σ_v ∂root/∂v · direction[v] for each root: forward differentiation, one pass over the graph.

    The direction may hold new variables, so that applying this two or three times gives the multilinear forms
    B(p, q) and C(p, q, r) without ever forming a tensor.
    """
    change: dict[Expr, Expr] = {}
    for node in ordered(roots):
        if not node.args:
            change[node] = direction.get(node.value, ZERO) if node.op == "variable" else ZERO
            continue
        da, db = change[node.args[0]], change[node.args[-1]]
        change[node] = ZERO if da is ZERO and db is ZERO else _chain(node, da, db)
    return [change[root] for root in roots]


def jacobian(roots: Sequence[Expr], keys: Sequence[Any]) -> list[list[Expr]]:
    """∂roots[i]/∂keys[j] as rows. An entry that vanishes structurally is `ZERO`."""
    columns = [directional(roots, {key: ONE}) for key in keys]
    return [[column[i] for column in columns] for i in range(len(roots))]


def nonzero_partials(roots: Sequence[Expr], keys: Sequence[Any]) -> dict[tuple[int, Any], Expr]:
    """The entries of the Jacobian that do not vanish structurally, row by row, under (index of the root, key)."""
    rows = jacobian(roots, keys)
    return {(i, key): e for i, row in enumerate(rows) for key, e in zip(keys, row, strict=True) if e is not ZERO}

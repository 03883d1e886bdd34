"""Expressions as a graph in which equal subexpressions are one node.

A derivative then adds a few nodes per node, however deeply functions are nested, so the time and memory of
differentiating are bounded by the size of the model. Numbers are floats throughout: nothing is computed exactly.
"""

import math
import operator
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from scipy import special

OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": np.divide,
    "neg": operator.neg,
    "pow": np.power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "atan": np.arctan,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "sign": np.sign,
    "step": lambda a: np.heaviside(a, 1.0),
    "asin": np.arcsin,
    "acos": np.arccos,
    "sech": lambda a: 1 / np.cosh(a),
    "erf": special.erf,
    "gamma": special.gamma,
    # The first operand of these two is their order, which is a constant.
    "polygamma": special.polygamma,
    "besselj": special.jv,
}


class Expr:
    """A constant, a variable, or an operation on other nodes. Equal expressions are the same object."""

    __slots__ = ("__weakref__", "args", "op", "value")
    op: str
    args: tuple["Expr", ...]
    value: Any
    """The number of a constant, or the key of a variable."""

    def __add__(self, other: "Expr | float") -> "Expr":
        return apply("add", self, other)

    def __radd__(self, other: float) -> "Expr":
        return apply("add", other, self)

    def __sub__(self, other: "Expr | float") -> "Expr":
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> "Expr":
        return apply("sub", other, self)

    def __mul__(self, other: "Expr | float") -> "Expr":
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> "Expr":
        return apply("mul", other, self)

    def __truediv__(self, other: "Expr | float") -> "Expr":
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> "Expr":
        return apply("div", other, self)

    def __pow__(self, other: "Expr | float") -> "Expr":
        return apply("pow", self, other)

    def __neg__(self) -> "Expr":
        return apply("neg", self)

    def __repr__(self) -> str:
        return f"{self.op}{self.args}" if self.args else repr(self.value)


_nodes: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()
_interning = threading.Lock()


def _node(op: str, args: tuple[Expr, ...] = (), value: Any = None) -> Expr:
    key = (op, args, type(value), value)
    with _interning:
        node = _nodes.get(key)
        if node is None:
            node = _nodes[key] = Expr()
            node.op, node.args, node.value = op, args, value
    return node


def constant(value: float) -> Expr:
    return _node("constant", value=float(value))


def variable(key: Hashable) -> Expr:
    return _node("variable", value=key)


ZERO, ONE = constant(0), constant(1)


def apply(op: str, *operands: Expr | float) -> Expr:
    """The node op(operands), with constants folded and the zeros and ones of differentiation removed."""
    args = tuple(a if isinstance(a, Expr) else constant(a) for a in operands)
    if all(a.op == "constant" for a in args):
        with np.errstate(all="ignore"):
            return constant(OPERATIONS[op](*(a.value for a in args)))
    a, b = args[0], args[-1]
    if op == "neg" and a.op == "neg":
        return a.args[0]
    if (op in ("mul", "div") and a is ZERO) or (op == "mul" and b is ZERO) or (op == "sub" and a is b):
        return ZERO
    if (op in ("add", "sub") and b is ZERO) or (op in ("mul", "div", "pow") and b is ONE):
        return a
    if (op == "add" and a is ZERO) or (op == "mul" and a is ONE):
        return b
    if op == "sub" and a is ZERO:
        return -b
    if op == "pow" and b is ZERO:
        return ONE
    return _node(op, args)


def total(terms: Iterable[Expr]) -> Expr:
    return sum(terms, ZERO)


def ordered(roots: Iterable[Expr]) -> list[Expr]:
    """Every node below `roots` once, each after its operands."""
    done: dict[Expr, None] = {}
    stack = list(roots)[::-1]
    while stack:
        for operand in stack[-1].args:
            if operand not in done:
                stack.append(operand)
                break
        else:
            done[stack.pop()] = None
    return list(done)


def variables(roots: Iterable[Expr]) -> list[Any]:
    """The keys of the variables on which `roots` depend."""
    return [node.value for node in ordered(roots) if node.op == "variable"]


def substitute(roots: Sequence[Expr], replacements: Mapping[Any, Expr]) -> list[Expr]:
    """`roots` with the variables whose keys are in `replacements` replaced, all at once."""
    new: dict[Expr, Expr] = {}
    for node in ordered(roots):
        if node.args:
            new[node] = apply(node.op, *(new[a] for a in node.args))
        else:
            new[node] = replacements.get(node.value, node) if node.op == "variable" else node
    return [new[root] for root in roots]


def evaluate(roots: Sequence[Expr], values: Mapping[Any, Any]) -> list[Any]:
    """The values of `roots` in plain numpy, broadcasting. This is the reference for the compiled tape."""
    known: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for node in ordered(roots):
            if node.args:
                known[node] = OPERATIONS[node.op](*(known[a] for a in node.args))
            else:
                known[node] = values[node.value] if node.op == "variable" else node.value
    return [known[root] for root in roots]


def is_finite(root: Expr) -> bool:
    """Whether no constant in the expression is infinite or undefined."""
    return all(math.isfinite(node.value) for node in ordered([root]) if node.op == "constant")

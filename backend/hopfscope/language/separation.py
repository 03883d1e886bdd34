"""The integrand of a distributed delay as a sum of products: the present, a weight of the age, and the past."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

from hopfscope.expressions.expression import ONE, Expr, apply, ordered
from hopfscope.expressions.keys import AGE, Input, T, X, Y

_MOST_PRODUCTS = 24


class Separated(NamedTuple):
    """present · weight · past"""

    present: Expr = ONE
    weight: Expr = ONE
    past: Expr = ONE

    def joined(self, op: str, other: "Separated") -> "Separated":
        return Separated(*(apply(op, a, b) for a, b in zip(self, other, strict=True)))


def _products(node: Expr, parts: list[list[Separated]]) -> list[Separated] | None:
    first, last = parts[0], parts[-1]
    if node.op in ("add", "sub", "neg"):
        signed = last if node.op == "add" else [own._replace(present=-own.present) for own in last]
        return first * (node.op != "neg") + signed
    if node.op == "mul" or (node.op == "div" and len(last) == 1):
        return [a.joined(node.op, b) for a, b in product(first, last)]
    if node.op == "pow" and node.args[1].op == "constant" and node.args[1].value in (2, 3):
        squares = [a.joined("mul", b) for a, b in product(first, first)]
        return squares if node.args[1].value == 2 else [a.joined("mul", b) for a, b in product(squares, first)]
    return None


def separated(integrand: Expr, is_past: Callable[[Input], bool]) -> list[Separated] | None:
    """None if the age, the past and the present are tied in another way than by sums and products."""
    holds: dict[Expr, set[str]] = {}
    known: dict[Expr, list[Separated] | None] = {}
    for node in ordered([integrand]):
        holds[node] = own = {role for operand in node.args for role in holds[operand]}
        if isinstance(node.value, Input):
            own.add("past" if is_past(node.value) else "present")
        elif node.op == "variable" and node.value in (AGE, T, X, Y):
            own.add("place" if node.value in (X, Y) else "weight")
        # Constant factors go with the weight, where those that normalise it cancel.
        is_scaled = node.op in ("mul", "div", "neg") and "past" in own
        if own <= {"weight"}:
            known[node] = [Separated(weight=node)]
        elif own <= {"present", "place"}:
            known[node] = [Separated(present=node)]
        else:
            parts = [known[operand] for operand in node.args]
            found = _products(node, [part or [] for part in parts]) if parts and all(parts) else None
            if own <= {"past", "place"} and not (is_scaled and found and len(found) == 1):
                found = [Separated(past=node)]
            known[node] = found if found and len(found) <= _MOST_PRODUCTS else None
    return known[integrand]

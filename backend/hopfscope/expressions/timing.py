"""The parts of expressions that depend on the time."""

from collections.abc import Callable, Iterable, Sequence

from hopfscope.expressions.expression import Expr, apply, constant, ordered, substitute, variable
from hopfscope.expressions.keys import Input, T
from hopfscope.numerics.tolerances import TINY

JUMPING_OPERATIONS = ("step", "sign")
_LINEAR = ("variable", "add", "sub", "neg", "mul")


def nodes_above(roots: Iterable[Expr], is_seed: Callable[[Expr], bool]) -> dict[Expr, None]:
    """The nodes that are seeds or depend on one, each after its operands."""
    found: dict[Expr, None] = {}
    for node in ordered(roots):
        if is_seed(node) or any(operand in found for operand in node.args):
            found[node] = None
    return found


def timed_nodes(roots: Iterable[Expr]) -> dict[Expr, None]:
    return nodes_above(roots, lambda node: node.value == T)


def input_nodes(roots: Iterable[Expr]) -> dict[Expr, None]:
    return nodes_above(roots, lambda node: isinstance(node.value, Input))


def bending_nodes(roots: Iterable[Expr]) -> list[Expr]:
    """The functions, powers and quotients through which the time acts."""
    timed = timed_nodes(roots)
    return [node for node in timed if node.op not in _LINEAR and (node.op != "div" or node.args[1] in timed)]


def with_nodes(roots: Sequence[Expr], replacements: dict[Expr, Expr]) -> list[Expr]:
    """`roots` with whole nodes replaced."""
    new: dict[Expr, Expr] = {}
    for node in ordered(roots):
        new[node] = replacements.get(node) or (apply(node.op, *(new[a] for a in node.args)) if node.args else node)
    return [new[root] for root in roots]


def frozen_at(roots: Sequence[Expr], time: float = 0.0) -> list[Expr]:
    """`roots` at one time. A step at t = 0 has not yet been taken."""
    jumps = [node for node in timed_nodes(roots) if node.op in JUMPING_OPERATIONS]
    before = dict(zip(jumps, substitute(jumps, {T: constant(time - TINY)}), strict=True))
    return substitute(with_nodes(roots, before), {T: constant(time)})


def with_free_signals(expression: Expr) -> Expr:
    """The expression with a variable for each function of the time, so that no sample can miss a short pulse."""
    if not (bending := bending_nodes([expression])):
        return expression
    of_state = input_nodes([expression])
    return with_nodes([expression], {node: variable(("signal", node)) for node in bending if node not in of_state})[0]

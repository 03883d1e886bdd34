"""A jump that moves through the domain, as that of step(x − ct) does, spread over a cell.

Taken at the centres alone it would jump in time at each cell in turn, and stand only to within a cell's width.
"""

from collections.abc import Sequence

from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, Expr, apply, total, variable, variables
from hopfscope.expressions.keys import T, X, Y
from hopfscope.expressions.timing import JUMPING_OPERATIONS, input_nodes, timed_nodes, with_nodes
from hopfscope.numerics.tolerances import TINY

CELL_WIDTH = "<cell>"
"""The key of the width of a cell."""


def with_spread_edges(roots: Sequence[Expr]) -> list[Expr]:
    of_state, spread = input_nodes(roots), {}
    for node in timed_nodes(roots):
        if node.op in JUMPING_OPERATIONS and node not in of_state and {X, Y, T} & set(variables([node])) != {T}:
            slopes = (directional(node.args, {key: ONE})[0] for key in (X, Y))
            across = apply("sqrt", total(slope * slope for slope in slopes)) * variable(CELL_WIDTH)
            sign = apply("tanh", node.args[0] / (across + TINY))
            spread[node] = sign if node.op == "sign" else (1 + sign) / 2
    return with_nodes(roots, spread) if spread else list(roots)

"""Where an expression is not smooth."""

from collections.abc import Iterable

from hopfscope.expressions.expression import Expr, ordered

KINKED_OPERATIONS = ("abs", "min", "max", "sign", "step")


def kink_distances(roots: Iterable[Expr]) -> list[Expr]:
    """Expressions at whose zeros the `roots` have a kink or a jump."""
    nodes = (node for node in ordered(roots) if node.op in KINKED_OPERATIONS)
    return [node.args[0] if len(node.args) == 1 else node.args[0] - node.args[1] for node in nodes]

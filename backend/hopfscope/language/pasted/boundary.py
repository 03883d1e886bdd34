"""The table `[boundary]` of a pasted system."""

from collections.abc import Mapping, Sequence
from typing import Any

from hopfscope.core.errors import Refusal
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import ZERO, substitute, variables
from hopfscope.expressions.keys import Input, X, Y
from hopfscope.language.lowering import Frame, Lowering
from hopfscope.language.pasted.conditions import ALONG_Y
from hopfscope.language.pasted.sides import EVERYWHERE, bare
from hopfscope.language.plain import plain_text
from hopfscope.language.scope import Meaning, Scope
from hopfscope.language.syntax import Syntax


def may_drift(lowering: Lowering, equations: Sequence[Syntax]) -> bool:
    """Whether no flux and no slope may differ, so that it matters which of them the text asks for."""
    try:
        rates = [lowering.term(tree, Frame("xy"[: lowering.dimension])).value for tree in equations]
    except Refusal:
        # Building the model reports it.
        return False
    keys = variables(rates)
    derivatives = [key for key in keys if isinstance(key, Input) and key.order]
    slopes = [slope for row in jacobian(rates, [key for key in derivatives if key.order == 1]) for slope in row]
    return X in keys or Y in keys or any(e is not ZERO for e in substitute(slopes, dict.fromkeys(derivatives, ZERO)))


def side_names(ends: Sequence[tuple[str, str]]) -> dict[str, str]:
    """The side at each place, given the two ends along each coordinate."""
    names = {EVERYWHERE: ""}
    for mark, own, pair in zip(("", ALONG_Y), (("left", "right"), ("bottom", "top")), ends, strict=False):
        names |= {mark + bare(end): name for end, name in zip(pair, own, strict=True)}
    return names


def _candidates(tree: Syntax) -> list[str]:
    """The species that a condition may belong to: first those whose slopes it holds."""
    operands = [part for node in tree.walk() if _is_derivative(node) for part in node.walk()]
    meanings = (node.value for node in (*operands, *tree.walk()) if isinstance(node.value, Meaning))
    return list(dict.fromkeys(meaning.name for meaning in meanings if meaning.role == "species"))


def _is_derivative(node: Syntax) -> bool:
    meaning = node.value
    return isinstance(meaning, Meaning) and (bool(meaning.derivatives) or meaning.name in ("dn", "grad"))


def boundary_table(conditions: Sequence[tuple[Syntax, str]], sides: Mapping[str, str], scope: Scope) -> dict[str, Any]:
    """The entries for these conditions at their places. Those with the fewest species choose theirs first."""
    table: dict[str, dict[str, str]] = {}
    for tree, place in sorted(conditions, key=lambda condition: len(_candidates(condition[0]))):
        if place not in sides:
            raise tree.place.refusal(
                f"this boundary condition is at {place.strip(ALONG_Y)}, which is no end of the domain."
            )
        side, text = sides[place], plain_text(tree, scope)
        if any(own.get(side) == text for own in table.values()):
            continue
        free = (name for name in _candidates(tree) if not table.get(name) or (side and not {side, ""} & {*table[name]}))
        if (species := next(free, None)) is None:
            raise tree.place.refusal("this boundary condition is surplus: each species takes one at each side.")
        table.setdefault(species, {})[side] = text
    everywhere = len(sides) - 1
    return {
        name: next(iter(own.values())) if "" in own or (len(own) == everywhere and len({*own.values()}) == 1) else own
        for name, own in table.items()
    }

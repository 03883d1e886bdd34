"""The syntax tree of an expression."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, Literal

import lark

from hopfscope.core.errors import Refusal
from hopfscope.core.limits import LIMITS
from hopfscope.language.lexer import Token
from hopfscope.language.reading import read_tokens
from hopfscope.language.scope import LANGUAGE, Meaning, Scope
from hopfscope.language.source import Place, Source
from hopfscope.language.text import Text

Kind = Literal["number", "name", "sum", "product", "power", "call", "delayed", "equation"]
# A level of brackets can hold a sum, a product, a sign, a product without a sign, and a power.
_RULES_PER_LEVEL = 4
_OPPOSITE = {"+": "-", "-": "+", "*": "/", "/": "*"}


@dataclass(frozen=True, eq=False)
class Syntax:
    """`value` is the text of a number, the signs of a sum or a product ("+-", "*/"), or a `Meaning`."""

    kind: Kind
    value: Any
    parts: tuple["Syntax", ...]
    place: Place

    def walk(self) -> Iterator["Syntax"]:
        yield self
        for part in self.parts:
            yield from part.walk()


def require_depth(depth: int, source: Source) -> None:
    """Hold a recursion over a tree to the limit on nesting."""
    LIMITS.require("nesting", depth / _RULES_PER_LEVEL, source.subject)


@cache
def _parser() -> lark.Lark:
    grammar = (files("hopfscope.language") / "grammar.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr", lexer="basic", maybe_placeholders=False)


def _unexpected(token: Token | None, before: Token | None, source: Source) -> Refusal:
    if before is not None and before.kind == "FUNCTION":
        name = before.value.name
        if token is not None and token.kind == "CARET":
            cause = f"this power of `{name}` is ambiguous. Write {name}(…)^n, or for an inverse asin, acos or atan."
            return source.refusal(cause, before.start, token.end)
        return source.refusal(
            f"`{name}` is a function. Put its argument in brackets: {name}(…).", before.start, before.end
        )
    if before is not None and before.kind == "PREFIX":
        operator = Place(source, before.start, before.end)
        if token is not None and token.kind == "CARET":
            return operator.refusal("derivatives above second order are not supported. Use at most two in all.")
        return operator.refusal(f"`{operator.text}` needs its operand straight after it. Multiply the brackets out.")
    if token is None:
        if before is None:
            return source.refusal("the expression is empty. Write 0 if that is meant.", 0, 0)
        return source.refusal("the expression ends here, but an operand must follow.", before.start, before.end)
    place = Place(source, token.start, token.end)
    if token.kind == "EQUALS" and before is not None and before.kind in ("NAME", "NUMBER", "CLOSE"):
        return place.refusal("an equation has one `=`. Give each equation an entry of its own.")
    if token.kind == "COMMA":
        is_in_number = before is not None and before.kind == "NUMBER"
        advice = "Write decimals with a point, and thousands with nothing: 1000.5." if is_in_number else "Add a sign."
        return place.refusal(f"a comma may only separate a function's arguments. {advice}")
    return place.refusal(f"`{place.text}` cannot stand here: an operand or a sign is missing before it.")


def _span(item: Any) -> tuple[int, int]:
    first = last = item
    while isinstance(first, lark.Tree):
        first = first.children[0]
    while isinstance(last, lark.Tree):
        last = last.children[-1]
    return first.value.start, last.value.end


def _refuse_unsigned_divisor(tree: Any, source: Source) -> None:
    """a/2u is a/(2u) to some and (a/2)u to others."""
    for at in range(1, len(tree.children), 2):
        divisor = tree.children[at + 1]
        while divisor.data == "sign":
            divisor = divisor.children[1]
        if tree.children[at].type == "SLASH" and divisor.data == "chain":
            start, after = _span(tree.children[at - 1])[0], _span(tree.children[at])[1]
            middle, end = _span(divisor.children[0])[1], _span(divisor)[1]
            head, first, rest = (Place(source, *s).text for s in ((start, after), (after, middle), (middle, end)))
            place, rest = Place(source, start, end), re.sub(r"^(?:\\[,;:! ]|\s)+", "", rest)
            raise place.refusal(
                f"`{place.text}` is ambiguous. Write `{head}({first}*{rest})` or `({head}{first})*{rest}`."
            )


def _holds_rate(node: Syntax) -> bool:
    return any(part.kind == "name" and part.value.role == "rate" for part in node.walk())


def _solved(left: Syntax, right: Syntax, place: Place) -> Syntax:
    """The time derivative, from an equation whose `left` side holds it among terms and factors: each is moved over."""
    while left.kind != "name":
        at = next(i for i, part in enumerate(left.parts) if _holds_rate(part))
        if left.kind not in ("sum", "product") or left.value[at] == "/":
            raise left.place.refusal("the left side may only add terms to the time derivative, and multiply it.")
        moved = [(sign, part) for i, (sign, part) in enumerate(zip(left.value, left.parts, strict=True)) if i != at]
        if left.kind == "sum":
            kept = [*zip(right.value, right.parts, strict=True)] if right.kind == "sum" else [("+", right)]
        else:
            kept = [("*", right)]
            # Dividing by the 1/N of (1/N)·dN/dt would leave the rate undefined at N = 0.
            moved = [pair for sign, part in moved for pair in _factors(part, sign)]
        pairs = kept + [(_OPPOSITE[sign], part) for sign, part in moved]
        signs = "".join(_OPPOSITE[sign] if left.value[at] == "-" else sign for sign, _ in pairs)
        left, right = left.parts[at], Syntax(left.kind, signs, tuple(part for _, part in pairs), place)
    return right


def _instant(left: Syntax, right: Syntax, place: Place) -> Syntax:
    """An equation without a time derivative, in the form 0 = …."""
    others = [side for side in (left, right) if (side.kind, side.value) != ("number", "0")] or [right]
    terms = others[0] if len(others) == 1 else Syntax("sum", "+-", (left, right), place)
    return Syntax("equation", "=", (Syntax("number", "0", (), place), terms), place)


def _factors(node: Syntax, sign: str) -> list[tuple[str, Syntax]]:
    if node.kind != "product":
        return [] if (node.kind, node.value) == ("number", "1") else [(sign, node)]
    signs = [own if sign == "*" else _OPPOSITE[own] for own in node.value]
    return [pair for own, part in zip(signs, node.parts, strict=True) for pair in _factors(part, own)]


def _convert(tree: Any, source: Source, depth: int, dimension: int) -> Syntax:
    require_depth(depth, source)
    place = Place(source, *_span(tree))
    tokens = [child.value for child in tree.children if isinstance(child, lark.Token)]
    parts = tuple(
        _convert(child, source, depth + 1, dimension) for child in tree.children if isinstance(child, lark.Tree)
    )
    match tree.data:
        case "group":
            return parts[0]
        case "sum":
            return Syntax("sum", "+" + "".join(token.value for token in tokens), parts, place)
        case "sign":
            return Syntax("sum", tokens[0].value, parts, place)
        case "product":
            _refuse_unsigned_divisor(tree, source)
            return Syntax("product", "*" + "".join(token.value for token in tokens), parts, place)
        case "chain":
            for left, right in zip(tree.children, tree.children[1:], strict=False):
                if left.data == right.data == "number":
                    raise source.refusal("two numbers stand side by side. Join them, or add a sign.", *_span(right))
            return Syntax("product", "*" * len(parts), parts, place)
        case "fraction":
            return Syntax("product", "*/", parts, place)
        case "prefix" | "derivative" if dimension == 2 and tokens[0].value not in ("lap", "grad", "div"):
            return Syntax("call", Meaning("builtin", "partial", re.sub("[^xy]", "", tokens[0].value)), parts, place)
        case "prefix":
            return Syntax("call", LANGUAGE[tokens[0].value], parts, place)
        case "positive":
            return Syntax("call", LANGUAGE["max"], (*parts, Syntax("number", "0", (), place)), place)
        case "equation" if source.section == "boundary":
            return Syntax("equation", "=", parts, place)
        case "equation" if source.section == "equations" and not any(map(_holds_rate, parts)):
            return _instant(parts[0], parts[1], place)
        case "equation":
            if not any(map(_holds_rate, parts)):
                raise source.refusal(
                    "only an equation has an `=`. Write the right side alone.", *_span(tree.children[1])
                )
            left, right = parts if _holds_rate(parts[0]) else parts[::-1]
            return _solved(left, right, place)
        case "derivative":
            for _ in range(min(tokens[0].value.count("x"), 3)):
                parts = (Syntax("call", LANGUAGE["grad"], parts, place),)
            return parts[0]
    return Syntax(str(tree.data), tokens[0].value, parts, place)  # type: ignore[arg-type]


def parse(source: Source, scope: Scope, text: Text | None = None) -> Syntax:
    """The tree of an expression, or a refusal that points at what is wrong. `text` is a part of `source`."""
    parser = _parser().parse_interactive()
    before = None
    for token in [*read_tokens(source, scope, text), None]:
        try:
            tree = parser.feed_token(lark.Token(token.kind if token else "$END", token))
        except lark.UnexpectedToken:
            raise _unexpected(token, before, source) from None
        before = token
    return _convert(tree, source, 0, scope.dimension)

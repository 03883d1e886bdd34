"""How far an operator without brackets reaches: the u∇v of ∇·u∇v, and the 2u of sin 2u."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hopfscope.core.limits import LIMITS
from hopfscope.language.functions import arity
from hopfscope.language.lexer import Token, quote
from hopfscope.language.scope import Meaning
from hopfscope.language.source import Source

STARTS = ("NAME", "NUMBER", "OPEN", "FRAC", "FUNCTION", "DELAYED", "PREFIX")
"""The tokens with which a factor can begin."""
_OPERATORS = ("lap", "grad", "div")


def kind_at(tokens: Sequence[Token], at: int) -> str:
    return tokens[at].kind if 0 <= at < len(tokens) else ""


def after_bracket(tokens: Sequence[Token], at: int) -> int:
    """The index after the bracket that opens at `at`, or `at` if none does."""
    level = 0
    while level or kind_at(tokens, at) == "OPEN":
        level += (tokens[at].kind == "OPEN") - (tokens[at].kind == "CLOSE")
        at += 1
        if not level:
            break
    return at


def after_factor(tokens: Sequence[Token], at: int) -> int:
    """The index after the factor that begins at `at`, with its operators and powers."""
    while True:
        while kind_at(tokens, at) == "PREFIX":
            at += 1
        kind = kind_at(tokens, at)
        if kind not in STARTS:
            return at
        at += kind != "OPEN"
        for _ in range({"NAME": 0, "NUMBER": 0, "FRAC": 2}.get(kind, 1)):
            at = after_bracket(tokens, at)
        while kind_at(tokens, at) in ("SUBX", "POSITIVE"):
            at += 1
        if kind_at(tokens, at) != "CARET":
            return at
        at += 1
        while kind_at(tokens, at) in ("PLUS", "MINUS"):
            at += 1


def _after_term(tokens: Sequence[Token], at: int) -> int:
    while kind_at(tokens, start := at + (kind_at(tokens, at) in ("TIMES", "SLASH"))) in STARTS:
        at = after_factor(tokens, start)
    return at


def meanings(tokens: Sequence[Token]) -> list[Meaning]:
    return [token.value for token in tokens if isinstance(token.value, Meaning)]


def has_field(tokens: Sequence[Token]) -> bool:
    return any(meaning.is_field for meaning in meanings(tokens))


def _letters(token: Token) -> str:
    """The coordinates of a partial derivative."""
    return re.sub("[^xy]", "", token.value) if token.kind in ("PREFIX", "SUBX") else ""


def _is_gradient(token: Token) -> bool:
    if isinstance(token.value, Meaning):
        return len(token.value.derivatives) == 1 or token.value == Meaning("builtin", "grad")
    return (token.kind, token.value) == ("PREFIX", "grad") or len(_letters(token)) == 1


def _enclose(tokens: list[Token], start: int, end: int) -> None:
    first, last = replace(tokens[start], kind="OPEN", value="("), replace(tokens[end - 1], kind="CLOSE", value=")")
    tokens[start:end] = [first, *tokens[start:end], last]


def _factors(tokens: Sequence[Token]) -> Iterator[Sequence[Token]]:
    """Those of one term."""
    at = 0
    while at < len(tokens):
        start = at + (tokens[at].kind in ("TIMES", "SLASH"))
        at = after_factor(tokens, start)
        yield tokens[start:at]


def _lacks_its_gradient(first: Sequence[Token], rest: Sequence[Token]) -> bool:
    """Whether the vector comes after the `first` factor, as in u∇v or |∇u|²∇u. A definition may hold one."""
    if any(map(_is_gradient, first)):
        return sum(_is_gradient(factor[0]) and len(factor) < 3 for factor in _factors(rest)) == 1
    may_be_flux = [any(meaning.role == "definition" for meaning in meanings(part)) for part in (first, rest)]
    return any(map(_is_gradient, rest)) or may_be_flux == [False, True]


def _reach_of_operator(tokens: list[Token], at: int, source: Source) -> None:
    """A divergence needs a vector, so it takes the product up to a gradient. Any other operator takes one factor."""
    middle = after_factor(tokens, at + 1)
    end = _after_term(tokens, middle)
    first, rest, operator = tokens[at + 1 : middle], tokens[middle:end], tokens[at].value
    if not (first and rest):
        return
    if letters := _letters(tokens[at]):
        operator = "grad" if len(letters) == 1 else "lap"
    is_constant = not has_field(first) and all(meaning.role != "coordinate" for meaning in meanings(first))
    is_divergence = operator == "div" and not re.search("[∂𝜕]|partial|frac", quote([tokens[at]], source))
    is_unfinished = operator != "lap" and _lacks_its_gradient(first, rest)
    whole, operand = quote(tokens[at:end], source), quote(first, source)
    if is_unfinished and (is_divergence or is_constant):
        *others, last = _factors(rest)
        if has_field(last) and not any(map(_is_gradient, last)) and any(_is_gradient(t) for one in others for t in one):
            source.warn(f"in `{whole}` the derivative is taken of the whole product. Put its operand in brackets.")
        _enclose(tokens, at + 1, end)
    elif is_constant and has_field(rest):
        source.warn(f"in `{whole}` the derivative is taken of `{operand}` alone, so it is 0. Use brackets.")
    elif rest[0].kind in STARTS and has_field(rest) and not any(map(_is_gradient, first)):
        is_species = first[0].kind in ("NAME", "DELAYED") and first[0].value.role == "species"
        is_dot_product = operator == "grad" and is_species and _is_gradient(rest[0])
        is_bracketed = first[0].kind == "OPEN" and operator != "lap" and not is_unfinished
        if not is_dot_product and not is_bracketed:
            source.warn(f"in `{whole}` the derivative is taken of `{operand}` alone. Use brackets, or a sign.")


def _reach_of_function(tokens: list[Token], at: int, source: Source) -> None:
    """As in print, the argument is the product up to the next function, operator, bracket or sign."""
    start = at + 1
    if kind_at(tokens, start) == "CARET" and kind_at(tokens, start + 1) in ("NUMBER", "NAME", "OPEN"):
        start = max(after_bracket(tokens, start + 1), start + 2)
    if kind_at(tokens, start) not in STARTS or any(token.kind == "MINUS" for token in tokens[at:start]):
        return
    first = end = after_factor(tokens, start)
    while kind_at(tokens, end) in ("NAME", "NUMBER", "DELAYED", "FRAC") and tokens[at].value.name != "sqrt":
        end = after_factor(tokens, end)
    is_open = kind_at(tokens, end) in ("SLASH", "OPEN", "NAME", "NUMBER", "DELAYED")
    if is_open or (first < end and has_field(tokens[start:first])):
        name, argument = tokens[at].value.name, quote(tokens[start:end], source)
        source.warn(f"`{name}` has no brackets, and is taken of `{argument}`. Put its argument in brackets.")
    _enclose(tokens, start, end)
    tokens[at + 1 : end + 2] = [*tokens[start : end + 2], *tokens[at + 1 : start]]


def with_operands(tokens: list[Token], source: Source) -> list[Token]:
    """The tokens, whose brackets must match, with the brackets that print leaves out."""
    tokens, in_a_row = list(tokens), 0
    for at in reversed(range(len(tokens))):
        token = tokens[at]
        is_bare = token.kind == "FUNCTION" and token.value.role == "builtin" and kind_at(tokens, at + 1) != "OPEN"
        in_a_row = 0 if token.kind in ("PLUS", "MINUS") else in_a_row + (is_bare or token.kind == "PREFIX")
        LIMITS.require("nesting", in_a_row / 2, source.subject)
        if is_bare and token.value.name in _OPERATORS and kind_at(tokens, at + 1) in STARTS:
            token = tokens[at] = replace(token, kind="PREFIX", value=token.value.name)
        if token.kind == "PREFIX":
            _reach_of_operator(tokens, at, source)
        elif is_bare and arity(token.value.name) == 1 and token.value.name != "mean":
            _reach_of_function(tokens, at, source)
    return tokens

"""The decisions that need the model's names: which letters are a product, and which bracket is a delay."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hopfscope.core.limits import LIMITS
from hopfscope.model.language.lexer import Token, normalise, tokens_of, units_of
from hopfscope.model.language.scope import LANGUAGE, Meaning, Scope
from hopfscope.model.language.source import Place, Source
from hopfscope.model.spelling import canonical_name

_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|"}
_ARGUMENTS = r"(?:\([xt,]+\))?"
# Matched with spaces and braces removed: u_t, u', du/dt, ∂u/∂t, \frac{∂u}{∂t}, ∂_t u, d/dt u, \dot{u}.
_LEFT_SIDES = [
    re.compile(form.replace("NAME", r"(\w+?)" + _ARGUMENTS) + _ARGUMENTS)
    for form in (r"NAME(?:_t|')", r"(?:\\frac)?[d∂]NAME/?[d∂]t", r"(?:∂_?t|(?:\\frac)?[d∂]/?[d∂]t|dot)NAME")
]


def _after_left_side(source: Source, text: str, spans: list[tuple[int, int]]) -> int:
    """Where the right side starts."""
    equals = text.find("=")
    if equals < 0 or source.section != "equations":
        return 0
    left = re.sub(r"[\s{}]", "", text[:equals])
    named = [match[1] for form in _LEFT_SIDES if (match := form.fullmatch(left))]
    if not any(canonical_name("".join(units_of(name))) == canonical_name(source.key) for name in named):
        cause = f"the left side must be the time derivative of {source.key}, such as `{source.key}_t =`, or left out."
        raise source.refusal(cause, 0, spans[equals][1])
    return equals + 1


def _with_names(tokens: Sequence[Token], scope: Scope, source: Source) -> list[Token]:
    named = []
    for token, following in zip(tokens, [*(t.kind for t in tokens[1:]), ""], strict=False):
        if (
            token.kind == "PREFIX"
            and source.text[token.start : token.end] in ("Δ", "\\Delta")
            and scope.lookup("Delta")
        ):
            token = replace(token, kind="WORD", value=["Delta"])
        if token.kind != "WORD":
            named.append(token)
            continue
        start, exact = token.start, token.end - token.start == len(token.value)
        for meaning, units in scope.resolve(token.value, following, Place(source, token.start, token.end)):
            span = (start, start + units) if exact else (token.start, token.end)
            named.append(Token("FUNCTION" if meaning.is_callable else "NAME", meaning, *span))
            start += units
    return named


def _with_bars(tokens: Sequence[Token]) -> list[Token]:
    """|e| as abs(e). A bar closes if one is open and something stands before it that it could close."""
    result: list[Token] = []
    opened = 0
    for token in tokens:
        if token.kind != "BAR":
            result.append(token)
        elif opened and result[-1].kind in ("NAME", "NUMBER", "CLOSE", "SUBX"):
            result.append(replace(token, kind="CLOSE"))
            opened -= 1
        else:
            result += [replace(token, kind="FUNCTION", value=LANGUAGE["abs"]), replace(token, kind="OPEN")]
            opened += 1
    return result


def _owner(tokens: Sequence[Token]) -> int | None:
    """The index of the name to which a bracket after `tokens` could belong: the last, or the u of u² or u^{2}."""
    for power in ((), ("CARET", "NUMBER"), ("CARET", "OPEN", "NUMBER", "CLOSE")):
        at = len(tokens) - len(power) - 1
        if at >= 0 and tokens[at].kind in ("NAME", "FUNCTION") and tuple(t.kind for t in tokens[at + 1 :]) == power:
            return at
    return None


def _with_delays(tokens: Sequence[Token], source: Source) -> list[Token]:
    """Check the brackets, mark each field that takes a delay, and read u²(t − τ) and sin²(x) as powers of the whole."""
    levels: list[list[Token]] = [[]]
    holds_time = [False]
    for token in tokens:
        if token.kind == "OPEN":
            levels.append([])
            holds_time.append(False)
            LIMITS.require("nesting", len(levels) - 1, source.subject)
        levels[-1].append(token)
        holds_time[-1] |= isinstance(token.value, Meaning) and token.value == LANGUAGE["t"]
        if token.kind != "CLOSE":
            continue
        if len(levels) == 1:
            raise source.refusal(f"this `{token.value}` closes nothing. Remove it, or open it.", token.start, token.end)
        bracket, timed, outer = levels.pop(), holds_time.pop(), levels[-1]
        if token.value != _CLOSERS[bracket[0].value]:
            cause = f"`{_CLOSERS[bracket[0].value]}` is missing: a `{bracket[0].value}` is closed by `{token.value}`."
            raise source.refusal(cause, token.start, token.end)
        at = _owner(outer)
        if at is not None and timed and outer[at].value.is_field:
            outer[at] = replace(outer[at], kind="DELAYED")
        else:
            holds_time[-1] |= timed
        behind = at + 1 if at is not None and outer[at].kind != "NAME" else len(outer)
        outer[behind:behind] = bracket
    if len(levels) > 1:
        opener = levels[-1][0]
        cause = f"this `{opener.value}` is never closed. Add the missing `{_CLOSERS[opener.value]}`."
        raise source.refusal(cause, opener.start, opener.end)
    return levels[0]


def read_tokens(source: Source, scope: Scope) -> list[Token]:
    """The tokens of the grammar."""
    LIMITS.require("expression_length", len(source.text), source.subject)
    text, spans = normalise(source)
    # A displayed equation brings its sentence's punctuation along.
    text = text.rstrip().removesuffix(",").removesuffix(";").removesuffix(".")
    tokens = list(tokens_of(source, text, spans, _after_left_side(source, text, spans)))
    return _with_delays(_with_bars(_with_names(tokens, scope, source)), source)

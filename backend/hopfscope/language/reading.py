"""From the text of an expression to the tokens of the grammar, with the decisions that need the model's names."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hopfscope.core.limits import LIMITS
from hopfscope.language.alphabet import WORD
from hopfscope.language.guesses import warn_of_guesses
from hopfscope.language.integrals import with_integrals
from hopfscope.language.left_side import with_rate
from hopfscope.language.lexer import Token, tokens_of
from hopfscope.language.margins import without_margins
from hopfscope.language.naming import with_names
from hopfscope.language.normalising import normalise
from hopfscope.language.normals import with_normal_derivatives
from hopfscope.language.operands import kind_at, with_operands
from hopfscope.language.past_integrals import with_past_integrals
from hopfscope.language.scope import LANGUAGE, OVER_THE_PAST, Meaning, Scope
from hopfscope.language.source import Source
from hopfscope.language.text import Text

_POSITIONS = ([LANGUAGE["x"]], [LANGUAGE["x"], ",", LANGUAGE["y"]])
_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|", "⟨": "⟩"}


def _with_eaten_nu(text: Text, source: Source, scope: Scope) -> Text:
    r"""JSON and Python make a line break and a u of \nu. It is ν if the model has one that nothing else uses."""
    if re.search(r"\S ?\t[a-z]{2}", text.string):
        source.warn("a tab stands before a word. If that was a LaTeX command, double its backslash.")
    if not re.search(r"\nu(?![A-Za-z])", source.text):
        return text
    is_unused = not re.search(r"(?<![A-Za-z])nu(?![A-Za-z])|[ν𝜈]", scope.context)
    eaten = rf"(?<![^-+*/(\[{{=\s])\n(?=u)({WORD})(?!\S{{0,5}}\([^()]*t)"
    restored = text.sub(eaten, lambda m: f"ν{m[1][1:]}" if is_unused and scope.spells(f"ν{m[1][1:]}") else None)
    if restored is not text:
        source.warn(r"a line break before `u` is read as `\nu`. In JSON and Python, double its backslash.")
    elif scope.lookup("nu") or re.search(r"[ ({]\nu(?![A-Za-z])", source.text):
        source.warn(r"a line break stands before `u`. If that was `\nu`, double its backslash.")
    return restored


def _with_bars(tokens: Sequence[Token], source: Source) -> list[Token]:
    """|e| as abs(e), ⟨e⟩ as mean(e). A bar closes if one is open and something stands before it that it could close."""
    result: list[Token] = []
    opened = 0
    for token in tokens:
        if token.value == "⟨":
            source.warn("angle brackets are read as the mean over the domain. Write mean(…), or round brackets.")
            result += [replace(token, kind="FUNCTION", value=LANGUAGE["mean"]), token]
        elif token.kind != "BAR":
            result.append(token)
        elif opened and result[-1].kind in ("NAME", "NUMBER", "CLOSE", "SUBX", "POSITIVE"):
            result.append(replace(token, kind="CLOSE"))
            opened -= 1
        else:
            result += [replace(token, kind="FUNCTION", value=LANGUAGE["abs"]), replace(token, kind="OPEN")]
            opened += 1
    return result


_OF_A_FORCING = [Meaning("builtin", name) for name in ("sin", "cos", "exp", "tanh", "step")]
"""A t inside one of these does not make a delay of the bracket around it, so u(1 + sin(t)) is a product."""


def _owner(tokens: Sequence[Token], is_argument: bool) -> int | None:
    """The index of the function, or of the field if it `is_argument`, to which a bracket after `tokens` belongs.

    That is the last token, or the u of u², u^n or u^{n + 1}.
    """
    caret, level = len(tokens) - 1, 0
    while caret >= 0:
        level += (tokens[caret].kind == "CLOSE") - (tokens[caret].kind == "OPEN")
        caret -= 1
        if level <= 0:
            break
    has_power = kind_at(tokens, caret) == "CARET" and level == 0 and tokens[-1].kind in ("NUMBER", "NAME", "CLOSE")
    for at in (len(tokens) - 1, caret - 1)[: 1 + has_power]:
        if kind_at(tokens, at) == "NAME" and is_argument and tokens[at].value.is_field:
            return at
        # sin⁻¹ may be the inverse or the reciprocal.
        if kind_at(tokens, at) == "FUNCTION" and all(token.kind != "MINUS" for token in tokens[at:]):
            return at
    return None


def _variables_of_time(tokens: Sequence[Token]) -> list[Meaning]:
    """The variables of the integrals whose limits hold t. In those, u(s) is a delayed value."""
    found = []
    for at in (
        at for at, token in enumerate(tokens) if isinstance(token.value, Meaning) and token.value == OVER_THE_PAST
    ):
        level, arguments = 0, list[list[Token]]([[]])
        for token in tokens[at + 1 :]:
            if not (level := level + (token.kind == "OPEN") - (token.kind == "CLOSE")):
                break
            arguments += [[]] if token.kind == "COMMA" and level == 1 else []
            arguments[-1].append(token)
        if len(arguments) == 4 and any(token.value == LANGUAGE["t"] for token in arguments[2] + arguments[3]):
            found.append(arguments[1][-1].value)
    return found


def _with_delays(tokens: Sequence[Token], source: Source, dimension: int) -> list[Token]:
    """Check the brackets, mark each field that takes a delay, and read u²(t − τ) and sin²(x) as powers of the whole."""
    levels: list[list[Token]] = [[]]
    holds_time, times = [False], [LANGUAGE["t"], *_variables_of_time(tokens)]
    for token in tokens:
        if token.kind == "OPEN":
            levels.append([])
            holds_time.append(False)
            LIMITS.require("nesting", len(levels) - 1, source.subject)
        levels[-1].append(token)
        holds_time[-1] |= isinstance(token.value, Meaning) and token.value in times
        if token.kind != "CLOSE":
            continue
        if len(levels) == 1:
            raise source.refusal(f"this `{token.value}` closes nothing. Remove it, or open it.", token.start, token.end)
        bracket, timed, outer = levels.pop(), holds_time.pop(), levels[-1]
        if token.value != _CLOSERS[bracket[0].value]:
            cause = f"`{_CLOSERS[bracket[0].value]}` is missing: a `{bracket[0].value}` is closed by `{token.value}`."
            raise source.refusal(cause, token.start, token.end)
        is_position = token.value == ")" and [token.value for token in bracket[1:-1]] in _POSITIONS[:dimension]
        at = _owner(outer, timed or is_position)
        if at is not None and outer[at].kind == "NAME" and (timed or outer[at].value.role != "argument"):
            outer[at] = replace(outer[at], kind="DELAYED")
        elif at is None or outer[at].value not in (*_OF_A_FORCING, OVER_THE_PAST):
            holds_time[-1] |= timed
        behind = at + 1 if at is not None and outer[at].kind != "NAME" else len(outer)
        outer[behind:behind] = bracket
    if len(levels) > 1:
        opener = levels[-1][0]
        cause = f"this `{opener.value}` is never closed. Add the missing `{_CLOSERS[opener.value]}`."
        raise source.refusal(cause, opener.start, opener.end)
    return levels[0]


def prepared_text(text: Text, source: Source, scope: Scope) -> Text:
    """Normalised text as the lexer takes it."""
    text = with_normal_derivatives(without_margins(text), source, scope)
    return with_rate(with_integrals(text, source, scope), source, scope)


def read_tokens(source: Source, scope: Scope, text: Text | None = None) -> list[Token]:
    """The tokens of the grammar, for all of `source` or for a normalised part of it. Guesses go to its warnings."""
    if text is None:
        LIMITS.require("expression_length", len(source.text), source.subject)
        text = _with_eaten_nu(
            normalise(Text.of(source.text), scope.context or source.text, scope.dimension), source, scope
        )
    else:
        LIMITS.require("expression_length", len(text.string), source.subject)
    text, scope = with_past_integrals(prepared_text(text, source, scope), source, scope)
    tokens = with_names(list(tokens_of(source, text, scope.dimension)), scope, source)
    tokens = _with_delays(_with_bars(tokens, source), source, scope.dimension)
    warn_of_guesses(tokens, source)
    return with_operands(tokens, source)

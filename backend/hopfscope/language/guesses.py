"""Readings that follow the rules, but may not be what the author meant. Each gets a warning."""

import re
from collections.abc import Iterator, Sequence

from hopfscope.expressions.spelling import ascii_name
from hopfscope.language.functions import FURTHER
from hopfscope.language.lexer import Token, quote
from hopfscope.language.margins import LABEL
from hopfscope.language.operands import STARTS, after_bracket, has_field, kind_at, meanings
from hopfscope.language.scope import EULERS_NUMBER
from hopfscope.language.source import Source

_ENDS = ("NAME", "NUMBER", "CLOSE")
_FUNCTION_NAMES = (*FURTHER, "H", "Θ", "\\Theta")
_KERNELS = ("J", "K", "G", "W", "k", "phi", "varphi", "psi", "Phi")
LOST_POWER_OF_TEN = re.compile(r"10[−–][0-9]+(?![0-9.])|(?:(?<=×)|(?<=× ))10 ?[-−–] ?[0-9]+")
_IN_TEXT = {
    r"×\s*10[1-9](?![0-9.])": "`{}` is read as it stands. A power of ten is written 1e3.",
    r"(?<![\w.])(?:1|[0-9]+\.[0-9]*)[dD][-+][0-9]+": "`{}` is read as a product and a sum. Write a number as 1e-3.",
    r"[)\]]\^-\s+\S": "in `{}` the minus is read as the sign of a power. A negative part is written max(-u, 0).",
    r"\^1/[0-9]+": "in `{}` the power is 1, and the rest divides. A root is written u^(1/2).",
    r"(?<![0-9.])[1-9][0-9]{0,2}\{,\}[0-9]{3}(?![0-9])": "the comma in `{}` is read as a decimal point.",
    r"[-−][ \t]*\n\s*[-−]": "a minus ends one line and another begins the next. They are read as a plus.",
    r"\.\^\s*[\w.]+\s*\^": "powers in a row, as in `{}`, are grouped to the right, unlike MATLAB's. Use brackets.",
    r"\^\s*\{\s*\(\w\)\s*\}": "`{}` is read as a power. If it is an index, write it as a subscript.",
    r"(?:\\\||‖|∥|\\l?Vert)\s*[^\W\d]\s*(?:\\\||‖|∥|\\r?Vert)": "`{}` is read as the absolute value, not as a norm.",
    r"\\math(?:cal|scr|frak)\s*\{?\w\}?": "`{}` is read as the plain letter.",
}


def _bracket(tokens: Sequence[Token], at: int, source: Source) -> Iterator[str]:
    """A bracket straight after an operand is a factor, but print has other uses for that."""
    end = after_bracket(tokens, at)
    inside = tokens[at + 1 : end - 1]
    if tokens[at].value == "{" or not inside:
        return
    before, kinds = tokens[at - 1], [token.kind for token in inside]
    bracket, whole = quote(tokens[at:end], source), quote(tokens[at - 1 : end], source)
    name = before.value if before.kind == "NAME" else None
    is_joined = source.text[before.end : tokens[at].start].strip(" ") == "\\left" or before.end == tokens[at].start
    is_past = kinds[0] == "MINUS" and "PLUS" not in kinds and not has_field(inside)
    if name and name.is_field and (is_past or (len(inside) == 1 and is_joined and not has_field(inside))):
        yield (
            f"`{whole}` is read as {name.name} times {bracket}. The present value is `{name.name}`, and a past one "
            f"`{name.name}(t - tau)`."
        )
    elif is_past and any(ascii_name(meaning.name).startswith("tau") for meaning in meanings(inside)):
        yield f"`{bracket}` is read as a factor. A past value is written u(t - tau)."
    elif name and name.is_parameter and is_joined and re.fullmatch(r"\(\s*x\s*(?:,\s*y\s*)?\)", bracket):
        yield f"`{whole}` is read as {name.name} times x. Define a coefficient that varies under [functions]."
    elif kinds == ["NUMBER"] or (end == len(tokens) and re.fullmatch(LABEL, bracket) and not is_joined):
        yield f"`{bracket}` is read as a factor. If it is the equation's number, remove it."
    elif name and name.is_parameter and has_field(inside) and kind_at(tokens, at - 2) != "CARET":
        is_lone = kinds == ["NAME"] or (kinds[0] == "DELAYED" and after_bracket(inside, 1) == len(inside))
        is_function = is_joined and quote([before], source) in _FUNCTION_NAMES and kinds[0] != "NUMBER"
        if is_lone or is_function:
            yield f"`{name.name}` is a parameter, so `{whole}` is read as a product. Define a function in [functions]."


def _exponent(tokens: Sequence[Token], at: int, source: Source) -> Iterator[str]:
    base, signed = tokens[at - 1], kind_at(tokens, at + 1) == "MINUS"
    first = at + 1 + signed
    end = max(after_bracket(tokens, first), first + 1)
    is_e = base.kind == "NAME" and base.value.name == "e"
    is_whole_power = all(token.kind in ("NUMBER", "OPEN", "CLOSE") for token in tokens[at + 1 : end])
    if is_e and base.value != EULERS_NUMBER and not is_whole_power:
        yield f"`{quote(tokens[at - 1 : end], source)}` is a power of the model's own `e`. For Euler's write exp(…)."
    if kind_at(tokens, first) not in ("NAME", "NUMBER") or end >= len(tokens):
        return
    following = tokens[end]
    is_joined = following.kind == "NAME" and following.start == tokens[first].end and "\\" not in source.text
    is_loose = following.kind in STARTS or (following.kind == "TIMES" and is_e)
    is_negated = signed and (is_e or tokens[first].kind == "NAME")
    if (is_negated and is_loose) or (is_joined and (is_e or following.value.is_parameter)):
        whole = quote(tokens[at - 1 : end + 1 + (following.kind == "TIMES")], source)
        yield f"in `{whole}` the exponent is read as `{quote(tokens[at + 1 : end], source)}` alone. Use brackets."


def _neighbours(tokens: Sequence[Token], at: int, source: Source) -> Iterator[str]:
    """Two factors with no sign between them, which is also what a PDF makes of a fraction or a power."""
    before, token = tokens[at - 1], tokens[at]
    is_copied, between = "\\" not in source.text, source.text[before.end : token.start]
    is_last = kind_at(tokens, at + 1) not in (*STARTS, "CARET", "TIMES")
    is_fallen = is_copied and not between and before.value in (")", "]") and token.kind == "NAME" and is_last
    if is_copied and "\n" in between and source.text[token.start] not in "∂𝜕":
        yield (
            f"the lines that meet in `{quote([before, token], source)}` are read as a product. A fraction copied "
            "from a PDF loses its bar: write it as (…)/(…)."
        )
    elif (token.kind == "NUMBER" and source.text[before.end - 1] != "}") or (is_fallen and token.value.is_parameter):
        yield (
            f"the `{quote([token], source)}` in `{quote([before, token], source)}` is read as a factor. "
            "A power needs ^, and a fraction /."
        )
    elif token.kind == "OPEN":
        yield from _bracket(tokens, at, source)


def _call(tokens: Sequence[Token], at: int, source: Source) -> Iterator[str]:
    end = after_bracket(tokens, at + 1)
    name, written, commas, i = tokens[at].value.name, quote(tokens[at:end], source), [], at + 2
    while i < end:
        commas += [i] * (tokens[i].kind == "COMMA")
        i = max(after_bracket(tokens, i), i + 1)
    is_decimal = any(re.fullmatch(r"\d,\d", source.text[tokens[i].start - 1 : tokens[i].end + 1]) for i in commas)
    if name in ("min", "max") and len(commas) > 1 and is_decimal:
        yield f"`{written}` is read with {len(commas) + 1} arguments. Write decimals with a point: 0.5."
    if name == "gamma" and has_field(tokens[at:end]) and source.text[tokens[at].start] == "g":
        yield f"`{written}` is read as the gamma function. If gamma is a factor, add it as a parameter."


def _star(tokens: Sequence[Token], at: int, source: Source) -> Iterator[str]:
    """Print multiplies without a sign, so there a star between a kernel's letter and a species is a convolution."""
    star, kernel, field = quote([tokens[at]], source), tokens[at - 1].value, tokens[at + 1].value
    is_printed = star in ("∗", "\\ast") or (star == "*" and "\\" in source.text)
    is_alone = source.text.count(star, tokens[0].start, tokens[-1].end) == 1
    if is_printed and is_alone and kernel.is_parameter and kernel.name in _KERNELS and field.is_field:
        yield f"`{quote(tokens[at - 1 : at + 2], source)}` is read as a product. For a convolution use average(k, e)."


def _guesses(tokens: Sequence[Token], source: Source) -> Iterator[str]:
    for at, token in enumerate(tokens):
        if kind_at(tokens, at - 1) in _ENDS and token.kind in STARTS:
            yield from _neighbours(tokens, at, source)
        if token.value == "10" and (lost := LOST_POWER_OF_TEN.match(source.text, token.start)):
            if kind_at(tokens, at + 1) == "MINUS":
                yield f"`{lost[0]}` is read as a difference. A power of ten is written 1e-3."
        elif token.kind == "CARET" and at:
            yield from _exponent(tokens, at, source)
        elif token.kind == "TIMES" and {kind_at(tokens, at - 1), kind_at(tokens, at + 1)} <= {"NAME", "DELAYED"}:
            yield from _star(tokens, at, source)
        elif token.kind == "FUNCTION" and token.value.role == "builtin":
            yield from _call(tokens, at, source)


def warn_of_guesses(tokens: Sequence[Token], source: Source) -> None:
    """The brackets of `tokens` must match."""
    for guess in _guesses(tokens, source):
        source.warn(guess)
    written = source.text[max(tokens[0].start - 10, 0) : tokens[-1].end] if tokens else ""
    for pattern, guess in _IN_TEXT.items():
        if match := re.search(pattern, written):
            source.warn(guess.format(match[0].strip()))

"""Printed integrals over the domain as calls: ∫_Ω u(y, t) dy becomes \\integral{0, \\length, u(x, t)}.

In the plane it becomes the area times the mean, and one over the sides of a rectangle becomes \\iterated{L, W, u}.
An integral over the past becomes \\memory{e, s, a, b}.
"""

import re

from hopfscope.core.limits import LIMITS
from hopfscope.language.alphabet import LETTER, WORD, units_of
from hopfscope.language.scope import Scope
from hopfscope.language.source import Source
from hopfscope.language.text import IN_BRACES, Text, depths

_LIMIT = rf"\s*(\{{{IN_BRACES}\}}|[^\s{{}}])"
_LIMITS = re.compile(
    rf"∫(?:_{_LIMIT}(?:\s*\^{_LIMIT})?|\s*\^{_LIMIT}_{_LIMIT}|\s*(Ω)|(0)\s*\^{_LIMIT}|\s*(\S{{1,3}})\s+(0)(?=\s))?"
)
_DIFFERENTIAL = re.compile(rf"(?:\{{\s*d\s*\}}|d)\s*([xyzsξηζθστra])(?![{LETTER}0-9_(^])")
_OF_SPACE = "xyzξ"


def _limits(match: re.Match[str]) -> tuple[str, str]:
    lower = match[1] or match[4] or match[5] or match[6] or match[9] or ""
    upper = match[2] or match[3] or match[7] or match[8] or ""
    return re.sub(r"^\{\s*(\w)\s*\}$", r"\1", lower), upper


def upper_limits(string: str) -> list[str]:
    """Those of the integrals from 0."""
    return [upper for lower, upper in map(_limits, _LIMITS.finditer(string)) if lower == "0" and upper]


def _extent(string: str, start: int) -> tuple[int, int, int, str]:
    """Where the integrand starts and ends, where the integral ends, and its variable, if it has a differential."""
    rest = string[start:]
    levels = depths("(" + rest)[1:]
    end = next((at for at, level in enumerate(levels) if not level), len(rest))
    found = [match for match in _DIFFERENTIAL.finditer(rest[:end]) if levels[match.start()] == 1]
    closing = next((match for match in found if match[1] in _OF_SPACE), found[0] if found else None)
    if closing and rest[: closing.start()].strip():
        return start, start + closing.start(), start + closing.end(), closing[1]
    first = closing.end() if closing else 0
    signs = (at for at in range(first, end) if rest[at] in "+-,=" and levels[at] == 1)
    end = next(signs, end)
    return start + first, start + end, start + end, closing[1] if closing else "x"


def _depends_on_x(integrand: str, variable: str, scope: Scope) -> bool:
    """Beside a u(y), a species without arguments is the one at x."""
    elsewhere = rf"{WORD}(?:\^\S+?)?\s*\((?:[^()]*,)?\s*{variable}\s*[,)]"
    rest = re.findall(WORD, re.sub(elsewhere, "", integrand)) if re.search(elsewhere, integrand) else []
    factors = (meaning for word in rest for product in scope.products(units_of(word), "") for meaning, _ in product)
    return any(meaning.is_field for meaning in factors) or bool(re.search(r"(?<![A-Za-z_])x(?![A-Za-z])", integrand))


def _with_one_sign(text: Text, scope: Scope) -> Text:
    """In the plane, ∬ as one integral over Ω, and the element of area as dx dy."""
    text = text.sub(r"\\iint(?![A-Za-z])|∫\s*∫", "∬").sub(r"∬(?=_|\s*Ω)", "∫").sub("∬", "∫_Ω ")
    area = "Ω" if scope.lookup("A") or "∫" not in text.string else "[AΩ]"
    text = text.sub(rf"d\s*{area}(?![{LETTER}0-9_(^])", " dx dy")
    return text.sub(r"(d\s*[xyξη])(?=d\s*[xyξη])", [1, " "]) if "∫" in text.string else text


def _renamed(text: Text, start: int, end: int, variable: str, coordinate: str) -> Text:
    """With the coordinate in place of the variable, wherever that is an argument between `start` and `end`."""
    for use in reversed(list(re.finditer(rf"(?<=[(,])\s*{variable}\s*(?=[,)])", text.string[start:end]))):
        text = text.spliced(start + use.start(), start + use.end(), coordinate.ljust(len(use[0])))
    return text


def _over_the_plane(text: Text, inner: re.Match[str], source: Source) -> Text:
    """The integral with the limits `inner`, together with one that stands straight before it, as a call."""
    start, end, after, variable = _extent(text.string, inner.end())
    at, limits, variables = inner.start(), [_limits(inner)], [variable]
    outer = _LIMITS.match(text.string, max(text.string.rfind("∫", 0, at), 0))
    if outer and outer.start() < at and not text.string[outer.end() : at].strip():
        at, limits = outer.start(), [*limits, _limits(outer)]
    if second := re.compile(rf"\s*{_DIFFERENTIAL.pattern}").match(text.string, after):
        after, variables = second.end(), [variable, second[1]]
    if variable in "yη":
        limits, variables = limits[::-1], variables[::-1]
    is_double = "".join(variables) in ("xy", "ξη")
    if is_double and len(limits) == 2 and all(lower == "0" and upper for lower, upper in limits):
        opening, closing = rf"\iterated{{{limits[0][1]},{limits[1][1]},", "}"
    elif (limits == [("Ω", "")] and (is_double or not second)) or (limits == [("", "")] and is_double):
        opening, closing = r"{\length \mean{", "}}"
    else:
        cause = "in two dimensions an integral must be over Ω, or over both sides of a rectangle, each from 0."
        raise source.refusal(cause, *text.span(at, after))
    for name, coordinate in zip(variables, "xy", strict=False):
        text = _renamed(text, start, end, name, coordinate)
    return text.spliced(end, after, closing).spliced(at, start, opening)


def with_integrals(text: Text, source: Source, scope: Scope) -> Text:
    text = text.sub(r"\|\s*Ω\s*\|", r"\length ")
    text = _with_one_sign(text, scope) if scope.dimension == 2 else text
    LIMITS.require("nesting", text.string.count("∫"), source.subject)
    while (at := text.string.rfind("∫")) >= 0 and (match := _LIMITS.match(text.string, at)):
        lower, upper = _limits(match)
        start, end, after, variable = _extent(text.string, match.end())
        body, place = text[start:end], text.span(at, after)
        over_time = re.search(
            rf"\bt\s*[-+](?:[^(),]*[-+])?\s*{variable}|\(\s*(?:[xy]\s*,\s*)?{variable}\s*\)", body.string
        )
        if re.search(r"\bt\b", lower + " " + upper) or (variable not in _OF_SPACE and over_time):
            if not (lower and upper) or variable in "xy":
                cause = "an integral over the past needs both limits and its variable: ∫_0^∞ G(s) u(t - s) ds."
                raise source.refusal(cause, *place)
            text = text.spliced(end, after, f",{variable},{lower},{upper}}}").spliced(at, start, r"\memory{")
            continue
        is_dy_dx = scope.dimension == 2 and re.match(r"\s*d\s*x", text.string[after:])
        if variable != "x" and not is_dy_dx and _depends_on_x(body.string, variable, scope):
            cause = "an integral whose integrand depends on x is not supported. `average(k, e)` is ∫k·e dy / ∫k dy."
            raise source.refusal(cause, *place)
        if scope.dimension == 2:
            text = _over_the_plane(text, match, source)
            continue
        if not upper and (lower == "Ω" or (not lower and variable in _OF_SPACE)):
            lower, upper = "0", r"\length "
        if not (lower and upper) or "∞" in lower + upper:
            raise source.refusal("an integral must be over the whole domain: Ω, or from 0 to its length.", *place)
        text = (
            _renamed(text, start, end, variable, "x")
            .spliced(end, after, "}")
            .spliced(at, start, rf"\integral{{{lower},{upper},")
        )
    return text

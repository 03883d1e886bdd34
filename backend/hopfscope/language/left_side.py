"""Finding the time derivative on the left side of an equation."""

import re

from hopfscope.expressions.spelling import ascii_name, canonical_name
from hopfscope.language.alphabet import RATE_MARK, spelled_out
from hopfscope.language.rates import WrittenRate, accelerations_in, is_of_second_order, rates_in, velocity_name
from hopfscope.language.scope import Meaning, Scope
from hopfscope.language.source import Source
from hopfscope.language.text import Text

_IN_SPACE = re.compile(r"[Δ∇]|(?<![A-Za-z])(?:lap|laplacian|div)\b|_\{?(?:xx|yy)")
_MIXED = "(?:t([xy]+)|([xy]+)t)"


def _factor(rate: WrittenRate, species: str, scope: Scope) -> int | None:
    """How many characters of factors precede `species` in the rate's name. None if it is the rate of another."""
    for cut in range(len(rate.name) if rate.joined else 1):
        name = spelled_out(rate.name[cut:])
        if canonical_name(name) == canonical_name(species) or scope.find(name) == Meaning("species", species):
            return cut
        if name and scope.find(name):
            break
    return None


def _replaced(text: Text, start: int, end: int, name: str = RATE_MARK) -> Text:
    """The derivative becomes one name, and takes with it the braces that it opens or closes."""
    opened = closed = 0
    for character in text.string[start:end]:
        closed += character == "}" and not opened
        opened += (character == "{") - (character == "}" and opened > 0)
    while opened and (rest := text.string[end:].lstrip()).startswith("}"):
        end, opened = len(text.string) - len(rest) + 1, opened - 1
    return text.spliced(start, end, f" {name} " + "}" * closed + "{" * opened)


def _with_acceleration(text: Text, source: Source, scope: Scope) -> Text:
    for rate in accelerations_in(text.string):
        if (cut := _factor(rate, source.key, scope)) is not None:
            if scope.has_domain and "'" in text.string[rate.start : rate.end]:
                source.warn(f"the primes are read as derivatives in time. For space write {source.key}_xx.")
            return _replaced(text, rate.start + cut, rate.end)
    cause = f"the highest derivative in time must be that of {source.key} itself, of first or second order."
    raise source.refusal(cause, *text.span(0, text.string.find("=") + 1))


def _with_velocities(text: Text, scope: Scope) -> Text:
    """The first derivative of a species of second order, however it is written, as the name of its velocity."""
    for species in sorted(scope.second_order):
        name = velocity_name(ascii_name(species))
        for index in (rf"{_MIXED}\b", rf"\{{{_MIXED}\}}"):
            text = text.sub(rf"{re.escape(species)}_{index}", [f" {name}_", 1, 2, " "])
        for _ in range(len(text.string)):
            cuts = ((rate, _factor(rate, species, scope)) for rate in rates_in(text.string))
            spans = ((rate.start + cut, rate.end) for rate, cut in cuts if cut is not None)
            if (span := next((own for own in spans if text.string[slice(*own)] != name), None)) is None:
                break
            text = _replaced(text, *span, name)
    return text


def _with_own_rate(text: Text, source: Source, scope: Scope) -> Text:
    """An equation that has no time derivative is instant, unless it looks as if one had been forgotten."""
    key, (left, _, right) = source.key, text.string.partition("=")
    for rate in (*rates_in(left), *rates_in(left, loose=True), *rates_in(text.string)):
        if (cut := _factor(rate, key, scope)) is not None and "=" not in text.string[rate.start : rate.end]:
            return _replaced(text, rate.start + cut, rate.end)
    is_elliptic = _IN_SPACE.search(left) or (_IN_SPACE.search(right) and scope.find(spelled_out(left.strip())))
    is_bare = canonical_name(spelled_out(left.strip())) == canonical_name(key)
    if "0" in (left.strip(), right.strip()) or (is_elliptic and not is_bare):
        return text
    cause = f"the left side must hold the time derivative of {key}, such as `{key}_t =`, or be left out."
    if not any(rates_in(text.string)):
        cause += " An algebraic equation is written `0 = …`."
    raise source.refusal(cause, *text.span(0, len(left) + 1))


def with_rate(text: Text, source: Source, scope: Scope) -> Text:
    """The equation with its highest time derivative marked, and with velocities named in any expression."""
    if source.section != "equations":
        return _with_velocities(text, scope)
    equals = text.string.find("=")
    is_whole = equals >= 0 and text.string[equals - 1 : equals] not in ("<", ">")
    if is_second := is_whole and source.key in scope.second_order:
        text = _with_acceleration(text, source, scope)
    if (is_whole or scope.second_order) and is_of_second_order(text.string):
        cause = "an equation has one second derivative in time, that of its own species. Solve for it."
        raise source.refusal(cause, *text.span())
    text = _with_velocities(text, scope)
    if is_whole and not is_second:
        text = _with_own_rate(text, source, scope)
    species = [meaning.name for meaning in scope.names.values() if meaning.role == "species"]
    for rate in rates_in(text.string):
        written = text.string[rate.start : rate.end]
        is_own_name = scope.spells(written) or scope.spells(written.partition("(")[0])
        if not is_own_name and any(_factor(rate, name, scope) is not None for name in species):
            cause = (
                f"`{source.text[slice(*text.span(rate.start, rate.end))]}` is a time derivative. An equation has one, "
                "that of its own species, on the left side. Neutral equations are not supported."
            )
            raise source.refusal(cause, *text.span(rate.start, rate.end))
    return text

"""The variable of an integral over the past, which is a name in the expression that holds it."""

import itertools
import re

from hopfscope.expressions.spelling import ascii_name
from hopfscope.language.alphabet import WORD, spelled_out
from hopfscope.language.scope import OVER_THE_PAST, Meaning, Scope
from hopfscope.language.source import Source
from hopfscope.language.text import Text, depths

_CALL = re.compile(r"\\memory(?=\{)|(?<![A-Za-z_\\])[Ii]ntegral\s*(?=\()")


def _arguments(string: str, opening: int) -> list[tuple[int, int]]:
    """Where each argument in the bracket that opens here begins and ends."""
    levels = depths(string[opening:])
    end = next((at for at, level in enumerate(levels) if at and not level), len(levels))
    cuts = [0, *(at for at in range(end) if string[opening + at] == "," and levels[at] == 1), end]
    return [(opening + before + 1, opening + after) for before, after in itertools.pairwise(cuts)]


def with_past_integrals(text: Text, source: Source, scope: Scope) -> tuple[Text, Scope]:
    """The text with ∞ spelled out, and the scope with `integral` and the variables, where the model has none."""
    names: dict[str, Meaning] = {}
    for call in reversed(list(_CALL.finditer(text.string))):
        if not call[0].startswith("\\"):
            if (own := scope.lookup(call[0].strip())) and own != OVER_THE_PAST:
                continue
            names[call[0].strip()] = OVER_THE_PAST
        arguments = _arguments(text.string, call.end())
        word = text.string[slice(*arguments[1])].strip() if len(arguments) == 4 else ""
        name = spelled_out(word) if re.fullmatch(WORD, word) else ""
        if not name:
            cause = "an integral takes its integrand, its variable and two limits: integral(u(t - s), s, 0, tau)."
            raise source.refusal(cause, *text.span(call.start(), arguments[-1][1]))
        if (own := scope.lookup(name)) and not own.is_parameter and own.role != "bound":
            cause = f"`{word}` has another meaning here, so it cannot be the variable of an integral. Choose another."
            raise source.refusal(
                cause + " Over the domain there is mean(…)." * (name in "xy"), *text.span(*arguments[1])
            )
        names |= {} if own else {ascii_name(name): Meaning("bound", name)}
        for start, end in arguments[:1:-1]:
            if endless := re.fullmatch(
                r"[\s{]*([-+]?)\s*(∞|inf|Inf|infinity|Infinity|oo)[\s}]*", text.string[start:end]
            ):
                text = text if scope.lookup(endless[2]) else text.spliced(start, end, rf"{endless[1]}\endless ")
    return text, scope.extended(names) if names else scope

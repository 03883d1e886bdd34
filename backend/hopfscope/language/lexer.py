"""Normalised text as one stream of tokens that remember their place."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from hopfscope.language.alphabet import EULER, NUMBER, RATE_MARK, SQUARE, WORD
from hopfscope.language.source import Place, Source
from hopfscope.language.text import Text

COORDINATES_ADVICE = "An interval has the one coordinate x. A [domain] with a `width` or a `radius` also has y."


@dataclass(frozen=True)
class Token:
    kind: str
    value: Any
    start: int
    end: int


def quote(tokens: Sequence[Token], source: Source) -> str:
    """The text of `tokens` as it was written."""
    return Place(source, min(token.start for token in tokens), max(token.end for token in tokens)).text


_TOKEN = re.compile(
    "|".join(
        [
            r"(?P<SPACE>\s+)",
            rf"(?P<NUMBER>{NUMBER})",
            rf"(?P<WORD>{WORD})",
            rf"(?P<LAP>Δ|∇{SQUARE}|∂_(?:xx|\{{\s*x\s*x\s*\}})(?:{SQUARE})?|∂_(?:x|\{{x\}}){SQUARE})",
            r"(?P<DIV>∇\s*[*∗.]|∂/∂x)",
            r"(?P<GRAD>∇|∂_(?:x|\{x\}))",
            r"(?P<FRAC>\\frac(?![A-Za-z]))",
            r"(?P<COMMAND>\\[A-Za-z]+)",
            r"(?P<SUBX>_x+|_\{x+\})",
            r"(?P<CARET>\^|[*∗][*∗])",
            r"(?P<PLUS>\+)|(?P<MINUS>-)|(?P<TIMES>[*∗])|(?P<SLASH>/)|(?P<COMMA>,)|(?P<BAR>\|)|(?P<EQUALS>=)",
            r"(?P<OPEN>[(\[{⟨])|(?P<CLOSE>[)\]}⟩])",
            rf"(?P<POSITIVE>⁺)|(?P<EULER>{EULER})|(?P<RATE>{RATE_MARK})",
        ]
    )
)
_IN_THE_PLANE = re.compile(r"(?P<PARTIAL>∂_\{[xy]+\})|(?P<SUBX>_[xy]+|_\{\s*[xy][\sxy,]*\})")
_ADVICE = {
    "<>≤≥?": "For a condition such as u > K write step(u - K).",
    "∂": "Write a space derivative as u_x, u_xx or ∂u/∂x. " + COORDINATES_ADVICE,
    "'": "Write a derivative out, and a name without a prime.",
    "⁻": "For a negative part write max(-u, 0) or min(u, 0), whichever is meant.",
    "∑": "Write the sum out.",
    "!": "For n! write gamma(n + 1).",
    "±∓": "Choose one sign, or leave out the margin of error.",
    "⋆∘": "A product is written with *, and a convolution with average(k, e).",
    ":": "Slices and ranges are not supported. A delayed value is written u(t - tau).",
    "%": "A comment goes after a semicolon, and a percentage is written 0.05. There is no remainder.",
    ".": "Methods are not supported: write mean(u), not u.mean().",
    "_": "A subscript is letters and digits after a name.",
}


def _stray(character: str) -> str:
    is_visible = character.isprintable() and not unicodedata.combining(character)
    quote = f"`{character}`" if is_visible else f"{unicodedata.name(character, '').lower()} (U+{ord(character):04X})"
    advice = next((advice for characters, advice in _ADVICE.items() if character in characters), "Remove it.")
    return f"the character {quote.strip()} has no meaning here. {advice}"


def tokens_of(source: Source, text: Text, dimension: int = 1) -> Iterator[Token]:
    """The value of a word is its `Text`, and that of a partial derivative in the plane is its letters."""
    at = 0
    while at < len(text.string):
        match = (_IN_THE_PLANE.match(text.string, at) if dimension == 2 else None) or _TOKEN.match(text.string, at)
        if match is None:
            raise source.refusal(_stray(text.string[at]), *text.spans[at])
        kind, span = match.lastgroup or "", text.span(*match.span())
        if kind in ("LAP", "DIV", "GRAD"):
            yield Token("PREFIX", kind.lower(), *span)
        elif kind == "PARTIAL":
            yield Token("PREFIX", match[0].strip("∂_{}"), *span)
        elif kind == "TIMES":
            yield Token(kind, "*", *span)
        elif kind != "SPACE":
            yield Token(kind, text[at : match.end()] if kind == "WORD" else match[0], *span)
        at = match.end()

"""Typed, pasted or LaTeX mathematics as one stream of tokens that remember their place."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hopfscope.model.language.source import Place, Source
from hopfscope.model.spelling import GREEK, LETTERS


@dataclass(frozen=True)
class Token:
    kind: str
    value: Any
    start: int
    end: int


_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_SUBSCRIPT_LETTER = re.compile("[ₐ-ₜᵢ-ᵪⱼ]")
_LOOK_ALIKES = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("·⋅∙•×∗", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("$&~", " "),
    "∆": "Δ",
    "′": "'",
    "’": "'",
    "√": " sqrt",
}
COMMANDS = {
    **LETTERS,
    **{f"var{name}": LETTERS[name] for name in ("epsilon", "theta", "kappa", "rho", "sigma", "phi")},
    **dict.fromkeys(["cdot", "times", "ast"], "*"),
    **dict.fromkeys(["frac", "dfrac", "tfrac", "cfrac"], "\\frac"),
    **dict.fromkeys("left right big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr".split(), " "),  # noqa: SIM905
    **dict.fromkeys(["quad", "qquad", "displaystyle"], " "),
    **{name: f" {name} " for name in "exp log ln sqrt sin cos tan sinh cosh tanh min max dot".split()},  # noqa: SIM905
    "arctan": " atan ",
    "nabla": "∇",
    "partial": "∂",
}
_LATEX = re.compile(
    r"\\(?:mathrm|mathit|text|operatorname)\s*\{(?P<upright>\w+)\}|\\(?P<command>[A-Za-z]+)|\\(?P<sign>[^A-Za-z])"
    # A backslash that JSON took for an escape: \beta, \frac, \nabla, \rho, \right, \tau, \theta, \times.
    r"|(?P<eaten>\x08eta|\frac|\nabla|\r(?:ho|ight)|\t(?:au|heta|imes))(?![A-Za-z])"
)
_ESCAPES = {"\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t"}

_LETTER = "A-Za-z" + "".join(letter for letter in GREEK if letter != "Δ")
_WORD = rf"[{_LETTER}](?:[{_LETTER}0-9]|_(?=[{_LETTER}0-9]))*(?:_\{{[{_LETTER}0-9, ]+\}}(?:_x+)?)?"
_SQUARE = r"\s*(?:²|\^\s*2|\^\s*\{\s*2\s*\})"
_TOKEN = re.compile(
    "|".join(
        [
            r"(?P<SPACE>\s+)",
            r"(?P<NUMBER>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)",
            rf"(?P<WORD>{_WORD})",
            rf"(?P<LAP>Δ|∇{_SQUARE}|∂_(?:xx|\{{xx\}})|∂_x{_SQUARE}|\\frac\s*\{{\s*∂{_SQUARE}\s*\}}\s*\{{\s*∂\s*x{_SQUARE}\s*\}})",
            r"(?P<DIV>∇\s*[*.]|\\frac\s*\{\s*∂\s*\}\s*\{\s*∂\s*x\s*\}|∂\s*/\s*∂\s*x)",
            r"(?P<GRAD>∇|∂_(?:x|\{x\}))",
            rf"(?P<PARTIAL>(?P<over>\\frac\s*\{{\s*)?∂(?P<second>{_SQUARE})?\s*(?P<of>{_WORD})\s*"
            rf"(?(over)\}}\s*\{{|/)\s*∂\s*x(?(second){_SQUARE})(?(over)\s*\}}))",
            r"(?P<HALF>\\frac\s*[0-9]\s*[0-9])",
            r"(?P<FRAC>\\frac)",
            r"(?P<SUBX>_x+|_\{x+\})",
            rf"(?P<SUPERSCRIPT>[{_SUPERSCRIPTS}]+)",
            r"(?P<CARET>\^|\*\*)",
            r"(?P<PLUS>\+)|(?P<MINUS>-)|(?P<TIMES>\*)|(?P<SLASH>/)|(?P<COMMA>,)|(?P<BAR>\|)",
            r"(?P<OPEN>[(\[{])|(?P<CLOSE>[)\]}])",
        ]
    )
)


def _plain(character: str, previous: str) -> str:
    if character in _SUPERSCRIPTS or character in _LOOK_ALIKES:
        return _LOOK_ALIKES.get(character, character)
    if unicodedata.category(character) == "Cf":
        return ""
    plain = "".join(_LOOK_ALIKES.get(c, c) for c in unicodedata.normalize("NFKC", character))
    if unicodedata.decomposition(character).startswith("<fraction>"):
        return f"({plain})"
    return f"_{plain}" if _SUBSCRIPT_LETTER.match(character) and not _SUBSCRIPT_LETTER.match(previous) else plain


def _for_latex(match: re.Match[str], source: Source) -> str:
    if match["upright"]:
        return match["upright"]
    if match["sign"]:
        return match["sign"] if match["sign"] in "{}_" else " "
    command = match["command"] or _ESCAPES[match["eaten"][0]] + match["eaten"][1:]
    if command not in COMMANDS:
        cause = f"the LaTeX command `\\{command[:40]}` is not part of the language. Write that part as plain text."
        raise source.refusal(cause, *match.span())
    return COMMANDS[command]


def normalise(source: Source) -> tuple[str, list[tuple[int, int]]]:
    """The text with one character for each sign and Greek letter, and the span that each character came from."""
    text, pieces, at = source.text, [], 0
    while at < len(text):
        match = _LATEX.match(text, at)
        end = match.end() if match else at + 1
        pieces.append((_for_latex(match, source) if match else _plain(text[at], text[at - 1 : at]), (at, end)))
        at = end
    return "".join(piece for piece, _ in pieces), [span for piece, span in pieces for _ in piece]


def units_of(word: str) -> list[str]:
    """The indivisible pieces of a word: characters, and Greek letters spelled out."""
    return [GREEK.get(character, character) for character in word if character not in "{}, "]


def _expanded(match: re.Match[str]) -> list[tuple[str, Any]]:
    kind, text = match.lastgroup or "", match[0]
    match kind:
        case "SPACE":
            return []
        case "WORD":
            return [(kind, units_of(text))]
        case "LAP" | "DIV" | "GRAD":
            return [("PREFIX", kind.lower())]
        case "PARTIAL":
            return [("WORD", units_of(match["of"] + ("_xx" if match["second"] else "_x")))]
        case "SUBX":
            return [(kind, text.count("x"))]
        case "HALF":
            above, below = re.findall("[0-9]", text)
            return [("OPEN", "{"), ("NUMBER", above), ("SLASH", "/"), ("NUMBER", below), ("CLOSE", "}")]
        case "SUPERSCRIPT":
            exponent = _TOKEN.finditer(unicodedata.normalize("NFKC", text).replace("−", "-"))
            return [("CARET", "^"), *(token for part in exponent for token in _expanded(part))]
    return [(kind, text)]


def tokens_of(source: Source, text: str, spans: list[tuple[int, int]], start: int) -> Iterator[Token]:
    """The tokens of the normalised `text`, from `start` on."""
    while start < len(text):
        match = _TOKEN.match(text, start)
        if match is None:
            place = Place(source, *spans[start])
            raise place.refusal(f"the character {text[start]!a} has no meaning in an expression. Remove it.")
        for kind, value in _expanded(match):
            yield Token(kind, value, spans[start][0], spans[match.end() - 1][1])
        start = match.end()

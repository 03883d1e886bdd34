"""Which species a pasted equation without a time derivative is about."""

import re
from collections.abc import Container

from hopfscope.language.alphabet import LETTER, SYMBOL, WORD
from hopfscope.language.pasted.statements import KNOWN_WORDS
from hopfscope.language.pasted.symbols import Style

_LAPLACIAN = re.compile(rf"(?:Δ|∇\s*\^[\s{{]*2|(?<![A-Za-z])lap(?:lacian)?\b)[\s{{}}(]*({WORD})")
_IN_A_DIVERGENCE = re.compile(rf"(?:∇|(?<![A-Za-z])div\b).*?(?:∇|grad\b)[\s{{(]*({WORD})")
_WITH_AN_INDEX = re.compile(rf"([{LETTER}]\w*?)_\{{?xx")
_USUAL_SPECIES = re.compile(r"[u-z](?:_?[0-9]+)?")


def diffusing_words(string: str) -> list[str]:
    """The words of which a second derivative in space is taken."""
    return [word for form in (_LAPLACIAN, _IN_A_DIVERGENCE, _WITH_AN_INDEX) for word in form.findall(string)]


def _names(string: str, style: Style) -> list[str]:
    words = [word for word in re.findall(rf"(?<![\\A-Za-z]){WORD}", string) if word not in KNOWN_WORDS]
    return [style.name(one) for word in words for one in ([word] if style.is_program else re.findall(SYMBOL, word))]


def unknowns_in(string: str, elsewhere: str, style: Style, known: Container[str]) -> list[str]:
    """The names in an equation that are not `known`, and that also stand `elsewhere`."""
    shared = set(_names(elsewhere, style)) - {"x", "t", "pi"}
    return [name for name in dict.fromkeys(_names(string, style)) if name in shared and name not in known]


def likely_species(names: list[str], string: str) -> list[str]:
    """Of several names, those that are written as functions of time, or else the letters that are usual for it."""
    timed = [name for name in names if re.search(rf"{re.escape(name)}\s*\((?:x\s*,\s*)?t\b", string)]
    return names if len(names) == 1 else timed or list(filter(_USUAL_SPECIES.fullmatch, names))

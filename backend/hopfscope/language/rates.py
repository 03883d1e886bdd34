"""The many ways of writing a time derivative."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hopfscope.language.alphabet import DOT, DOUBLE_DOT, LETTER, MARK, SUBSCRIPT

_GAP = r"[\s{}]*+"
_REST = rf"(?:[{LETTER}0-9{MARK}]|_(?=[{LETTER}0-9])){{0,64}}"
_NAME = rf"[{LETTER}]{_REST}?(?:{SUBSCRIPT})?"
_WHOLE_NAME = rf"[{LETTER}]{_REST}(?:{SUBSCRIPT})?"
_ARGUMENTS = rf"(?:{_GAP}[(\[](?:x\s*,\s*y|[\sxt,{{}}])++[)\]])?"
_D = r"(?:∂|(?<![A-Za-z_])[dD])"
_END = rf"(?![{LETTER}0-9_^])"
_START = rf"(?<![{LETTER}_])"
_OPERATOR = rf"(?:(?:\\frac)?{_GAP}{_D}{_GAP}/?{_GAP}[d∂D]{_GAP}t|∂{_GAP}_?{_GAP}t)"
_FORMS = [
    re.compile(form + _ARGUMENTS)
    for form in (
        rf"{_OPERATOR}{_GAP}(?:(?P<name>{_WHOLE_NAME})|[(\[]\s*(?P<inner>{_WHOLE_NAME}){_ARGUMENTS}\s*[)\]])",
        rf"(?:\\frac{_GAP})?{_D}{_GAP}(?P<name>{_NAME}){_ARGUMENTS}{_GAP}[/_]?{_GAP}[d∂D]{_GAP}t{_END}",
        rf"(?<![A-Za-z_])(?:diff|D|Derivative)[(\[](?P<name>{_WHOLE_NAME}){_ARGUMENTS},\s*t[)\]]",
        rf"\(\s*(?P<name>{_WHOLE_NAME}){_ARGUMENTS}\s*\)(?:_t{_END}|_\{{\s*t\s*\}}|')",
        rf"(?P<name>[{LETTER}][{MARK}]*){DOT}(?P<index>{_REST}(?:{SUBSCRIPT})?)",
        rf"{_START}(?P<word>{_NAME}){_ARGUMENTS}{_GAP}(?:_t{_END}|_\{{\s*t\s*\}}|'(?P<index>_\w|{SUBSCRIPT})?)",
        rf"{_START}(?P<word>{_NAME})_\{{(?P<index>\s*\w+?)[\s,_]*t\s*\}}",
    )
]
# These could as well be names, so they count only where there is none of the others.
_LOOSE_FORMS = [
    re.compile(form + _ARGUMENTS)
    for form in (
        rf"^\s*(?:dot{_GAP}(?P<name>{_WHOLE_NAME})|(?P<inner>{_NAME})_?(?:dot|prime){_END})",
        rf"^\s*D_t\s*(?P<name>{_WHOLE_NAME})",
        rf"^\s*d_?(?P<name>{_WHOLE_NAME})(?=\s*$)",
        rf"{_START}(?P<word>{_NAME})\s?t{_END}",
    )
]
SECOND_ORDER = re.compile(
    rf"_tt{_END}|_\{{\s*t\s*t\s*\}}|''|{DOUBLE_DOT}|[d∂]{_GAP}t{_GAP}\^?{_GAP}2|∂_\{{?t\}}?\s*\^\s*\{{?\s*2"
)


class WrittenRate(NamedTuple):
    start: int
    end: int
    name: str
    joined: bool
    """Whether `name` may begin with factors, as the εu of εu_t does."""


def _rate(match: re.Match[str]) -> WrittenRate:
    groups = match.groupdict()
    name = groups.get("word") or groups.get("name") or groups["inner"]
    if index := groups.get("index"):
        name += index if index[0] == "_" or "word" not in groups else "_" + index.strip()
    start = match.start() + len(match[0]) - len(match[0].lstrip("{} \t\n"))
    return WrittenRate(start, match.end(), name, "word" in groups)


def rates_in(string: str, loose: bool = False) -> Iterator[WrittenRate]:
    """Each reading of a part of `string` as a time derivative, the surest first."""
    for form in _LOOSE_FORMS if loose else _FORMS:
        yield from map(_rate, form.finditer(string))

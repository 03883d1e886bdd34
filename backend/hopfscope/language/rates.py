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
_SQUARED = rf"{_GAP}\^?{_GAP}2"
_BELOW = rf"[d∂D]{_GAP}t{_SQUARED}"
_SECOND_OPERATOR = (
    rf"(?:(?:\\frac)?{_GAP}{_D}{_SQUARED}{_GAP}/?{_GAP}{_BELOW}"
    rf"|∂{_GAP}_?{_GAP}t{_GAP}(?:t|\^{_GAP}2)|∂{_SQUARED}{_GAP}_{_GAP}tt?)"
)
_TWICE = rf"_tt{_END}|_\{{\s*t\s*t\s*\}}"
_SECOND_FORMS = [
    re.compile(form + _ARGUMENTS)
    for form in (
        rf"{_SECOND_OPERATOR}{_GAP}(?:(?P<name>{_WHOLE_NAME})|[(\[]\s*(?P<inner>{_WHOLE_NAME}){_ARGUMENTS}\s*[)\]])",
        rf"(?:\\frac{_GAP})?{_D}{_SQUARED}{_GAP}(?P<name>{_NAME}){_ARGUMENTS}{_GAP}[/_]?{_GAP}{_BELOW}(?![0-9])",
        rf"(?<![A-Za-z_])(?:diff|D|Derivative)[(\[](?P<name>{_WHOLE_NAME}){_ARGUMENTS},\s*t\s*,\s*[t2][)\]]",
        rf"\(\s*(?P<name>{_WHOLE_NAME}){_ARGUMENTS}\s*\)(?:{_TWICE}|'')",
        rf"(?P<name>[{LETTER}][{MARK}]*){DOUBLE_DOT}(?P<index>{_REST}(?:{SUBSCRIPT})?)",
        rf"{_START}(?P<word>{_NAME}){_ARGUMENTS}{_GAP}(?:{_TWICE}|''(?!')(?P<index>_\w|{SUBSCRIPT})?)",
        rf"{_START}(?P<word>{_NAME})_\{{(?P<index>\s*[0-9]+|\s*\w+?(?=,))[\s,_]*t\s*t\s*\}}",
    )
]
_HIGHER = re.compile(rf"{_TWICE}|''|{DOUBLE_DOT}|[d∂]{_GAP}t{_SQUARED}|∂_\{{?t\}}?\s*\^\s*\{{?\s*2")
"""What shows a higher derivative in time, even if it cannot be read."""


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


def velocity_name(species: str) -> str:
    """A species whose equation is of second order has a velocity, which is a species too."""
    return f"{species}_t"


def accelerations_in(string: str) -> Iterator[WrittenRate]:
    """Each reading of a part of `string` as a second derivative in time, the surest first."""
    for form in _SECOND_FORMS:
        yield from map(_rate, form.finditer(string))


def is_of_second_order(string: str) -> bool:
    return bool(_HIGHER.search(string)) or any(accelerations_in(string))

"""A printed boundary condition as equations that each hold at one place."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from hopfscope.language.pasted.conditions import ALONG_Y, with_both_signs
from hopfscope.language.pasted.statements import AT_THE_ENDS, Statement
from hopfscope.language.source import Place, Source
from hopfscope.language.text import IN_BRACES, IN_BRACKETS, Parts, Text

EVERYWHERE = ""
"""The place of a condition that holds on the whole boundary."""

_POSITION = rf"(?:[^(),]|\({IN_BRACKETS}\))+?"
_TIME = rf"\s*t\b(?:[^(),]|\({IN_BRACKETS}\))*"
_VALUES = re.compile(rf"\((?:(?P<first>{_POSITION}),(?P<then>{_TIME})|(?P<time>{_TIME}),(?P<last>{_POSITION}))\)")
_RESTRICTION = re.compile(rf"\|\s*_(\{{{IN_BRACES}\}}|∂Ω|Γ)")
_LEADING_WORDS = re.compile(r"(?i)^.*(?:conditions?|dirichlet|robin|neumann|\bb\.?c\.?s?\b)\s*")


class PlacedEquation(NamedTuple):
    text: Text
    """It is written without the position, as under `[boundary]`."""
    places: tuple[str, ...]
    """The one value of the coordinate, or the two that a periodic condition joins."""


def bare(position: str) -> str:
    """A position without the characters that print may or may not have."""
    return re.sub(r"[\s{}*+]", "", position) if "x" not in position else re.sub(r"[\s{}]", "", position)


def _named_places(string: str) -> list[str]:
    """Those of a range such as x = 0, L."""
    if both := AT_THE_ENDS.search(string):
        return [ALONG_Y * (ALONG_Y in both[1]) + "0", bare(both[1])]
    if listed := re.search(r"(?<!\w)x\s*(?:=|∈\s*\{)([^{}=]+)", string):
        places = [bare(place) for place in listed[1].split(",") if place.strip() and not re.search("[<>≤≥∈]", place)]
        return with_both_signs(places)
    return []


def _without_position(side: Text, species: Collection[str]) -> tuple[Text, list[str], list[str]]:
    """The side, the positions in its arguments, and those to which a bar restricts it."""
    inside: list[str] = []

    def value(match: re.Match[str]) -> Parts:
        inside.append(bare(match["first"] or match["last"]))
        return [] if (match["then"] or match["time"]).strip() == "t" else ["(", 2, 3, ")"]

    def at_a_point(match: re.Match[str]) -> Parts | None:
        if re.search(r"\bt\b", match[2]) or any(name in match[2] for name in species):
            return None
        inside.append(bare(match[2]))
        return [1]

    restricted = [place for bar in _RESTRICTION.findall(side.string) for place in _named_places(bar.strip("{}"))]
    names = "|".join(map(re.escape, species))
    side = side.sub(_RESTRICTION, "").sub(_VALUES, value).sub(rf"({names})'", [1, "_x"])
    side = side.sub(rf"((?:{names})(?:_?x|_\{{x\}}|\}}\}})?)\(([^(),]+)\)", at_a_point)
    return side, list(dict.fromkeys(inside)), restricted


def placed_equations(statement: Statement, species: Collection[str], source: Source) -> Iterator[PlacedEquation]:
    """Each side of a chain equals the last."""
    place = Place(source, *statement.text.span())
    if any(re.search(r"(?:Γ|∂Ω)\s*(?:_|[0-9\\∖])", part) for part in (statement.tail, statement.text.string)):
        raise place.refusal("a boundary condition on a part of the boundary must name its side, as in x = 0.")
    first, *rest = statement.sides
    *sides, (last, last_inside, last_bar) = (
        _without_position(side, species) for side in (first.sub(_LEADING_WORDS, ""), *rest)
    )
    for side, inside, bar in sides:
        text = Text(f"{side.string}={last.string}", [*side.spans, side.span(), *last.spans])
        positions = list(dict.fromkeys([*inside, *last_inside, *bar[:1], *last_bar[:1]]))
        is_repeated = bare(side.string) == bare(last.string)
        if is_repeated and len(positions) == 2:
            yield PlacedEquation(text, tuple(positions))
        elif len(fixed := [position for position in positions if position != "x"]) > 1 or is_repeated:
            raise place.refusal("a boundary condition may join two places only if it is periodic.")
        else:
            for position in bar or last_bar or with_both_signs(fixed) or _named_places(statement.tail) or [EVERYWHERE]:
                yield PlacedEquation(text, (position,))

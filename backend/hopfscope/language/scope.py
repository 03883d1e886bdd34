"""The names that an expression may use, and how a run of letters resolves into them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from hopfscope.expressions.spelling import ascii_name, split_mark
from hopfscope.language.alphabet import VARIANTS, WORD, units_of
from hopfscope.language.functions import RESERVED_FUNCTIONS

RESERVED = (*RESERVED_FUNCTIONS, "pi", "t")
_LONGEST_PRODUCT = 64

NameRole = Literal[
    "species",
    "parameter",
    "derived",
    "argument",
    "definition",
    "function",
    "builtin",
    "coordinate",
    "steady",
    "pi",
    "euler",
    "length",
    "rate",
    "bound",
    "infinity",
]


class Meaning(NamedTuple):
    """What a name stands for. A `definition` is a function without arguments, and `derived` a derived parameter.

    `bound` is the variable of an integral over the past.
    `derivatives` is the xy of u_xy, or of the builtin `partial`, and `delay` is the tau of u_tau.
    """

    role: NameRole
    name: str
    derivatives: str = ""
    delay: str = ""

    @property
    def is_callable(self) -> bool:
        return self.role in ("function", "builtin")

    @property
    def is_field(self) -> bool:
        """Whether it can depend on time and place, and so take a delay or a derivative."""
        return self.role in ("species", "argument", "definition")

    @property
    def is_parameter(self) -> bool:
        return self.role in ("parameter", "derived")


LANGUAGE = {
    **{name: Meaning("builtin", name) for name in RESERVED_FUNCTIONS},
    **{name: Meaning("coordinate", name) for name in "xyt"},
    "pi": Meaning("pi", "pi"),
}
EULERS_NUMBER = Meaning("euler", "e")
OVER_THE_PAST, INFINITY = Meaning("builtin", "memory"), Meaning("infinity", "inf")
Product = list[tuple[Meaning, int]]
"""The factors that a word spells, each with the number of units that it takes."""


@dataclass(frozen=True)
class Scope:
    names: Mapping[str, Meaning]
    """By their ASCII spelling."""
    context: str = ""
    """All of the model's expressions, as written."""
    dimension: int = 1
    """With 2, the letter y names a derivative as x does. A model without a domain has no coordinate x."""
    second_order: frozenset[str] = frozenset()
    """The species whose equations are of second order in time. Their velocities are among the names."""

    def extended(self, meanings: Mapping[str, Meaning]) -> "Scope":
        return replace(self, names={**self.names, **{ascii_name(name): entry for name, entry in meanings.items()}})

    @property
    def has_domain(self) -> bool:
        return self.names.get("x") == LANGUAGE["x"]

    @property
    def directions(self) -> str:
        return "xy" if self.dimension == 2 else "x"

    @property
    def coordinates(self) -> str:
        """The `directions` whose letters the model does not use for something else."""
        return "".join(letter for letter in self.directions if self.names.get(letter) == LANGUAGE[letter])

    @property
    def own_names(self) -> list[str]:
        return [key for key, meaning in self.names.items() if meaning != LANGUAGE.get(key)]

    @cached_property
    def _without_underscores(self) -> dict[str, Meaning]:
        return {name.replace("_", ""): meaning for name, meaning in self.names.items()}

    def lookup(self, name: str) -> Meaning | None:
        """d_1 finds d1, and d1 finds d_1; but du is not d_u, as it may well be a product."""
        if name in self.names:
            return self.names[name]
        if not name or name.startswith("_") or name.endswith("_"):
            return None
        derivative = re.fullmatch(rf"(.+)_([{self.directions}]+)", name)
        field = self.lookup(derivative[1]) if derivative else None
        if derivative and field and field.is_field:
            return field._replace(derivatives=field.derivatives + derivative[2])
        if "_" in name or name[-1].isdigit():
            return self._without_underscores.get(name.replace("_", ""))
        return None

    def find(self, name: str, letter: str = "") -> Meaning | None:
        """As `lookup`, for a name from print, whose first `letter` may have two forms and whose marks may move."""
        if meaning := self.lookup(name):
            return meaning
        for second, usual in VARIANTS.values():
            other = usual if letter == second else second if letter == usual != "l" else None
            if other and (meaning := self.lookup(other + name[len(letter) :])):
                return meaning
        if "_" not in name[1:]:
            return None
        stem, mark = split_mark(name)
        head, _, index = stem.partition("_")
        for spelling in (f"{stem}_{mark}", f"{mark}_{stem}", f"{head}_{mark}_{index}") if mark else ():
            if meaning := self.lookup(spelling):
                return meaning
        if delayed := re.fullmatch(r"(.+?)_(tau(?:_?[0-9]+|_\w+)?)", name):
            field, delay = self.lookup(delayed[1]), self.lookup(delayed[2])
            if field and delay and field.is_field and delay.is_parameter:
                return field._replace(delay=delayed[2])
        return None

    def products(self, units: Sequence[str], following: str) -> list[Product]:
        """The name that `units` spell, or else the products of names that they do: none, one, or two of several.

        A unit is one character, or one Greek letter spelled out. `following` is the kind of the next token.
        """

        def piece(start: int, end: int) -> Meaning | None:
            name, last = "".join(units[start:end]), end == len(units)
            meaning = self.find(name, units[start])
            if meaning is None:
                return EULERS_NUMBER if name == "e" and last and following == "CARET" else None
            if start == 0 and last:
                return meaning
            # Otherwise `du_xx` could be d·u_x·x as well.
            if name in ("x", "y") and meaning == LANGUAGE[name] and re.search(r"_[xy]+$", "".join(units[:start])):
                return None
            # Otherwise a forgotten `tau` would be read as t·a·u. The ωt of print is a product all the same.
            is_phase = last and len(units[start - 1]) > 1 and not (self.find(units[start - 1]) or meaning).is_field
            if meaning == LANGUAGE["t"] and not is_phase:
                return None
            if meaning.is_callable and not (last and following == "OPEN"):
                return None
            return meaning

        if whole := piece(0, len(units)):
            return [[(whole, len(units))]]
        if len(units) > _LONGEST_PRODUCT:
            return []
        readings: list[list[Product]] = [[[]]]
        for end in range(1, len(units) + 1):
            pieces = [(start, piece(start, end)) for start in range(end) if readings[start]]
            found = [[*head, (last, end - start)] for start, last in pieces if last for head in readings[start]]
            readings.append(found[:2])
        return readings[-1]

    def spells(self, word: str) -> bool:
        """Whether the normalised `word` is a name or a product of names."""
        return bool(re.fullmatch(WORD, word) and self.products(units_of(word), ""))

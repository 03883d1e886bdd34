"""The names that an expression may use, and how a run of letters resolves into them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from hopfscope.core.validation import nearest
from hopfscope.model.language.source import Place
from hopfscope.model.spelling import ascii_name

ELEMENTARY = ("exp", "log", "ln", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "abs")
ARITY: dict[str, int | None] = {
    **dict.fromkeys([*ELEMENTARY, "lap", "grad", "div", "mean"], 1),
    "average": 2,
    "min": None,
    "max": None,
}
RESERVED = (*ARITY, "pi", "t")
_LONGEST_PRODUCT = 64

Role = Literal[
    "species", "parameter", "argument", "definition", "function", "builtin", "coordinate", "steady", "pi", "euler"
]


class Meaning(NamedTuple):
    """What a name stands for. A `definition` is a function without arguments; `order` counts the x's in u_xx."""

    role: Role
    name: str
    order: int = 0

    @property
    def is_callable(self) -> bool:
        return self.role in ("function", "builtin")

    @property
    def is_field(self) -> bool:
        """Whether it can depend on time and place, and so take a delay or a derivative."""
        return self.role in ("species", "argument", "definition")


LANGUAGE = {
    **{name: Meaning("builtin", name) for name in ARITY},
    **{name: Meaning("coordinate", name) for name in "xyt"},
    "pi": Meaning("pi", "pi"),
}


@dataclass(frozen=True)
class Scope:
    names: Mapping[str, Meaning]
    """By their ASCII spelling."""

    def extended(self, meanings: Mapping[str, Meaning]) -> "Scope":
        return Scope({**self.names, **{ascii_name(name): meaning for name, meaning in meanings.items()}})

    @cached_property
    def _without_underscores(self) -> dict[str, Meaning]:
        return {name.replace("_", ""): meaning for name, meaning in self.names.items()}

    def lookup(self, name: str) -> Meaning | None:
        """d_1 finds d1, and d1 finds d_1; but du is not d_u, as it may well be a product."""
        if name in self.names:
            return self.names[name]
        if name.startswith("_") or name.endswith("_"):
            return None
        derivative = re.fullmatch(r"(.+)_(x+)", name)
        field = self.lookup(derivative[1]) if derivative else None
        if derivative and field and field.is_field:
            return field._replace(order=field.order + len(derivative[2]))
        if "_" in name or name[-1].isdigit():
            return self._without_underscores.get(name.replace("_", ""))
        return None

    def resolve(self, units: Sequence[str], following: str, place: Place) -> list[tuple[Meaning, int]]:
        """The name, or the one product of names, that `units` spell, each with the number of units it takes.

        A unit is one character, or one Greek letter spelled out. `following` is the kind of the next token.
        """

        def piece(start: int, end: int) -> Meaning | None:
            name, last = "".join(units[start:end]), end == len(units)
            meaning = self.lookup(name)
            if meaning is None:
                return Meaning("euler", "e") if name == "e" and last and following == "CARET" else None
            if start == 0 and last:
                return meaning
            # Otherwise `du_xx` could be d·u_x·x as well.
            if name == "x" and meaning == LANGUAGE["x"] and re.search(r"_x+$", "".join(units[:start])):
                return None
            # Otherwise a forgotten `tau` would be read as t·a·u.
            if meaning == LANGUAGE["t"] or (meaning.is_callable and not (last and following == "OPEN")):
                return None
            return meaning

        if whole := piece(0, len(units)):
            return [(whole, len(units))]
        readings: list[list[list[tuple[Meaning, int]]]] = [[[]]]
        for end in range(1, min(len(units), _LONGEST_PRODUCT) + 1):
            pieces = [(start, piece(start, end)) for start in range(end) if readings[start]]
            found = [[*head, (last, end - start)] for start, last in pieces if last for head in readings[start]]
            readings.append(found[:2])
        products = readings[-1] if len(units) <= _LONGEST_PRODUCT else []
        name = "".join(units)[:100]
        if len(products) > 1:
            first, second = ("*".join(meaning.name for meaning, _ in product) for product in products)
            raise place.refusal(f"`{name}` is ambiguous: it can be `{first}` or `{second}`. Write the signs.")
        if not products:
            raise self._unknown(name, following, place)
        return products[0]

    def _unknown(self, name: str, following: str, place: Place) -> Exception:
        if name.endswith("_t") and (field := self.lookup(name[:-2] or name)) and field.is_field:
            return place.refusal(f"`{name}` is a time derivative, which may stand only on the left side.")
        own = [key for key, meaning in self.names.items() if key not in LANGUAGE or meaning != LANGUAGE[key]]
        guess = nearest(name, [*own, *ARITY] if following == "OPEN" else own)
        remedy = f"Did you mean `{guess}`? Otherwise add" if guess else "Add"
        return place.refusal(f"unknown name `{name}`. {remedy} it as a parameter.", unknown_name=name)

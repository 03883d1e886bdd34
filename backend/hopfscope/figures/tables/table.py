"""A table: named columns of numbers or words."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hopfscope.expressions.spelling import ascii_name, latex_name


@dataclass(frozen=True)
class Column:
    name: str
    values: NDArray[Any]
    """NaN where a number is missing. The columns of a field have shapes that broadcast against each other."""
    latex: str | None = None
    """The heading in print; a column without one is left out there."""
    origin: Literal["parameter", "species"] | None = None
    """Set if a user chose the name."""


@dataclass(frozen=True)
class ResultTable:
    caption: str
    columns: Sequence[Column]

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(column.values.shape for column in self.columns))

    def named(self) -> dict[str, Column]:
        """The columns under distinct ASCII names: a species called `mode` becomes `species_mode`."""
        taken = {column.name for column in self.columns if not column.origin}
        named = {}
        for column in self.columns:
            name = ascii_name(column.name)
            while column.origin and (name in taken or name in named):
                name = f"{column.origin}_{name}"
            named[name] = column
        return named

    def flattened(self) -> dict[str, NDArray[Any]]:
        """New arrays of one length under those names: a field has a row for each of its points."""
        return {name: np.broadcast_to(column.values, self.shape).flatten() for name, column in self.named().items()}


def cell_of(value: Any) -> Any:
    """A value as it stands in a table or a hover text. A mode that is a pair becomes a word."""
    return str(value) if isinstance(value, tuple) else value


def column(name: str, values: Iterable[Any], latex: str | None = None) -> Column:
    """None is a missing number, or a missing word among words."""
    if isinstance(values, np.ndarray):
        return Column(name, values, latex)
    listed = list(map(cell_of, values))
    if any(isinstance(value, str) for value in listed):
        return Column(name, np.array([value or "" for value in listed], dtype=np.str_), latex)
    return Column(name, np.array(listed, dtype=np.float64 if None in listed else None), latex)


def parameter(name: str, values: Iterable[Any]) -> Column:
    return replace(column(name, values, f"${latex_name(name)}$"), origin="parameter")


def species(states: Mapping[str, Iterable[Any]], name: str = "{}", latex: str | None = None) -> list[Column]:
    """A column for each species; `name` and `latex` have a place for its name."""
    return [
        replace(column(name.format(key), values, latex and latex.format(latex_name(key))), origin="species")
        for key, values in states.items()
    ]


def by_species(states: Iterable[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """From a state for each row to a list for each species."""
    rows = list(states)
    return {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}


def steady(states: Iterable[Mapping[str, float]], printed: bool = True) -> list[Column]:
    return species(by_species(states), "{}_star", "${}^*$" if printed else None)


def concatenated(parts: Iterable[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate(list(parts) or [np.empty(0)])


def counts(values: NDArray[Any]) -> NDArray[Any]:
    """Counts in which −1 stands for none."""
    return np.where(values < 0, np.nan, values) if (values < 0).any() else values

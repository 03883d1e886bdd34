"""The units in which a problem is solved, and how requests and answers are converted between those and the user's.

The engine sees the species ũ_i = u_i / species[i] and the time t̃ = t / time. Parameters and the space coordinate keep
the user's values: the engine takes a parameter as a fraction of its range, and space through the domain's modes.

A field of a request or an answer declares its dimension with `Annotated[..., RATE]` or one of the other markers below.
A record that needs more than a factor defines `_convert(self, units)`, which is called on the converted copy.
In the same way a field that is a `Mode` holds an index inside the engine, and the domain's label outside it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Annotated, Any, TypeAlias, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, Discriminator, Field, GetPydanticSchema, Tag

from hopfscope.core.schema import Complex, Floats, Unresolved, Vector
from hopfscope.domains.domain import ModeLabel
from hopfscope.expressions.spelling import canonical_name
from hopfscope.numerics.dense import normalised

RecordT = TypeVar("RecordT", bound=BaseModel)


@dataclass(frozen=True)
class Units:
    """Every unit is a power of two, so that converting there and back changes no digit."""

    names: tuple[str, ...]
    species: tuple[float, ...]
    time: float = 1.0
    averages: tuple[float, ...] = ()
    """The units of the model's averages, or none if they are all 1. No request or answer holds an average."""
    proportions: tuple[float, ...] = ()
    """The ratios of the domain's further sizes to its first, at which its modes are put in order and indexed."""
    is_mirrored: bool = False
    """Whether the linear terms on a ring have the mirror symmetry at the request's values, whatever their form."""
    is_held: bool = False
    """Whether the request is about the constant state that the ends hold, and is solved in the modes of those ends."""
    equations: tuple[float, ...] = ()
    """What each instant equation is divided by, besides the unit of its species. None are given if they are all 1."""

    @classmethod
    def ones(cls, names: tuple[str, ...]) -> "Units":
        return cls(names, (1.0,) * len(names))

    @cached_property
    def sizes(self) -> Floats:
        return np.array(self.species)

    @cached_property
    def _by_name(self) -> dict[str, float]:
        spelled = {canonical_name(name): unit for name, unit in zip(self.names, self.species, strict=True)}
        return spelled | dict(zip(self.names, self.species, strict=True))

    def of(self, name: str) -> float:
        """The unit of a species, however it is spelled. An unknown name gets 1, and is refused where it is used."""
        return self._by_name.get(name) or self._by_name.get(canonical_name(name), 1.0)

    def inverse(self) -> "Units":
        return Units(self.names, tuple(1 / unit for unit in self.species), 1 / self.time)


def _times(value: Any, factor: float) -> Any:
    if isinstance(value, Complex):
        return value.model_copy(update={"re": value.re * factor, "im": value.im * factor})
    if isinstance(value, list | tuple):
        return type(value)(_times(entry, factor) for entry in value)
    return value if factor == 1 or isinstance(value, str) else value * factor


def _direction(vector: Mapping[str, Complex], units: Units) -> dict[str, Complex]:
    entries = np.array([complex(entry) * units.of(name) for name, entry in vector.items()])
    return {name: Complex.of(entry + 0.0) for name, entry in zip(vector, normalised(entries), strict=True)}


@dataclass(frozen=True)
class Dimension:
    convert: Callable[[Any, Units], Any]


TIME = Dimension(lambda value, units: _times(value, units.time))
RATE = Dimension(lambda value, units: _times(value, 1 / units.time))
SQUARED_RATE = Dimension(lambda value, units: _times(value, 1 / units.time**2))
AMOUNTS = Dimension(lambda values, units: {name: _times(value, units.of(name)) for name, value in values.items()})
"""A mapping from species to their values. A text stays in the user's units."""
DIRECTION = Dimension(_direction)
"""An eigenvector, which has length 1 and its largest entry real and positive in either system of units."""

Time: TypeAlias = Annotated[float, TIME]
Rate: TypeAlias = Annotated[float, RATE]
WaveSpeed: TypeAlias = Annotated[
    float | None, RATE, Field(description="Where waves drift round a ring: that of the crests, toward rising x.")
]
SpeciesValues: TypeAlias = Annotated[dict[str, float], AMOUNTS]
States: TypeAlias = Annotated[dict[str, Vector], AMOUNTS]
Eigenvector: TypeAlias = Annotated[dict[str, Complex], DIRECTION]


@dataclass(frozen=True)
class ModeMarker:
    is_sequence: bool


MODE, MODES = ModeMarker(is_sequence=False), ModeMarker(is_sequence=True)

IndexOrLabel: TypeAlias = Annotated[int, GetPydanticSchema(lambda _, handler: handler(ModeLabel))]
"""It is typed as the index that the engine sees, but validated and written as any label."""
Mode: TypeAlias = Annotated[IndexOrLabel, MODE]


def label_of(whole: Any) -> GetPydanticSchema:
    """The schema of a label in a request: one `whole` number or a pair. A fault is reported for that form alone."""
    label = Annotated[
        Annotated[whole, Tag("<number>")] | Annotated[tuple[whole, whole], Tag("<pair>")],
        Discriminator(lambda given: "<pair>" if isinstance(given, list | tuple) else "<number>"),
    ]
    return GetPydanticSchema(lambda _, handler: handler(label))


def _holds_records(annotation: Any) -> bool:
    is_record = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return _has_dimensions(annotation) if is_record else any(map(_holds_records, get_args(annotation)))


def _has_dimensions(kind: type[BaseModel]) -> bool:
    return bool(_conversions(kind)) or hasattr(kind, "_convert") or kind is Unresolved


def _nested(value: Any, units: Units) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(_nested(entry, units) for entry in value)
    if isinstance(value, dict):
        return {key: _nested(entry, units) for key, entry in value.items()}
    return _converted(value, units) if isinstance(value, BaseModel) else value


@cache
def _conversions(kind: type[BaseModel]) -> dict[str, Callable[[Any, Units], Any]]:
    conversions = {}
    for name, field in kind.model_fields.items():
        if marker := next((entry for entry in field.metadata if isinstance(entry, Dimension)), None):
            conversions[name] = marker.convert
        elif _holds_records(field.annotation):
            conversions[name] = _nested
    return conversions


def _converted(record: RecordT, units: Units) -> RecordT:
    values = ((name, convert, getattr(record, name)) for name, convert in _conversions(type(record)).items())
    copy = record.model_copy(update={name: convert(old, units) for name, convert, old in values if old is not None})
    if isinstance(copy, Unresolved) and "t" in copy.region:
        copy.region = copy.region | {"t": _times(copy.region["t"], units.time)}
    if hasattr(copy, "_convert"):
        copy._convert(units)
    return copy


def converted(record: RecordT, units: Units) -> RecordT:
    """A record in `units` as it reads in the user's units. With `units.inverse()` it is the other way round."""
    return record.model_copy() if {*units.species, units.time} == {1} else _converted(record, units)


def relabelled(record: RecordT, relabel: Callable[[Any], Any]) -> RecordT:
    """The record with `Domain.label` or `Domain.index` applied to each of its modes."""
    changes = {}
    for name, field in type(record).model_fields.items():
        value = getattr(record, name)
        if MODE in field.metadata and value is not None:
            changes[name] = relabel(value)
        elif MODES in field.metadata and value is not None:
            changes[name] = type(value)(map(relabel, value))
        elif isinstance(value, BaseModel | list):
            changes[name] = _relabelled_within(value, relabel)
    return record.model_copy(update=changes)


def _relabelled_within(value: Any, relabel: Callable[[Any], Any]) -> Any:
    if isinstance(value, list) and value and isinstance(value[0], BaseModel | list):
        return [_relabelled_within(entry, relabel) for entry in value]
    return relabelled(value, relabel) if isinstance(value, BaseModel) else value

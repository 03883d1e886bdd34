"""The vocabulary of requests and answers."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    WithJsonSchema,
    field_serializer,
    model_validator,
)

from hopfscope.core.abridging import abridged
from hopfscope.core.errors import Refusal
from hopfscope.core.limits import LIMITS
from hopfscope.core.plain import plain

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Integers: TypeAlias = NDArray[np.integer[Any]]


def _nested_lists(item: dict[str, Any], depth: int) -> dict[str, Any]:
    return {"type": "array", "items": _nested_lists(item, depth - 1)} if depth else item


def _array(item: str, depth: int) -> WithJsonSchema:
    return WithJsonSchema(_nested_lists({"type": item}, depth))


def _array_in_space(depth: int) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [_nested_lists({"type": "number"}, depth), _nested_lists(_OR_NULL, depth + 1)]})


_OR_NULL = {"anyOf": [{"type": "number"}, {"type": "null"}]}
_FLOATS = PlainValidator(lambda value: np.asarray(value, dtype=np.float64))
_INTEGERS = PlainValidator(lambda value: np.asarray(value, dtype=np.int64))
_AS_LISTS = PlainSerializer(lambda value: value.tolist(), when_used="json")

# numpy arrays in Python, nested lists in JSON.
Vector = Annotated[Floats, _FLOATS, _AS_LISTS, _array("number", 1)]
Matrix = Annotated[Floats, _FLOATS, _AS_LISTS, _array("number", 2)]
IntegerMatrix = Annotated[Integers, _INTEGERS, _AS_LISTS, _array("integer", 2)]
# NaN is null.
VectorWithGaps = Annotated[Floats, _FLOATS, _AS_LISTS, WithJsonSchema(_nested_lists(_OR_NULL, 1))]
# An array whose last axis is x, and which in two dimensions has an axis of y before that. NaN is null.
Profile = Annotated[Floats, _FLOATS, _AS_LISTS, _array_in_space(1)]
Profiles = Annotated[Floats, _FLOATS, _AS_LISTS, _array_in_space(2)]


class NullForMinusOne:
    """Marks a field of counts, whose −1 is null in JSON."""


def _plain_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false")
    return value.replace("−", "-").strip() if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_plain_number), Field(allow_inf_nan=False)]
"""A finite number in a request."""


def _as_text(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if isinstance(value, float) and not np.isfinite(value):
        raise ValueError("a number must be finite")
    return repr(plain(value))


ExpressionText = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | float)]
"""An expression in a request. A number may stand in its place, and becomes the text that reads back as it."""


class Strict(BaseModel):
    """Something a user wrote: an unknown field is a typo, not something to ignore."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _without_numpy(cls, data: Any) -> Any:
        return plain(data)


def _is_same(first: Any, second: Any) -> bool:
    """Equality of two values that may hold arrays, in which NaN stands for a missing number and equals itself."""
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return first is not None and second is not None and np.array_equal(first, second, equal_nan=True)
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(_is_same(first[key], second[key]) for key in first)
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(_is_same, first, second))
    return bool(first == second)


class Record(BaseModel):
    """A piece of an answer."""

    model_config = ConfigDict(serialize_by_alias=True, json_schema_serialization_defaults_required=True)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and _is_same(vars(self), vars(other))


class Complex(Record):
    re: float
    im: float

    @classmethod
    def of(cls, number: complex) -> Self:
        return cls(re=float(number.real), im=float(number.imag))

    def __complex__(self) -> complex:
        return complex(self.re, self.im)


class Range(Strict):
    """A parameter and the interval over which it varies. In JSON the ends are `from` and `to`."""

    name: str = Field(max_length=100)
    start: Number = Field(validation_alias=AliasChoices("from", "start"), serialization_alias="from")
    end: Number = Field(validation_alias=AliasChoices("to", "end"), serialization_alias="to")
    scale: Literal["linear", "log"] = "linear"
    _descending: bool = PrivateAttr(False)

    @property
    def descending(self) -> bool:
        """Whether `from` was the upper end. `start` is below `end` all the same; JSON has them as they were given."""
        return self._descending

    @model_validator(mode="before")
    @classmethod
    def _from_a_tuple(cls, data: Any) -> Any:
        """(name, from, to), then the points of an axis and the scale if wanted."""
        if not isinstance(data, tuple | list):
            return data
        fields = dict(zip(("name", "from", "to"), data, strict=False))
        fields |= {"scale" if isinstance(entry, str) else "points": entry for entry in data[3:]}
        has_points = "points" in cls.model_fields
        if len(data) < 3 or len(fields) < len(data) or ("points" in fields and not has_points):
            form = "an axis is (name, from, to, points)" if has_points else "a range is (name, from, to)"
            raise ValueError(f'{form}, with "log" at the end for a logarithmic scale')
        return fields

    @model_validator(mode="after")
    def _is_an_interval(self) -> Self:
        if not 1e-12 * max(abs(self.start), abs(self.end)) < abs(self.end - self.start) < np.inf:
            raise ValueError(
                f"the range of {self.name} needs `from` and `to` a finite distance apart, "
                f"not {self.start:g} and {self.end:g}"
            )
        if self.start > self.end:
            self.start, self.end, self._descending = self.end, self.start, True
        if self.scale == "log" and self.start <= 0:
            raise ValueError(f"a logarithmic range of {self.name} must lie above 0")
        return self

    @field_serializer("start")
    def _from(self, start: float) -> float:
        return self.end if self._descending else start

    @field_serializer("end")
    def _to(self, end: float) -> float:
        return self.start if self._descending else end

    def at(self, fraction: Any) -> Any:
        """The value(s) at `fraction` of the way from `start` to `end`, on this scale."""
        if self.scale == "log":
            return self.start * (self.end / self.start) ** fraction
        return self.start + fraction * (self.end - self.start)

    def fraction(self, value: Any) -> Any:
        """The inverse of `at`."""
        if self.scale == "log":
            return np.log(value / self.start) / np.log(self.end / self.start)
        return (value - self.start) / (self.end - self.start)


class Axis(Range):
    """A range with evenly spaced points on its scale, ends included."""

    points: int = Field(200, ge=2)

    @model_validator(mode="after")
    def _is_within_the_limit(self) -> Self:
        LIMITS.require("axis_points", self.points, f"`points` = {self.points:,} for {self.name}")
        return self

    def values(self) -> Floats:
        if self.scale == "log":
            return np.geomspace(self.start, self.end, self.points)
        return np.linspace(self.start, self.end, self.points)


class Unresolved(Record):
    """Where an answer is incomplete, and why."""

    reason: str
    region: dict[str, tuple[float, float]] = Field(
        default_factory=dict,
        description="The interval of each parameter (or of `t`) concerned; empty means everywhere.",
    )


class Presenter(Protocol):
    """What a layer that knows the request, the tables and Plotly does for a result. It is pickled with the result."""

    def figure_names(self, result: "Result") -> list[str]: ...
    def table_names(self, result: "Result") -> list[str]: ...
    def figure(self, result: "Result", name: str | None, options: dict[str, Any]) -> Any: ...
    def table(self, result: "Result", name: str | None) -> dict[str, NDArray[Any]]: ...
    def save(self, result: "Result", path: Path, table: str | None, options: dict[str, Any]) -> None: ...
    def html(self, result: "Result") -> str: ...
    def text(self, result: "Result") -> str: ...


class Result(Record):
    """The answer of an analysis."""

    unresolved: list[Unresolved] = Field(default_factory=list)
    warnings: list[str] = Field(
        default_factory=list, description="Guesses that the answer rests on, such as how a text was read."
    )
    _presenter: Presenter | None = PrivateAttr(None)

    def presented_by(self, presenter: Presenter) -> Self:
        """Let a higher layer supply the figures, tables and files."""
        self._presenter = presenter
        return self

    def _presentation(self) -> Presenter:
        if self._presenter is None:
            raise Refusal("Only a result returned by a function of `hopfscope` has figures and tables.")
        return self._presenter

    def figure_names(self) -> list[str]:
        """The names that `figure` takes, the main one first."""
        return self._presentation().figure_names(self)

    def table_names(self) -> list[str]:
        """The names that `table` and `save` take, the main one first."""
        return self._presentation().table_names(self)

    def figure(self, name: str | None = None, **options: Any) -> Any:
        """A Plotly figure of this result.

        Args:
            name: One of `figure_names()`; by default the first.
            **options: `theme` ("light" or "dark"); the `species` shown, and `against` in a phase portrait; a map's
                `cells` ("verdict", "count" or "mode") and `curves` ("all", "boundary" or "none"); one `mode` to show
                alone; a run's `window` ("all" or "end") or `t_from` and `t_to`, and the place `x` of a series; a
                diagram's `measure` ("extremes" or "period"), and the indices `branch` and `point`. In two dimensions
                also the place `y`; the time `t` of a field or a spectrum, or the `times` of snapshots; whether
                `colours` span the "run" or the "frame"; and the `width` and greatest `height` in pixels.
        """
        return self._presentation().figure(self, name, options)

    def table(self, name: str | None = None) -> dict[str, NDArray[Any]]:
        """A table as columns of equal length, which `pandas.DataFrame` takes. They are those of the CSV export.

        A field has a row for each of its points. A missing number is NaN.

        Args:
            name: One of `table_names()`; by default the first.
        """
        return self._presentation().table(self, name)

    def save(self, path: str | PathLike[str], table: str | None = None, **options: Any) -> Path:
        """Write a file, and return its path.

        Args:
            path: Its suffix chooses the format: `.csv`, `.npz` or `.tex` for tables with a record of how they were
                made, `.json` for the whole answer, or `.gif` or `.apng` for an animation of a run in two dimensions.
            table: One of `table_names()`. By default CSV takes the first, LaTeX the first that can be typeset, and
                NPZ all of them.
            **options: For an animation, those of the figure `field`, such as `species`, `window` and `width`.
        """
        target = Path(path).expanduser()
        self._presentation().save(self, target, table, options)
        return target

    def __repr__(self) -> str:
        return abridged(self, always=("unresolved", "warnings"))

    def __str__(self) -> str:
        return self._presenter.text(self) if self._presenter else repr(self)

    def _repr_html_(self) -> str | None:
        return self._presenter.html(self) if self._presenter else None

"""The model file: the same structure as TOML on disk and as an object in JSON."""

import re
import tomllib
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import (
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    StrictBool,
    Tag,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from hopfscope.core.decoding import decode
from hopfscope.core.errors import Refusal
from hopfscope.core.limits import LIMITS
from hopfscope.core.schema import Number, Strict
from hopfscope.core.validation import explain
from hopfscope.domains.kinds import DOMAINS, domain_choices, domain_kind
from hopfscope.language.constants import constant_value, is_constant
from hopfscope.language.latex import with_eaten_returns
from hopfscope.language.pasted.system import read_system
from hopfscope.models import repair

_TABLE = re.compile(
    r"""(?mi)^[^\w\n\[]*+\[[ "']*+(?:equations?|parameters?|functions?|domain|boundary)[ "']*\]"""
    r"""|^["']?equations["']?\s*[.=]"""
)


def _is_number(text: str) -> bool:
    try:
        float(text.replace("−", "-"))
    except ValueError:
        return False
    return True


def _evaluated(value: Any) -> Any:
    return constant_value(value) if isinstance(value, str) and not _is_number(value) else value


Constant = Annotated[Number, BeforeValidator(_evaluated, json_schema_input_type=float | str)]
"""A number, or a constant expression such as "5/7"."""

_NUMBER: TypeAdapter[float] = TypeAdapter(Number)


def _number_or_text(value: Any) -> float | str:
    return value if isinstance(value, str) and not _is_number(value) else _NUMBER.validate_python(value)


NumberOrText = Annotated[float | str, PlainValidator(_number_or_text, json_schema_input_type=float | str)]
"""A number, or an expression that is read later."""


class ParameterSpec(Strict):
    """A parameter with the range and the caption of its slider."""

    value: Constant
    min: Constant | None = None
    max: Constant | None = None
    label: str | None = Field(None, max_length=200)

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError(f"`min` ({self.min:g}) must be below `max` ({self.max:g})")
        return self


def _form(entry: Any) -> str:
    if isinstance(entry, str) and not _is_number(entry):
        return "<text>"
    return "<table>" if isinstance(entry, dict | ParameterSpec) else "<number>"


def _kind(entry: Any) -> str:
    return "<number>" if isinstance(entry, int | float) else "<text>"


# Tagged, so that a fault is reported for the form that was meant, and not once for each form.
Parameter = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[ParameterSpec, Tag("<table>")] | Annotated[str, Tag("<text>")],
    Discriminator(_form),
]
Expression = Annotated[Annotated[str, Tag("<text>")] | Annotated[Number, Tag("<number>")], Discriminator(_kind)]
BoundaryEntry = Annotated[
    Annotated[str, Tag("<text>")]
    | Annotated[Number, Tag("<number>")]
    | Annotated[dict[str, Expression], Tag("<table>")],
    Discriminator(lambda entry: "<table>" if isinstance(entry, dict) else _kind(entry)),
]


def _domain_fields() -> list[str]:
    return list(dict.fromkeys(name for names in DOMAINS for name in names))


def _name_the_extras(schema: dict[str, Any]) -> None:
    """Each field belongs to only some domains, and is an extra to pydantic. The schema lists them, and no other."""
    schema["properties"] = dict.fromkeys(_domain_fields(), schema["additionalProperties"]) | schema["properties"]
    schema["additionalProperties"] = False


class DomainSpec(Strict):
    model_config = ConfigDict(extra="allow", json_schema_extra=_name_the_extras)
    __pydantic_extra__: dict[str, StrictBool | Expression] = Field(init=False)

    @model_validator(mode="before")
    @classmethod
    def _has_known_fields(cls, data: Any) -> Any:
        known = _domain_fields()
        other = [key for key in data if key not in known] if isinstance(data, dict) else []
        if other:
            raise ValueError(
                f"`{other[0]}` is not supported. {domain_choices()}. The boundary conditions go under [boundary]"
            )
        return data

    @model_validator(mode="after")
    def _is_a_domain(self) -> Self:
        domain_kind(dict(self))
        return self


Sign = Literal["positive", "any"]


class SpeciesSpec(Strict):
    sign: Sign = Field(description="Whether the species is a density, or may be negative.")


class Pin(Strict):
    """A labelled point of an example."""

    label: str = Field(max_length=40)
    parameters: dict[str, Constant]


class Example(Strict):
    """An entry of the gallery: a request to one analysis, without its `model`."""

    title: str = Field(max_length=200)
    caption: str = Field("", max_length=2000)
    analysis: str | None = Field(None, max_length=40, description="If left out, it follows from the request's fields.")
    request: dict[str, Any] = Field(default_factory=dict)
    pins: list[Pin] = Field(default_factory=list, max_length=50)
    run: dict[str, Any] = Field(default_factory=dict, description="Fields of the simulation shown beside a map.")


class ModelFile(Strict):
    title: str | None = Field(None, max_length=300)
    source: str | None = Field(None, max_length=2000)
    description: str | None = Field(None, max_length=10_000)
    equations: dict[str, Expression]
    functions: dict[str, Expression] = Field(default_factory=dict)
    parameters: dict[str, Parameter] = Field(default_factory=dict)
    species: dict[str, SpeciesSpec] = Field(default_factory=dict)
    domain: DomainSpec | None = None
    boundary: dict[str, BoundaryEntry] = Field(
        default_factory=dict, description="For each species, one condition for the whole boundary or one for each side."
    )
    examples: list[Example] = Field(default_factory=list, max_length=200)
    warnings: list[Annotated[str, Field(max_length=20_000)]] = Field(
        default_factory=list, max_length=200, description="The guesses made in writing this model from pasted text."
    )

    @model_validator(mode="after")
    def _with_constants_evaluated(self) -> Self:
        """What stays text is a derived parameter, or a fault that parsing the model will locate."""
        if texts := self.derived():
            LIMITS.require("parameters", len(self.parameters), "The model")
            LIMITS.require("model_length", sum(map(len, texts.values())), "The model")
        names = [*self.equations, *self.parameters, *(key.partition("(")[0] for key in self.functions)]
        for name in (name for name, text in texts.items() if is_constant(text, names)):
            try:
                self.parameters[name] = constant_value(texts[name])
            except Refusal as refusal:
                raise Refusal(refusal.detail, where=f"parameters.{name}") from None
        return self

    @property
    def dimension(self) -> int:
        """That of its domain."""
        return domain_kind(dict(self.domain)).dimension if self.domain else 0

    def conditions(self) -> dict[tuple[str, str], str]:
        """The text of each boundary condition by its species and its side, which is empty for the whole boundary.

        The entry `u = 1` means what it says.
        """
        return {
            (name, side): text if isinstance(text, str) else f"{name} = {text!r}"
            for name, entry in self.boundary.items()
            for side, text in (entry if isinstance(entry, dict) else {"": entry}).items()
        }

    def derived(self) -> dict[str, str]:
        """The parameters that are expressions of the others."""
        return {name: entry for name, entry in self.parameters.items() if isinstance(entry, str)}

    def specs(self) -> dict[str, ParameterSpec]:
        """The parameters that can be set, each in its long form."""
        return {
            name: entry if isinstance(entry, ParameterSpec) else ParameterSpec(value=entry)
            for name, entry in self.parameters.items()
            if not isinstance(entry, str)
        }

    def to_toml(self) -> str:
        # An escaped line break before a u would be read back as \nu.
        return tomli_w.dumps(self.model_dump(exclude_defaults=True), multiline_strings=True)


def is_pasted(text: str) -> bool:
    """Whether `text` is equations as printed, and not TOML."""
    try:
        return not _TABLE.search(text) and bool(text.strip()) and not {"title", "equations"} & set(repair.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError):
        return True


def read_model_file(content: bytes | str) -> ModelFile:
    """A model from the bytes or the text of a file: TOML, or equations as printed."""
    LIMITS.require("model_bytes", len(content), "The model file")
    try:
        text = decode(content)
        return ModelFile.model_validate(read_system(text) if is_pasted(text) else repair.loads(text))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (?P<line>\d+), column (?P<column>\d+)", str(error))
        raise Refusal(
            f'The model file is not valid TOML: {error}. An entry is `name = 1.5` or `name = "an expression"`.',
            **{name: int(number) for name, number in (place.groupdict() if place else {}).items()},
        ) from None
    except RecursionError:
        raise Refusal("The model file is past the limit on nesting. Its tables have at most a few levels.") from None
    except ValidationError as error:
        first = error.errors()[0]
        fields = getattr(first.get("ctx", {}).get("error"), "fields", {})
        where = ".".join(map(str, first["loc"][:2]))
        raise Refusal(explain(error.errors()), **{"where": where, **fields}) from None


def read_model(text: str) -> ModelFile:
    """A model from TOML, or from equations as printed. Unlike a file's, its line ends may be half of a `\\rho`."""
    return read_model_file(with_eaten_returns(text))

"""The request and the answer of `locate`."""

from typing import Annotated, Literal, Self, cast, get_args

from pydantic import Field, model_validator

from hopfscope.analyses.scan.schema import BifurcationType
from hopfscope.core.schema import Number, Record, Result, Strict
from hopfscope.models.request import ModelRequest
from hopfscope.models.units import MODE, RATE, Eigenvector, Mode, Rate, SpeciesValues, WaveSpeed, label_of
from hopfscope.normal_forms.records import SpecialNormalForm, SpecialType

MAX_CONDITIONS = 8
MAX_MODE = 100_000

ConditionType = Literal[BifurcationType, SpecialType]

_Whole = Annotated[int, Field(ge=0, le=MAX_MODE)]


class Condition(Strict):
    """A mode that is to have a root on the imaginary axis. A special point counts as two conditions."""

    type: ConditionType
    mode: Annotated[int, label_of(_Whole), MODE] = 0
    omega: Annotated[Number | None, RATE] = Field(
        None, gt=0, description="A rough frequency, to choose among a mode's Hopf roots."
    )

    @property
    def special_type(self) -> SpecialType | None:
        return cast(SpecialType, self.type) if self.type in get_args(SpecialType) else None

    @property
    def oscillates(self) -> bool:
        return self.type in ("hopf", "bautin", "zero-hopf")

    @model_validator(mode="after")
    def _has_a_mode_of_its_type(self) -> Self:
        if self.type == "cusp" and self.mode not in (0, (0, 0)):
            raise ValueError(f"a `cusp` belongs to mode 0; for mode {self.mode} ask for `degenerate-turing`")
        if not self.oscillates and self.omega is not None:
            raise ValueError("only a `hopf` condition has an `omega`, or a `bautin` or `zero-hopf` one")
        return self


class LocateRequest(ModelRequest):
    conditions: list[Condition] = Field(min_length=1, max_length=MAX_CONDITIONS)
    free: list[Annotated[str, Field(max_length=100)]] = Field(
        max_length=MAX_CONDITIONS,
        description="As many parameters as there are conditions, and one more for a special point.",
    )

    def free_parameters(self) -> list[str]:
        return self.free

    @model_validator(mode="after")
    def _is_square(self) -> Self:
        special = [condition.type for condition in self.conditions if condition.special_type]
        if len(special) > 1:
            raise ValueError(f"only one condition may be a special point, not {' and '.join(special)}")
        if special and len(self.free) != len(self.conditions) + 1:
            raise ValueError(
                f"a `{special[0]}` point takes two parameters, so `free` must name {len(self.conditions) + 1}, "
                f"not {len(self.free)}"
            )
        if not special and len(self.free) != len(self.conditions):
            raise ValueError(
                f"`free` must name one parameter for each condition: {len(self.conditions)}, not {len(self.free)}"
            )
        return self


class CriticalRoot(Record):
    type: ConditionType = Field(description="What was found. If that is not what was asked for, a warning says so.")
    mode: Mode
    omega: Rate
    eigenvector: Eigenvector = Field(description="Of length 1, with its largest entry real and positive.")
    speed: WaveSpeed = None


class LocateResult(Result):
    parameters: dict[str, float] = Field(description="The free parameters, where all conditions hold at once.")
    state: SpeciesValues
    roots: list[CriticalRoot] = Field(description="One for each condition, in their order.")
    unstable_roots: int | None = Field(
        description="Besides the critical ones: 0 on the stable region's boundary, null if there is no finite count."
    )
    normal_form: SpecialNormalForm | None = Field(None, description="That of a special point.")

"""The request and the answer of `locate`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hopfscope.analyses.scan.schema import BifurcationType
from hopfscope.core.schema import Number, Record, Result, Strict
from hopfscope.models.request import ModelRequest
from hopfscope.models.units import MODE, RATE, Eigenvector, Mode, Rate, SpeciesValues, WaveSpeed, label_of

MAX_CONDITIONS = 8
MAX_MODE = 100_000

_Whole = Annotated[int, Field(ge=0, le=MAX_MODE)]


class Condition(Strict):
    """A mode that is to have a root on the imaginary axis."""

    type: BifurcationType
    mode: Annotated[int, label_of(_Whole), MODE] = 0
    omega: Annotated[Number | None, RATE] = Field(
        None, gt=0, description="A rough frequency, to choose among a mode's Hopf roots."
    )

    @model_validator(mode="after")
    def _has_a_mode_of_its_type(self) -> Self:
        is_constant = self.mode in (0, (0, 0))
        if self.type == "turing" and is_constant:
            raise ValueError("a `turing` condition needs a mode above 0; a real root of mode 0 is a `fold`")
        if self.type in ("fold", "transcritical", "pitchfork") and not is_constant:
            raise ValueError(f"a `{self.type}` belongs to mode 0; a real root of mode {self.mode} is `turing`")
        if self.type != "hopf" and self.omega is not None:
            raise ValueError("only a `hopf` condition has an `omega`")
        return self


class LocateRequest(ModelRequest):
    conditions: list[Condition] = Field(min_length=1, max_length=MAX_CONDITIONS)
    free: list[Annotated[str, Field(max_length=100)]] = Field(
        max_length=MAX_CONDITIONS, description="As many parameters as there are conditions."
    )

    def free_parameters(self) -> list[str]:
        return self.free

    @model_validator(mode="after")
    def _is_square(self) -> Self:
        if len(self.free) != len(self.conditions):
            raise ValueError(
                f"`free` must name one parameter for each condition: {len(self.conditions)}, not {len(self.free)}"
            )
        return self


class CriticalRoot(Record):
    type: BifurcationType = Field(description="What was found. If that is not what was asked for, a warning says so.")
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

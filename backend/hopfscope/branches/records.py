"""The request and the answer of `diagram`."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, model_validator

from hopfscope.continuation.problem import BranchEndType
from hopfscope.core.schema import Complex, Number, Range, Record, Result, Strict
from hopfscope.discretisation.record import BranchSolution
from hopfscope.models.request import ModelRequest
from hopfscope.models.units import MODE, MODES, RATE, TIME, Mode, SpeciesValues, label_of
from hopfscope.runs.request import Initial

BranchType = Literal["constant", "profile", "pattern", "orbit"]
WaveType = Literal["travelling", "standing", "modulated"]
BranchEventType = Literal["fold", "period-doubling", "torus", "branch", "hopf", "turing"]


class DiagramStart(Strict):
    """A simulation, through whose end state a branch is followed in both directions."""

    value: Number = Field(description="Of the varied parameter, within its range.")
    initial: Initial | None = Field(None, description="As in a simulation.")
    t_end: Annotated[Number, TIME] = Field(gt=0)
    seed: int = Field(0, ge=0, lt=2**32)


class DiagramSwitch(Strict):
    """An event at which to switch onto the new branch. Copy it from an event whose `can_switch` is true."""

    type: Literal["branch", "period-doubling", "hopf"]
    value: Number = Field(description="Of the event, to within a thousandth of the range.")
    mode: Annotated[Annotated[int, label_of(NonNegativeInt)] | None, MODE] = Field(
        None, description="Of the event, to tell apart events at nearly the same value."
    )


class DiagramRequest(ModelRequest):
    vary: Range
    at: list[Number] = Field(
        default_factory=list, max_length=200, description="Values that each branch includes, every time it passes them."
    )
    start: DiagramStart | None = None
    switch: list[DiagramSwitch] = Field(
        default_factory=list, max_length=32, description="Events on any branch, those switched onto included."
    )
    modes: Annotated[list[Annotated[int, label_of(int)]] | None, MODES] = Field(
        None, max_length=1000, description="Follow only the branches that leave a constant state with these modes."
    )
    tolerance: Number = Field(
        1e-4, ge=1e-8, le=1e-2, description="The relative error allowed in a solution and in its multipliers."
    )

    @model_validator(mode="after")
    def _values_are_in_the_range(self) -> Self:
        named = [("at", value) for value in self.at] + [("switch", switch.value) for switch in self.switch]
        for field, value in named + ([("start", self.start.value)] if self.start else []):
            if not self.vary.start <= value <= self.vary.end:
                raise ValueError(
                    f"the value {value:g} in `{field}` is outside the range of {self.vary.name}, "
                    f"{self.vary.start:g} to {self.vary.end:g}"
                )
        return self


class BranchEigenvalue(Complex):
    """A root or a Floquet multiplier. Of a conjugate pair, the one with im ≥ 0."""

    mode: Mode = Field(description="The strongest mode of its eigenfunction.")


class BranchPoint(Record):
    value: float
    min: SpeciesValues = Field(description="Of each species, over space and time.")
    max: SpeciesValues
    period: Annotated[float | None, TIME] = Field(None, description="That of a modulated wave is seen moving with it.")
    speed: Annotated[float | None, RATE] = Field(
        None, exclude_if=lambda speed: speed is None, description="Of a wave that travels, toward rising x."
    )
    stable: bool = Field(description="Against every perturbation. An event is stable if it borders a stable stretch.")
    unstable: int | None = Field(
        None,
        description="Roots right of the axis, or multipliers outside the circle; null if there is no finite count.",
    )
    roots: Annotated[list[BranchEigenvalue], RATE] = Field(
        default_factory=list,
        description="Of a steady solution, or of a travelling wave in its own frame, rightmost first. A crowded "
        "constant branch omits some.",
    )
    multipliers: list[BranchEigenvalue] = Field(
        default_factory=list, description="Of an orbit, largest first, without the trivial one."
    )
    trivial_multiplier: float | None = Field(
        None, description="As computed. It should be 1: the difference estimates the error in the largest one."
    )
    error: float = Field(0.0, description="The estimated relative error of the solution.")
    resolution: tuple[int, int] = Field(
        (0, 0), description="The highest mode, along either side of a rectangle, and the highest harmonic in use."
    )
    solution: BranchSolution


class BranchEvent(Record):
    type: BranchEventType
    value: float
    point: int = Field(description="Its index in the branch's `points`.")
    mode: Mode = Field(description="The strongest mode of the critical eigenfunction.")
    omega: Annotated[float | None, RATE] = Field(None, description="The frequency at a Hopf point.")
    angle: float | None = Field(None, description="The argument of the critical multiplier at a torus point.")
    can_switch: bool = Field(False, description="Whether the request's `switch` leads onto a new branch from here.")
    pitchfork: bool = Field(
        False, description="Of a branch point: whether one of the two branches through it turns back there."
    )
    drift: bool = Field(
        False, exclude_if=lambda drift: not drift, description="Of a pitchfork: whether its side branch travels."
    )

    @property
    def name(self) -> str:
        """What a reader calls it."""
        return "drift" if self.drift else "pitchfork" if self.pitchfork else self.type


class BranchEnd(Record):
    type: BranchEndType
    value: float
    reason: str = Field(description="A sentence for the reader.")


class WeightedMode(Record):
    mode: Mode
    weight: int


def mixture_name(parts: Sequence[tuple[str, int]]) -> str:
    """A sum of named modes with their weights, as in 2(1, 1) + (2, 0). It is ASCII, so that any export can hold it."""
    terms = (f"{'+' if weight > 0 else '-'} {abs(weight) if abs(weight) > 1 else ''}{name}" for name, weight in parts)
    return " ".join(terms).removeprefix("+ ")


class Branch(Record):
    type: BranchType
    mode: Mode = Field(description="The mode it was born with; 0 for a constant state or a `profile`.")
    mixture: list[WeightedMode] = Field(
        default_factory=list,
        exclude_if=lambda mixture: not mixture,
        description="Only if it was born with two modes at once, of which `mode` is the first: their proportions.",
    )
    wave: WaveType | None = Field(
        None, exclude_if=lambda wave: wave is None, description="The kind of an orbit that varies round a ring."
    )
    origin: Literal["constant", "profile", "hopf", "turing", "branch", "start", "switch", "unforced"]
    half: Literal[-1, 0, 1] = Field(0, description="Which half of a pitchfork whose halves differ; 0 if there is one.")
    parent: int | None = Field(None, description="The index of the branch on which it was born.")
    points: list[BranchPoint] = Field(description="In order along the branch. Every event is one of them.")
    events: list[BranchEvent]
    ends: tuple[BranchEnd, BranchEnd] = Field(description="Why it goes no further than its first and its last point.")

    @property
    def mixture_text(self) -> str:
        return mixture_name([(str(part.mode), part.weight) for part in self.mixture])


class DiagramResult(Result):
    parameter: str
    species: list[str]
    branches: list[Branch] = Field(description="The constant states, or the steady profiles, first.")
    pending: int = Field(0, description="In a preview, how many parts are still being computed.")

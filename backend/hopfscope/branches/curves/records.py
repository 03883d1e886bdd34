"""The curves of branches in the request and the answer of `map`."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, model_validator

from hopfscope.branches.records import DiagramStart, DiagramSwitch
from hopfscope.continuation.problem import BranchEndType
from hopfscope.core.schema import Number, Range, Record, Strict, Vector
from hopfscope.models.file import Constant
from hopfscope.models.units import MODE, MODES, TIME, Mode, label_of

BranchCurveType = Literal["fold", "period-doubling", "torus", "homoclinic", "branch", "hopf"]
SolutionKind = Literal["cycle", "pattern"]


class FollowedEvent(Strict):
    """An event on a branch of cycles or patterns, with the diagram that shows it."""

    type: BranchCurveType = Field(description="`homoclinic` names the end of a branch at an infinite period.")
    value: Number = Field(description="The nearest event of this type is followed.")
    mode: Annotated[Annotated[int, label_of(NonNegativeInt)] | None, MODE] = Field(None, description="Of the event.")
    vary: Range = Field(description="The range of the diagram. Its parameter is one of the map's axes.")
    parameters: dict[str, Constant] = Field(
        default_factory=dict, description="The diagram's value on the map's other axis, unless it is the request's."
    )
    modes: Annotated[list[Annotated[int, label_of(int)]] | None, MODES] = Field(
        None, max_length=1000, description="This, `start` and `switch` are as in the diagram."
    )
    start: DiagramStart | None = None
    switch: list[DiagramSwitch] = Field(default_factory=list, max_length=32)

    @model_validator(mode="after")
    def _values_are_in_the_range(self) -> Self:
        for value in (one.value for one in (self, self.start, *self.switch) if one):
            if not self.vary.start <= value <= self.vary.end:
                raise ValueError(
                    f"the value {value:g} is outside the range of {self.vary.name}, "
                    f"{self.vary.start:g} to {self.vary.end:g}"
                )
        return self


class BranchCurveEnd(Record):
    type: BranchEndType
    reason: str = Field(description="A sentence for the reader.")


class BranchCurve(Record):
    """Where a cycle or a pattern has a bifurcation. `branch` is a branch point, and `hopf` is one of a pattern."""

    type: BranchCurveType
    solution: SolutionKind = Field(description="What bifurcates. A travelling wave is a cycle.")
    mode: Mode = Field(description="The mode that its branch was born with.")
    critical_mode: Mode = Field(description="The strongest mode of the critical eigenfunction, where it was first met.")
    x: Vector
    y: Vector
    period: Annotated[Vector | None, TIME] = Field(
        description="Per vertex; null for a pattern. On a homoclinic curve it is that of the orbit that stands in."
    )
    stable: list[bool] = Field(description="Per vertex: whether the solution is stable on one side of the curve.")
    saddle_node: list[bool] | None = Field(
        description="Per vertex of a homoclinic curve: whether the loop is a saddle-node's, and not a saddle's."
    )
    ends: tuple[BranchCurveEnd, BranchCurveEnd] = Field(description="Why it stops at its first and its last vertex.")


class BistableRegion(Record):
    """A polygon in which both the map's state and a cycle or a pattern are stable. It ends with its first vertex."""

    solution: SolutionKind
    mode: Mode = Field(description="The mode that the branch of that solution was born with.")
    x: Vector
    y: Vector

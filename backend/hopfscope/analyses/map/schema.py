"""The request and the answer of `map`."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema, model_validator

from hopfscope.branches.curves.records import BistableRegion, BranchCurve, FollowedEvent
from hopfscope.core.schema import Axis, Complex, IntegerMatrix, Integers, NullForMinusOne, Record, Result, Vector
from hopfscope.models.request import ModelRequest
from hopfscope.models.units import DIRECTION, MODE, MODES, RATE, IndexOrLabel, Mode, Rate, SpeciesValues, States
from hopfscope.normal_forms.records import (
    Criticality,
    CriticalityChange,
    MeetingNormalForm,
    SpecialNormalForm,
    SpecialType,
)

CurveType = Literal["hopf", "turing", "fold", "transcritical"]
EdgeType = Literal["absent", "ill-posed", "infinite"]
MeetingType = Literal["hopf-hopf", "turing-hopf", "turing-turing"]


def _negative_for_null(rows: Any) -> Integers:
    if isinstance(rows, np.ndarray) and rows.dtype.kind == "i":
        return rows
    return np.nan_to_num(np.array(rows, dtype=np.float64), nan=-1).astype(np.int64)


def _null_for_negative(counts: Integers) -> Any:
    return np.array([*range(counts.max() + 1), None], dtype=object)[counts].tolist()


_NULLABLE = {"anyOf": [{"type": "integer"}, {"type": "null"}]}
CountMatrix = Annotated[
    Integers,
    NullForMinusOne,
    PlainValidator(_negative_for_null),
    PlainSerializer(_null_for_negative, when_used="json"),
    WithJsonSchema({"type": "array", "items": {"type": "array", "items": _NULLABLE}}),
]
"""Counts with gaps: −1 in Python is null in JSON."""


class MapRequest(ModelRequest):
    x: Axis = Field(description="Any parameter, or `wavenumber` for the neutral curve.")
    y: Axis
    curves: bool = Field(True, description="False gives the cells alone, which is quicker.")
    normal_forms: bool = Field(True, description="Attach criticality and normal forms, and find the special points.")
    branch_curves: bool = Field(
        False, description="Also follow the bifurcations of cycles and patterns, which takes seconds to minutes."
    )
    follow: list[FollowedEvent] = Field(
        default_factory=list, max_length=16, description="Events of diagrams, whose curves join `branch_curves`."
    )

    @property
    def follows_branches(self) -> bool:
        return self.branch_curves or bool(self.follow)

    @model_validator(mode="after")
    def _has_curves_to_start_from(self) -> Self:
        if self.follows_branches and not self.curves:
            raise ValueError("`branch_curves` and `follow` need `curves`")
        return self


class Curve(Record):
    """Where one mode has a root on the imaginary axis. A closed curve ends with its first vertex.

    The curve is directed so that the root is unstable on its left, with x to the right and y upward.
    On the left of a fold, or of a transcritical curve at which the state ends, the state does not exist.
    """

    type: CurveType
    mode: Annotated[IndexOrLabel | None, MODE] = Field(description="Null against a `wavenumber` axis.")
    x: Vector
    y: Vector
    omega: Annotated[Vector, RATE] = Field(description="The root is iω; 0 for a real root.")
    speed: Annotated[Vector | None, RATE] = Field(
        None,
        exclude_if=lambda speed: speed is None,
        description="Per vertex, where waves drift round a ring: that of the crests, toward rising x.",
    )
    change: int = Field(
        description="Unstable roots gained from right to left; 0 where the state ends or changes branch."
    )
    state: States
    on_boundary: list[bool] = Field(
        description="Per vertex. The stretch between two flagged neighbours bounds the stable region."
    )
    closed: bool = False
    pitchfork: bool = Field(False, description="Whether the branch points on a `transcritical` curve are pitchforks.")
    criticality: list[Criticality | None] | None = Field(None, description="Per vertex, on the boundary.")


class Edge(Record):
    """A border that is not a bifurcation. What `type` names lies on its left.

    `absent`: the state runs off to infinity or the equations lose their meaning. `ill-posed`: growth rates have no
    upper bound. `infinite`: infinitely many modes grow, at a bounded rate.
    """

    type: EdgeType
    x: Vector
    y: Vector


class Jump(Record):
    """A line on whose two sides the map shows different steady states. The counts may change there with no crossing."""

    x: Vector
    y: Vector


class MeetingPoint(Record):
    """Where two curves cross. The Turing mode comes first, else the lower mode, else the lower frequency."""

    type: MeetingType
    modes: Annotated[tuple[IndexOrLabel, IndexOrLabel], MODES]
    x: float
    y: float
    omegas: Annotated[tuple[float, float], RATE]
    state: SpeciesValues
    on_boundary: bool = Field(description="Whether it is a corner of the stable region.")
    curves: tuple[int, int] = Field(description="Its two curves, as indices into `curves`.")
    normal_form: MeetingNormalForm | None = None


class SpecialPoint(Record):
    """A point of codimension two on one curve, or on a curve of folds or branch points and a Hopf curve."""

    type: SpecialType
    mode: Mode = Field(description="At a zero-Hopf point, that of the pair. Its zero root is of mode 0.")
    x: float
    y: float
    omega: Rate = Field(description="0 unless it is a Bautin or a zero-Hopf point.")
    state: SpeciesValues
    eigenvector: Annotated[dict[str, Complex] | None, DIRECTION] = Field(description="Of the root iω.")
    unstable_roots: int = Field(description="Besides the critical ones, for its own state.")
    curves: list[int] = Field(description="Those of `curves` that it lies on. There are none on a coexisting state.")
    normal_form: SpecialNormalForm


class MapResult(Result):
    x_name: str = Field(description="The parameter of the x axis, as the model spells it.")
    y_name: str
    x: Vector
    y: Vector
    verdicts: list[str] = Field(description="In a preview, `pending` marks the cells still to come.")
    verdict: IntegerMatrix = Field(description="[j][i] is the index into `verdicts` for (x[i], y[j]).")
    unstable_roots: CountMatrix = Field(description="Null (−1 in Python) in a cell with no finite count.")
    leading_mode: CountMatrix = Field(description="The most unstable mode; null (−1 in Python) where none grows.")
    curves: list[Curve] = Field(default_factory=list)
    edges: list[Edge] = Field(default_factory=list)
    jumps: list[Jump] = Field(default_factory=list, description="Where the map passes from one state to another.")
    points: list[MeetingPoint] = Field(default_factory=list, description="Corners of the stable region come first.")
    special_points: list[SpecialPoint] = Field(
        default_factory=list, description="Those with no other unstable root come first."
    )
    coexisting_curves: list[Curve] = Field(
        default_factory=list, description="The curves of the other states that the map's own is joined to by folds."
    )
    branch_curves: list[BranchCurve] = Field(
        default_factory=list, description="The bifurcations of cycles and patterns, if they were asked for."
    )
    bistable_regions: list[BistableRegion] = Field(
        default_factory=list, description="With `branch_curves`: where a cycle or a pattern is stable beside the state."
    )
    criticality_changes: list[CriticalityChange] = Field(default_factory=list)
    mode_wavenumbers: list[float] = Field(
        default_factory=list,
        description="Against a `wavenumber` axis: those of the domain's modes 0, 1, … up to the end of that axis.",
    )
    mode_labels: Annotated[list[IndexOrLabel], MODES] = Field(
        default_factory=list,
        description="Only where modes are pairs: `leading_mode` holds indices into this, and `mode_wavenumbers` "
        "follows its order.",
    )

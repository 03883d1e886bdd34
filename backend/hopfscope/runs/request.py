"""What a simulation and an atlas are asked."""

from contextlib import suppress
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, WrapValidator, model_validator

from hopfscope.core.errors import Refusal
from hopfscope.core.limits import LIMITS
from hopfscope.core.schema import Axis, ExpressionText, Floats, Number, Strict
from hopfscope.models.file import NumberOrText
from hopfscope.models.initial import with_guesses_in
from hopfscope.models.problem import Problem, position
from hopfscope.models.request import ModelRequest
from hopfscope.models.units import AMOUNTS, TIME
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.runs.forcing_period import with_given_period
from hopfscope.runs.limits import SIMULATION_LIMITS
from hopfscope.runs.scales import written_sizes

Duration = Annotated[Number, Field(gt=0)]
Tolerance = Annotated[Number, Field(ge=1e-12, le=0.1)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Initial = dict[str, ExpressionText]
Probe = Annotated[
    list[Number],
    Field(min_length=1, max_length=2),
    BeforeValidator(lambda point: [point] if isinstance(point, int | float) else point),
]
ForcingPeriod = Annotated[
    NumberOrText | None,
    TIME,
    Field(description="The period of the forcing, as a number or in the parameters. By default it is derived."),
]

DEFAULT_FRAMES, PLANAR_FRAMES = 401, 5
"""A frame in two dimensions is so large that only a few are returned by default."""
_PLANAR_ATLAS_POINTS = 5
"""A run in two dimensions takes seconds, so an atlas has fewer of them by default."""
_ROWS, _PLANES = TypeAdapter(list[list[Number]]), TypeAdapter(list[list[list[Number]]])


def _rows_or_planes(value: Any, _: Any) -> Any:
    """The first entry decides which of the two is meant, so that a fault is reported once, and where it stands."""
    with suppress(TypeError, LookupError):
        if isinstance(value[0][0], list):
            return _PLANES.validate_python(value)
    return _ROWS.validate_python(value)


_Samples = Annotated[list[list[Number]] | list[list[list[Number]]], WrapValidator(_rows_or_planes)]


def dimension_of(request: ModelRequest) -> int:
    """That of its domain. An unknown model has none, and is refused where it is used."""
    with suppress(Refusal):
        return request.file().dimension
    return 0


class Leg(Strict):
    """An earlier stretch of a run, from whose end the next one goes on."""

    parameters: dict[str, Number] = Field(default_factory=dict, description="Values that replace the request's.")
    t_end: Annotated[Duration, TIME] = Field(description="How long the leg lasts.")


class SampledHistory(Strict):
    """A solution up to its present, as numbers. Before its first time it is constant, or repeats with `period`."""

    t: Annotated[list[Number], TIME] = Field(
        min_length=1, description="Ascending times. The last one becomes t = 0 of the new run."
    )
    values: Annotated[dict[str, _Samples], AMOUNTS] = Field(
        description="values[species][time][i], at evenly spaced x from 0 to the length, ends included; "
        "one value per time if the solution is uniform. In two dimensions it is values[species][time][j][i]."
    )
    period: Annotated[Annotated[Number, Field(gt=0)] | None, TIME] = Field(
        None, description="If given, `t` spans at least this long."
    )

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if any(a >= b for a, b in zip(self.t, self.t[1:], strict=False)):
            raise ValueError("the times `t` of a history must ascend")
        try:
            shape = np.shape(list(self.values.values()))
        except ValueError:
            shape = ()
        if len(shape) < 3 or 0 in shape or shape[1] != len(self.t):
            raise ValueError("a history needs one row of `values` per species and time, all of the same length")
        SIMULATION_LIMITS.require("cells", max(shape[2:]) - 1, "The history's grid")
        if self.period is not None and self.t[-1] - self.t[0] < self.period * (1 - COINCIDENT):
            raise ValueError("the times `t` of a periodic history must span a whole `period`")
        return self


class SimulationRequest(ModelRequest):
    lists_states = False

    t_end: Annotated[Duration | None, TIME] = Field(
        None, description="The run's length. By default it follows from the leading roots."
    )
    initial: Initial | None = Field(
        None,
        description="Expressions of x (and y), t ≤ 0, the parameters, `u_star` and `noise()`. "
        "A species that is left out starts at the steady state; without any, a little noise is added to it.",
    )
    frames: int = Field(
        DEFAULT_FRAMES,
        ge=2,
        description=f"How many evenly spaced times are returned. In two dimensions the default is {PLANAR_FRAMES}.",
    )
    seed: Seed = Field(0, description="The same seed gives the same noise.")
    tolerance: Tolerance | None = Field(
        None, description="The error allowed over a transient, as a share of the range: 1e-3, or 1e-4 without a domain."
    )
    until_settled: bool = Field(False, description="Stop once the run has settled; `t_end` is then the longest run.")
    window: Annotated[tuple[Number, Number] | None, TIME] = Field(
        None,
        description="The interval of time that `detail` covers, with `frames` frames, instead of the last periods.",
    )
    before: list[Leg] = Field(
        default_factory=list,
        description="Legs that are run first, in order, from `initial`. This run goes on from their end, at its t = 0.",
    )
    history: SampledHistory | None = Field(None, description="A start given as numbers, such as another run's `end`.")
    keep_end: bool = Field(False, description="Return `end`, which another request can take as its `history`.")
    perturbation: Annotated[Number, Field(ge=0, le=0.5)] | None = Field(
        None,
        description="Noise of this relative size is added to the start and at each new leg, so that symmetry cannot "
        "hold the run on an unstable solution. By default there is only a trace, where a leg changes the parameters.",
    )
    cells: int | None = Field(None, ge=12, description="A fixed grid instead of the adaptive one, for studies of it.")
    probes: list[Probe] | None = Field(
        None, min_length=1, description="Points, [x] or [x, y], at which the solution is also returned."
    )
    points: int | None = Field(
        None, ge=2, description="How many points the answer has along the longer side of the domain."
    )
    film: int | None = Field(
        None,
        ge=2,
        description="In two dimensions, also return this many frames in a compact form, for an animation.",
    )
    forcing_period: ForcingPeriod = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if "frames" not in self.model_fields_set and dimension_of(self) == 2:
            self.frames = PLANAR_FRAMES
        LIMITS.require("frames", self.film or 0, f"`film` = {self.film or 0:,}")
        SIMULATION_LIMITS.require("probes", len(self.probes or ()), "`probes`")
        SIMULATION_LIMITS.require("cells", (self.points or 1) - 1, f"`points` = {self.points}")
        LIMITS.require("frames", self.frames, f"`frames` = {self.frames:,}")
        SIMULATION_LIMITS.require("legs", len(self.before), "`before`")
        SIMULATION_LIMITS.require("cells", self.cells or 0, f"`cells` = {self.cells}")
        if self.initial and self.history:
            raise ValueError("give `initial` or `history`, not both")
        if self.window and not 0 <= self.window[0] < self.window[1] <= (self.t_end or self.window[1]):
            raise ValueError("`window` must be two ascending times between 0 and `t_end`")
        return self

    def problem(self) -> Problem:
        return with_guesses_in(
            [self.initial] if self.initial else [], with_given_period(super().problem(), self.forcing_period)
        )

    def free_parameters(self) -> list[str]:
        return [name for leg in self.before for name in leg.parameters]

    def start_sizes(self, problem: Problem) -> Floats | None:
        if self.history is None:
            return written_sizes(problem, self.initial) if self.initial else None
        sizes = np.zeros(len(problem.model.species))
        for name, rows in self.history.values.items():
            sizes[position("species", name, problem.model.species)] = np.abs(rows).max()
        return sizes


class AtlasAxis(Axis):
    points: int = Field(12, ge=2, description=f"In two dimensions the default is {_PLANAR_ATLAS_POINTS}.")


def _with_planar_default(axis: AtlasAxis | None) -> AtlasAxis | None:
    if axis is None or "points" in axis.model_fields_set:
        return axis
    return axis.model_copy(update={"points": _PLANAR_ATLAS_POINTS})


class AtlasRequest(ModelRequest):
    lists_states = False

    x: AtlasAxis | None = Field(None, description="Without axes, the atlas is that of the request's one point.")
    y: AtlasAxis | None = None
    t_end: Annotated[Duration | None, TIME] = Field(
        None, description="The longest run. By default it follows from the leading roots."
    )
    starts: list[Initial] | None = Field(
        None, min_length=1, description="Values of `initial`. By default: noise, and the modes that grow fastest."
    )
    seed: Seed = 0
    tolerance: Tolerance | None = None
    until_settled: bool = Field(True, description="End each run once it has settled.")
    forcing_period: ForcingPeriod = None

    @model_validator(mode="after")
    def _is_within_the_limits(self) -> Self:
        starts, is_planar = len(self.starts or [None]), dimension_of(self) == 2
        if is_planar:
            self.x, self.y = (_with_planar_default(axis) for axis in (self.x, self.y))
        SIMULATION_LIMITS.require("starts", starts, "`starts`")
        runs = starts * (self.x.points if self.x else 1) * (self.y.points if self.y else 1)
        limit = "planar_atlas_runs" if is_planar else "atlas_runs"
        SIMULATION_LIMITS.require(limit, runs, f"An atlas of {runs:,} runs (`points` × `points` × `starts`)")
        return self

    def problem(self) -> Problem:
        return with_guesses_in(self.starts or [], with_given_period(super().problem(), self.forcing_period))

    def start_sizes(self, problem: Problem) -> Floats | None:
        return np.max([written_sizes(problem, start) for start in self.starts], axis=0) if self.starts else None

"""The request and the answer of `sweep`."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from hopfscope.core.schema import Axis, Floats, Result, Vector, VectorWithGaps
from hopfscope.models.initial import with_guesses_in
from hopfscope.models.problem import Problem
from hopfscope.models.request import ModelRequest
from hopfscope.models.units import AMOUNTS, RATE, TIME
from hopfscope.runs.forcing_period import with_given_period
from hopfscope.runs.limits import SIMULATION_LIMITS
from hopfscope.runs.records import Pattern
from hopfscope.runs.request import Duration, ForcingPeriod, Initial, Seed, Tolerance, dimension_of
from hopfscope.runs.scales import written_sizes

SweepDirection: TypeAlias = Literal["up", "down"]

_USUAL_POINTS = (200, 30, 6)
"""By the dimension of the domain, since a run takes hundredths of a second, tenths, or many seconds."""


class SweepAxis(Axis):
    points: int = Field(
        _USUAL_POINTS[0], ge=2, description="On a line the default is {1}, and in the plane {2}.".format(*_USUAL_POINTS)
    )


class SweepRequest(ModelRequest):
    lists_states = False

    vary: SweepAxis
    direction: Literal["up", "down", "both"] | None = Field(
        None, description="By default from `from` to `to`. With `both` the sweep then turns round and comes back."
    )
    afresh: bool = Field(False, description="Start every run from `initial`, and not from the end of the one before.")
    initial: Initial | None = Field(None, description="The start of the first run, as in a simulation.")
    t_end: Annotated[Duration | None, TIME] = Field(
        None, description="The longest run at one value. By default it follows from the roots and from the last cycle."
    )
    seed: Seed = 0
    tolerance: Tolerance = Field(
        1e-3, description="As in a simulation. The maxima of a cycle are good to this fraction."
    )
    forcing_period: ForcingPeriod = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        dimension = dimension_of(self)
        if "points" not in self.vary.model_fields_set:
            self.vary = self.vary.model_copy(update={"points": _USUAL_POINTS[dimension]})
        if self.afresh and self.direction == "both":
            raise ValueError("runs that start `afresh` end alike in `both` directions, so ask for only one of the two")
        if dimension == 2:
            runs = len(self.itinerary())
            SIMULATION_LIMITS.require("planar_atlas_runs", runs, f"A sweep of {runs:,} runs")
        return self

    def itinerary(self) -> list[tuple[float, SweepDirection]]:
        """The value and the direction of each run, in order."""
        values = self.vary.values().tolist()
        given: list[SweepDirection] = ["down", "up"] if self.vary.descending else ["up", "down"]
        ways = given if self.direction == "both" else [self.direction or given[0]]
        return [(value, way) for way in ways for value in (values if way == "up" else values[::-1])]

    def problem(self) -> Problem:
        return with_guesses_in(
            [self.initial] if self.initial else [], with_given_period(super().problem(), self.forcing_period)
        )

    def start_sizes(self, problem: Problem) -> Floats | None:
        return written_sizes(problem, self.initial) if self.initial else None


class SweepResult(Result):
    parameter: str = Field(description="The varied parameter, as the model spells it.")
    value: Vector = Field(description="That of each run, in the order of the sweep. With `both`, each occurs twice.")
    direction: list[SweepDirection]
    maxima: Annotated[dict[str, list[Vector]], AMOUNTS] = Field(
        description="maxima[species][i]: the distinct local maxima in time, ascending; of the mean, if there is space. "
        "What does not oscillate has its one value."
    )
    lyapunov: Annotated[VectorWithGaps, RATE] = Field(description="The largest Lyapunov exponent, if there is one.")
    lyapunov_error: Annotated[VectorWithGaps, RATE] = Field(description="An estimate of its error, and not a bound.")
    pattern: list[Pattern | None] = Field(description="Null where no run could start, or in a preview.")
    hysteresis: list[tuple[float, float]] = Field(
        default_factory=list,
        description="With `both`: the ends of each stretch of values at which the two directions end differently.",
    )

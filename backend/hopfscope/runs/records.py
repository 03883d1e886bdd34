"""What a simulation answers."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from hopfscope.core.schema import Complex, Matrix, Profile, Profiles, Record, Result, Vector
from hopfscope.models.units import (
    AMOUNTS,
    MODE,
    MODES,
    RATE,
    TIME,
    Eigenvector,
    IndexOrLabel,
    Mode,
    SpeciesValues,
    Time,
)
from hopfscope.runs.film import Film
from hopfscope.runs.request import SampledHistory

PatternType: TypeAlias = Literal[
    "constant",
    "pattern",
    "homogeneous-oscillation",
    "staggered-oscillation",
    "synchronous-oscillation",
    "quasi-periodic",
    "irregular",
    "unsettled",
    "travelling-wave",
    "rotating-wave",
]
PatternShape: TypeAlias = Literal["spots", "holes", "stripes", "mixed", "spiral", "target", "irregular"]
ForcedResponse: TypeAlias = Literal["locked", "quasi-periodic", "irregular"]
StopCause: TypeAlias = Literal["blow-up", "backward-diffusion", "undefined", "limit"]

_VALUES = "values[species][frame][i], or in two dimensions values[species][frame][j][i], which is null outside a disk."
_PROBES = "probes[species][frame][point], at the request's `probes`."


class Pattern(Record):
    """What the end of a run is like. The extremes are those of the solution itself, over space and time."""

    type: PatternType
    mode: Mode = Field(description="The strongest mode above 0 in the first species, or 0 if the solution is uniform.")
    shape: PatternShape | None = Field(
        None, description="In two dimensions, what the first species looks like; null if it is uniform."
    )
    period: Annotated[float | None, TIME] = Field(None, description="Only for a periodic solution.")
    min: SpeciesValues
    max: SpeciesValues
    cycle: Annotated[float | None, TIME] = Field(
        None, description="The mean time between oscillations, periodic or not."
    )
    speed: Annotated[float | None, RATE] = Field(
        None, description="Of a travelling wave, in length per time; of a rotating one, in radians anticlockwise."
    )
    velocity: Annotated[tuple[float, float] | None, RATE] = Field(
        None, description="That of a travelling wave along x and y."
    )
    forcing_period: Annotated[float | None, TIME] = Field(
        None, exclude_if=lambda period: period is None, description="Only under a periodic forcing."
    )
    response: ForcedResponse | None = Field(
        None, exclude_if=lambda response: response is None, description="How an oscillation answers that forcing."
    )
    locking: tuple[int, int] | None = Field(
        None, exclude_if=lambda pair: pair is None, description="[n, m]: it repeats after n oscillations in m periods."
    )
    vanishing: list[str] = Field(default_factory=list, description="The species that tend to 0.")
    description: str = Field("", description="The same in a sentence.")


class EarlyStop(Record):
    """Why a run ended before `t_end`."""

    t: Time
    cause: StopCause
    detail: str


class RunResolution(Record):
    """How finely a run was computed, and how far it can be trusted."""

    tolerance: float
    cells: int = Field(description="Cells of the finest grid used; 1 if the solution is uniform.")
    final_cells: int
    steps: int
    rejected_steps: int
    error: float | None = Field(
        None, description="The estimated largest error of the frames, as a share of the range, from a second run."
    )
    accurate_until: Annotated[float | None, TIME] = Field(
        None, description="Up to this time that estimate is within the tolerance."
    )


class LinearPrediction(Record):
    """What the linear analysis says of the steady state at the run's parameters."""

    state: SpeciesValues
    verdict: str
    unstable_roots: int | None
    unstable_modes: Annotated[list[IndexOrLabel], MODES]
    mode: Annotated[IndexOrLabel | None, MODE] = Field(None, description="The mode of the rightmost root.")
    root: Annotated[Complex | None, RATE] = Field(None, description="The rightmost root.")
    period: Annotated[float | None, TIME] = Field(None, description="2π over that root's frequency.")
    type: PatternType | None = Field(None, description="What that root alone would lead to.")
    eigenvector: Eigenvector = Field(default_factory=dict)
    eigenfunction: dict[str, Profile] = Field(
        default_factory=dict,
        description="The real part of that root's eigenfunction at `x` (and `y`), at most 1 in size.",
    )
    agrees: bool | None = Field(None, description="Whether the run ended in that type and mode; null if unsettled.")
    description: str = ""


class Frames(Record):
    """The solution at evenly spaced times, at the result's `x` and `y`."""

    t: Annotated[Vector, TIME]
    values: Annotated[dict[str, Profiles], AMOUNTS] = Field(description=_VALUES)
    amplitudes: Annotated[dict[str, Matrix], AMOUNTS] = Field(
        description="amplitudes[species][frame][m], for the result's `modes`."
    )
    probes: Annotated[dict[str, Matrix] | None, AMOUNTS] = Field(None, description=_PROBES)


class SimulationResult(Result):
    t: Annotated[Vector, TIME] = Field(
        description="Evenly spaced from 0 to `t_end`; cut short in a preview, or if `stopped`."
    )
    x: Vector = Field(description="Evenly spaced across the domain, ends included; [0] without a domain.")
    y: Vector | None = Field(None, description="The same along y, in two dimensions.")
    values: Annotated[dict[str, Profiles], AMOUNTS] = Field(description=_VALUES)
    pattern: Pattern
    t_end: Time = Field(description="The run's length, as asked for or as chosen.")
    modes: Annotated[list[IndexOrLabel], MODES] = Field(description="Mode 0 and the strongest others, ascending.")
    amplitudes: Annotated[dict[str, Matrix], AMOUNTS] = Field(
        description="amplitudes[species][frame][m]: the coefficient of modes[m], or its modulus if that is multiple."
    )
    probes: Annotated[dict[str, Matrix] | None, AMOUNTS] = Field(None, description=_PROBES)
    film: Film | None = Field(None, description="With `film`, in two dimensions. A preview has only the latest frame.")
    detail: Frames | None = Field(
        None, description="The request's `window`, or else the last few oscillations or the way to an early stop."
    )
    detail_film: Film | None = Field(
        None, description="With `film`, a second one: of the request's `window`, or else of the last three cycles."
    )
    initial: dict[str, str] = Field(description="The start that was used; empty if it was a `history`.")
    resolution: RunResolution
    prediction: LinearPrediction | None = Field(None, description="Null where there is no steady state to analyse.")
    stopped: EarlyStop | None = None
    notes: list[str] = Field(default_factory=list, description="What else a reader of this run should know.")
    end: SampledHistory | None = Field(None, description="With `keep_end`: the end of the run and its history.")

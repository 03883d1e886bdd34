"""What an atlas answers."""

from typing import Annotated

from pydantic import Field

from hopfscope.analyses.map.schema import MapResult
from hopfscope.core.schema import Record, Result, Vector
from hopfscope.models.units import AMOUNTS, Time
from hopfscope.runs.records import EarlyStop, Pattern


class AtlasRun(Record):
    """The fields that, with the cell's parameters and the atlas's tolerance, make a simulation repeat an outcome."""

    initial: dict[str, str]
    seed: int
    perturbation: float
    t_end: Time
    equilibrium: Annotated[dict[str, float] | None, AMOUNTS] = None


class AtlasOutcome(Pattern):
    """A pattern reached at one point of an atlas."""

    starts: list[int] = Field(description="Which of the point's starts led to it.")
    run: AtlasRun = Field(description="The first of them.")
    resolved: bool = Field(True, description="False if the end of that run was too sharp for the finest grid.")
    stopped: EarlyStop | None = None


class AtlasFailure(Record):
    """A point at which a start could not be run: there is no steady state, say, or the model is ill-posed."""

    i: int
    j: int
    reason: str


class AtlasResult(Result):
    x: Vector = Field(description="The values of the first axis; [0] if there is none.")
    y: Vector
    outcomes: list[list[list[AtlasOutcome]]] = Field(
        description="outcomes[j][i]: the distinct patterns reached at (x[i], y[j])."
    )
    coexisting: list[list[bool]] = Field(description="coexisting[j][i]: whether two or more of them are attractors.")
    finished: list[list[bool]] = Field(description="finished[j][i]: false only in a preview.")
    failures: list[AtlasFailure] = Field(default_factory=list)
    linear: MapResult | None = Field(
        None, description="The stability map of the same plane, for its curves and points."
    )

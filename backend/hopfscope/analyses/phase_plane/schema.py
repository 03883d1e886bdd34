"""The request and the answer of `phase_plane`."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from hopfscope.core.schema import Complex, Floats, Matrix, Number, Record, Result, Vector
from hopfscope.models.problem import Problem, position
from hopfscope.models.request import ModelRequest
from hopfscope.models.units import AMOUNTS, RATE, TIME, Dimension, SpeciesValues, States, Time, Units
from hopfscope.runs.limits import SIMULATION_LIMITS
from hopfscope.runs.request import Duration

StateType: TypeAlias = Literal["node", "focus", "saddle", "centre", "degenerate", "non-isolated", "singular"]
PlanarStability: TypeAlias = Literal["stable", "unstable", "neutral"]
OrbitFate: TypeAlias = Literal["state", "cycle", "closed", "leaves", "undefined", "unfinished"]

_NARROWEST = 1e-9
"""A window that is narrower, relative to its distance from 0, would show rounding."""


def _rates(rates: Mapping[str, Floats], units: Units) -> dict[str, Floats]:
    return {name: own * (units.of(name) / units.time) for name, own in rates.items()}


_EACH_AMOUNTS = Dimension(lambda points, units: [AMOUNTS.convert(point, units) for point in points])


class PhasePlaneRequest(ModelRequest):
    window: Annotated[dict[str, tuple[Number, Number]] | None, AMOUNTS] = Field(
        None, description="The lower and upper end for either species or both. By default it holds states and cycles."
    )
    starts: Annotated[list[dict[str, Number]], _EACH_AMOUNTS] = Field(
        default_factory=list, description="A trajectory is run from each, which has a value for both species."
    )
    t_end: Annotated[Duration | None, TIME] = Field(
        None, description="The length of the trajectories. By default each is run until its fate is clear."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        SIMULATION_LIMITS.require("starts", len(self.starts), "`starts`")
        for name, (low, high) in (self.window or {}).items():
            if not _NARROWEST * max(abs(low), abs(high)) < high - low < np.inf:
                raise ValueError(f"the `window` of {name[:100]} needs two ascending ends, not {low:g} and {high:g}")
        return self

    def start_sizes(self, problem: Problem) -> Floats | None:
        sizes = np.zeros(len(problem.model.species))
        for name, ends in (self.window or {}).items():
            sizes[position("species", name, problem.model.species)] = np.abs(ends).max()
        return sizes if self.window else None


class PlanarState(Record):
    state: SpeciesValues
    type: StateType = Field(
        description="`degenerate` has a zero eigenvalue, `non-isolated` stands for a curve of states, and at a "
        "`singular` one the kinetics have no derivative."
    )
    stability: PlanarStability | None = Field(description="Null where it is not decided.")
    eigenvalues: Annotated[list[Complex], RATE] = Field(description="The rightmost first.")


class Nullcline(Record):
    """One piece of the curve on which the rate of a species is 0."""

    species: str
    values: States


class PlanarOrbit(Record):
    t: Annotated[Vector, TIME]
    values: States


class PlanarTrajectory(PlanarOrbit):
    fate: OrbitFate = Field(
        description="It comes to rest at a `state`, winds onto a `cycle`, is `closed`, `leaves` for far away, reaches "
        "a place where the equations are `undefined`, or is `unfinished`."
    )
    target: int | None = Field(None, description="The index of that state or cycle, if it is listed.")


class SaddleManifold(PlanarTrajectory):
    """One half of it, from the saddle outward. Along a stable one the time runs backward."""

    saddle: int = Field(description="An index into `states`.")
    type: Literal["stable", "unstable"]


class PlanarCycle(PlanarOrbit):
    period: Time
    stability: PlanarStability = Field(description="`neutral` is a sample of the closed orbits around a centre.")
    exponent: Annotated[float, RATE] = Field(description="The logarithm of the Floquet multiplier, over the period.")
    min: SpeciesValues
    max: SpeciesValues


class PlanarFlow(Record):
    """The rates on an even grid over the window."""

    values: States
    rates: Annotated[dict[str, Matrix], Dimension(_rates)] = Field(
        description="rates[species][j][i], at value i of the first species and value j of the second."
    )


class PhasePlaneResult(Result):
    window: Annotated[dict[str, tuple[float, float]], AMOUNTS]
    states: list[PlanarState]
    nullclines: list[Nullcline]
    flow: PlanarFlow
    manifolds: list[SaddleManifold]
    cycles: list[PlanarCycle] = Field(description="From the smallest outward.")
    trajectories: list[PlanarTrajectory] = Field(description="One for each of the `starts`.")
    is_reduced: bool = Field(description="Whether the model has space or a delay, which the portrait leaves out.")
    notes: list[str] = Field(default_factory=list, description="That in words, and what else a reader should know.")

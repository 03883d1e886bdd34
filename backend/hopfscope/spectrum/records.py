"""The request and the answer of `stability`, which other analyses use too."""

from typing import Annotated, Literal

from pydantic import Field

from hopfscope.core.schema import Complex, Record, Result
from hopfscope.models.request import ModelRequest
from hopfscope.models.units import MODE, RATE, Eigenvector, IndexOrLabel, Mode, Rate, SpeciesValues, WaveSpeed
from hopfscope.states.records import ConservedQuantity, EigenfunctionValues, Equilibrium, ProfileValues

Verdict = Literal["stable", "unstable", "marginal", "ill-posed"]


class StabilityRequest(ModelRequest):
    modes: int = Field(2, ge=0, le=1000, description="List at least the modes up to this one.")
    roots: int = Field(4, ge=1, le=100, description="List this many roots of a mode, and more if more are unstable.")


class ModeRoots(Record):
    mode: Mode
    wavenumber: float
    unstable_roots: int = Field(description="Both members of a pair count.")
    roots: Annotated[list[Complex], RATE] = Field(description="Rightmost first; of a pair, the one with im ≥ 0.")
    error: Rate = Field(description="An estimate of the largest error of these roots.")
    eigenvector: Eigenvector = Field(description="Of the first root; of length 1, its largest entry positive.")
    speed: WaveSpeed = None


class LeadingRoot(Record):
    """The rightmost root of all modes."""

    mode: Mode
    root: Annotated[Complex, RATE]
    eigenvector: Eigenvector
    speed: WaveSpeed = None
    eigenfunction: EigenfunctionValues | None = Field(None, description="About a profile.")
    condition: float | None = Field(
        None, description="About a profile: by how many times its own size a change of the rates can move the root."
    )


class StabilityResult(Result):
    state: SpeciesValues
    verdict: Verdict
    unstable_roots: int | None = Field(description="Over all modes; null if there are infinitely many.")
    modes: list[ModeRoots]
    leading: LeadingRoot | None = Field(description="Null if there is none, as when the finest modes grow fastest.")
    summary: str = Field(description="The verdict and its reason in a sentence.")
    cutoff: Annotated[IndexOrLabel | None, MODE] = Field(
        description="Every finer mode than this one is stable; null if there is no such mode."
    )
    truncation: int | None = Field(None, description="Where a kernel couples the modes: the highest one kept.")
    equilibria: list[Equilibrium] = Field(
        description="The coexisting states, any of which `equilibrium` can pick. A constant state that the ends hold "
        "is listed alone: the analysis `equilibria` finds the other profiles."
    )
    conserved: list[ConservedQuantity] = Field(default_factory=list, description="Their zero roots are left out.")
    profile: ProfileValues | None = Field(None, description="If the state is a profile, whose means are `state`.")

"""The request and the answer of `planforms`."""

from typing import Annotated, Literal

from pydantic import Field

from hopfscope.core.schema import Range, Record, Result, Vector
from hopfscope.models.request import ModelRequest
from hopfscope.models.units import RATE, Rate, SpeciesValues
from hopfscope.normal_forms.planforms import PlanformName

LatticeName = Literal["hexagonal", "square", "both"]


class PlanformsRequest(ModelRequest):
    vary: Range


class Planform(Record):
    """Where the amplitude equations have one kind of pattern, within the request's range."""

    name: PlanformName = Field(description="Spots are hexagons of peaks of the first species, and holes of troughs.")
    lattice: LatticeName = Field(
        description="It is `stable` against the perturbations that are periodic on this lattice."
    )
    exists: list[tuple[float, float]]
    stable: list[tuple[float, float]]


class PlanformBranch(Record):
    """A stretch of one family of solutions near the onset, for drawing."""

    name: PlanformName
    stable: bool
    value: Vector
    amplitude: Vector = Field(description="The largest |A_j|. Only in a mixed mode do those above 0 differ.")
    norm: Vector = Field(description="√(Σ |A_j|²).")


class Onset(Record):
    """A Turing threshold of the plane. With the solution state + Σ (A_j q exp(i k_j·x) + conjugate),

    A₁′ = linear·(p − p₀) A₁ + quadratic·conj(A₂A₃) + A₁ (cubic·|A₁|² + cross·(|A₂|² + |A₃|²)).
    """

    value: float
    wavenumber: float
    state: SpeciesValues
    eigenvector: dict[str, float] = Field(description="q, of length 1, with its first entry that is not 0 positive.")
    on_boundary: bool = Field(description="Whether the state is stable on one side, at every wave number.")
    linear: Rate
    quadratic: Annotated[float | None, RATE] = Field(None, description="Null, like the next three, if a note says why.")
    cubic: Annotated[float | None, RATE] = None
    cross: Annotated[float | None, RATE] = None
    square: Annotated[float | None, RATE] = Field(None, description="It replaces `cross` for two waves at 90°.")
    latex: list[str] = Field(
        default_factory=list, description="The solution, and the equations on the hexagonal and the square lattice."
    )
    planforms: list[Planform] = Field(default_factory=list)
    branches: list[PlanformBranch] = Field(default_factory=list)
    trusted: tuple[float, float] | None = Field(
        None, description="Where the amplitudes are much slower than the harmonics. Outside, the ranges are a guide."
    )
    quadratic_size: float | None = Field(
        None, description="A pure number that the expansion takes to be small. Above 1/3 a note warns."
    )
    summary: str = Field("", description="Which patterns are stable where, in a sentence.")
    notes: list[str] = Field(default_factory=list, description="Why the equations should be doubted, or are missing.")


class PlanformsResult(Result):
    parameter: str = Field(description="The varied parameter, as the model spells it.")
    onsets: list[Onset] = Field(description="By rising value.")
    notes: list[str] = Field(default_factory=list, description="What else happens to the state, or why none is found.")

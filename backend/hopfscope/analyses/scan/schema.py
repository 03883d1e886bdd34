"""The request and the answer of `scan`."""

from typing import Annotated, Literal

from pydantic import Field

from hopfscope.continuation.problem import BranchStop
from hopfscope.core.schema import Range, Record, Result, Vector
from hopfscope.models.request import ModelRequest
from hopfscope.models.units import RATE, Eigenvector, Mode, Rate, SpeciesValues, States, WaveSpeed
from hopfscope.normal_forms.records import NormalForm
from hopfscope.states.records import EigenfunctionValues, ProfileValues

BifurcationType = Literal["hopf", "turing", "fold", "transcritical", "pitchfork"]


class ScanRequest(ModelRequest):
    vary: Range
    normal_forms: bool = Field(True, description="Attach the normal form to each Hopf and Turing point.")
    graphs: bool = Field(True, description="Also give `growth` and `switching`, which are only for drawing.")


class Bifurcation(Record):
    """A point at which a root lies on the imaginary axis."""

    type: BifurcationType
    mode: Mode = Field(description="Where a kernel couples the modes, the strongest one in the eigenfunction.")
    value: float
    omega: Rate = Field(description="The root is iω; 0 for a real root.")
    change: int = Field(
        description="The change in the number of unstable roots as the parameter rises. At a fold, where it turns "
        "back: the change on going round, in the order of `branch`. On the side branch of a pitchfork that is 0."
    )
    eigenvector: Eigenvector = Field(description="Of length 1, with its largest entry real and positive.")
    state: SpeciesValues
    on_boundary: bool = Field(description="Whether the state is stable on one side of this point.")
    index: int = Field(description="Its place in `branch`.")
    normal_form: NormalForm | None = None
    speed: WaveSpeed = None
    profile: ProfileValues | None = Field(None, description="If the state is a profile, whose means are `state`.")
    eigenfunction: EigenfunctionValues | None = Field(None, description="About a profile.")


class StateBranch(Record):
    """The followed state, in the order followed: `value` turns back at a fold. Every bifurcation is a vertex."""

    value: Vector
    state: States
    unstable_roots: list[int | None] = Field(
        description="From each vertex to the next (the last repeats); null where there is no finite count."
    )
    ends: tuple[BranchStop, BranchStop] = Field(description="Why it stops at its first vertex and at its last.")
    end: str = Field(description="Why it ends, as a sentence.")


class GrowthCurve(Record):
    """The rightmost root of one mode, in the order of `branch`."""

    mode: Mode
    value: Vector
    rate: Annotated[Vector, RATE] = Field(description="Its real part.")
    omega: Annotated[Vector, RATE] = Field(description="Its imaginary part.")


class SwitchingFunction(Record):
    """S_n^k(τ) = τω − θ − 2kπ (Beretta and Kuang, 2002), whose zeros are the Hopf points of mode n.

    ω(τ) is a frequency at which the mode's characteristic equation, with its coefficients taken at τ, holds for
    some phase e^(−iθ) in place of e^(−iωτ), 0 ≤ θ < 2π.
    """

    mode: Mode = Field(description="n.")
    winding: int = Field(description="k.")
    branch: int = Field(description="Which of the mode's frequencies ω(τ), counted from 0.")
    value: Vector = Field(description="The varied parameter.")
    omega: Annotated[Vector, RATE]
    s: Vector


class ScanResult(Result):
    parameter: str = Field(description="The varied parameter, as the model spells it.")
    bifurcations: list[Bifurcation] = Field(description="By rising value.")
    stable_intervals: list[tuple[float, float]] = Field(
        description="Where the followed state is stable, by rising start. They overlap where it is bistable."
    )
    branch: StateBranch
    growth: list[GrowthCurve] = Field(
        default_factory=list, description="Of modes 0 to 2 and of those nearest to the stable region's edge."
    )
    switching: list[SwitchingFunction] = Field(default_factory=list, description="Only along a delay.")

"""How normal forms and unfoldings appear in the answers of a scan and of a map."""

from typing import Annotated, Literal

from pydantic import Field

from hopfscope.core.schema import Complex, Record
from hopfscope.models.units import AMOUNTS, RATE, SQUARED_RATE, TIME, Mode

Criticality = Literal["supercritical", "subcritical", "degenerate"]
SpecialType = Literal["bogdanov-takens", "cusp", "zero-hopf", "bautin", "degenerate-turing"]
SpecialCase = Literal["generic", "symmetric", "transcritical", "degenerate"]


class StandingWave(Record):
    """The branch on which two waves that run opposite ways are equally large. The fields are those of `NormalForm`."""

    criticality: Criticality = "degenerate"
    side: Literal["above", "below"] | None = None
    stable: bool | None = None
    amplitude: Annotated[dict[str, float] | None, AMOUNTS] = None
    period_slope: Annotated[float | None, TIME] = None


class NormalForm(Record):
    """z′ = (iω + linear·(p − p₀)) z + cubic·z|z|², for the solution state + (z q φ_k + conjugate) with |q| = 1.

    For a real root of a simple mode the solution is state + z q φ_k, with z real. Where a mode is two waves that run
    opposite ways, φ_k is one of them, and the branch is that of this wave.
    """

    linear: Annotated[Complex | None, RATE] = None
    cubic: Annotated[Complex | None, RATE] = None
    criticality: Criticality = Field("degenerate", description="`degenerate` where the form does not decide it.")
    note: str | None = Field(None, description="Why the form is degenerate or void, or where it should be doubted.")
    lyapunov: float | None = Field(None, description="The first Lyapunov coefficient, Re cubic / ω.")
    side: Literal["above", "below"] | None = Field(None, description="On which side of p₀ the branch lies.")
    stable: bool | None = Field(None, description="Whether the branch is born stable, against every mode.")
    amplitude: Annotated[dict[str, float] | None, AMOUNTS] = Field(
        None, description="Each species strays from the state by at most amplitude·√|p − p₀|."
    )
    period: Annotated[float | None, TIME] = Field(
        None, description="2π/ω. On the branch it is period + period_slope·(p − p₀)."
    )
    period_slope: Annotated[float | None, TIME] = None
    quadratic: Annotated[float | None, RATE] = Field(
        None, description="The coefficient of z² at a transcritical point."
    )
    quintic: Annotated[float | None, RATE] = Field(
        None, description="Where Re cubic vanishes: the real part of the coefficient of z|z|⁴."
    )
    cross: Annotated[Complex | None, RATE] = Field(
        None, description="The coefficient of z|w|², where w is the wave that runs the other way."
    )
    standing: StandingWave | None = None
    stable_wave: Literal["travelling", "rotating", "standing", "neither"] | None = Field(
        None, description="Which wave is stable among the two of this mode. `stable` also heeds the other modes."
    )
    summary: str | None = Field(None, description="What the symmetry of a double mode leads to, in a sentence.")


class SectorSolution(Record):
    """A solution of the amplitude equations, and what it is in the model."""

    kind: Literal["constant", "first", "second", "mixed"] = Field(description="Which amplitudes are not zero.")
    name: str = Field(description="For example `steady pattern, mode 3` or `torus, modes 0 and 1`.")
    stable: bool = Field(description="Against every mode.")


class Sector(Record):
    """A wedge around a meeting point, anticlockwise from the direction `start` to the direction `end`.

    Directions are (dx, dy) in the map's own parameters. A sector's `start` is the `end` of the one before.
    """

    start: tuple[float, float]
    end: tuple[float, float]
    boundary: str = Field(description="The bifurcation that takes place along `start`.")
    solutions: list[SectorSolution]


class MeetingNormalForm(Record):
    """r_i′ = r_i (μ_i + Σ_j cubic[i][j] r_j²), with μ_i = linear[i]·(x − x₀, y − y₀)."""

    cubic: Annotated[list[list[float]] | None, RATE] = Field(
        None, description="Null where a resonance makes this form invalid."
    )
    linear: Annotated[list[list[float]] | None, RATE] = None
    resonance: str | None = None
    note: str | None = None
    unfolding: str | None = Field(
        None, description="The case, as Guckenheimer and Holmes (1983) number them: Ia … VIII."
    )
    summary: str | None = Field(None, description="What the unfolding holds, in a sentence.")
    sectors: list[Sector] = Field(default_factory=list)


class SpecialNormalForm(Record):
    """The equation on the centre manifold of a special point. It has the coefficients that `equation` names.

    A real amplitude x stands for state + x q φ_k, and a complex one z for state + (z q φ_k + conjugate), with |q| = 1.
    """

    case: SpecialCase | None = Field(None, description="Null where there is no form, and `note` says why.")
    equation: str | None = Field(None, description="β₁ and β₂ in it are functions of the parameters that vanish here.")
    a: Annotated[float | None, SQUARED_RATE] = None
    b: Annotated[float | None, RATE] = None
    quadratic: Annotated[float | None, RATE] = None
    cubic: Annotated[float | None, RATE] = None
    quintic: Annotated[float | None, RATE] = Field(None, description="The real part of the coefficient of z|z|⁴.")
    drive: Annotated[float | None, RATE] = Field(None, description="At a zero-Hopf point, how |z|² acts on x.")
    feedback: Annotated[float | None, RATE] = Field(None, description="At a zero-Hopf point, how x acts on |z|.")
    saturation: Annotated[float | None, RATE] = Field(None, description="At a zero-Hopf point, how |z|² acts on |z|.")
    summary: str | None = Field(None, description="What is born at the point, in a sentence or two.")
    note: str | None = Field(None, description="Why the form is degenerate or void, or what it leaves out.")

    def coefficients(self) -> dict[str, float]:
        return {name: value for name, value in self if isinstance(value, float)}


class CriticalityChange(Record):
    """Where Re cubic passes through zero (or through a pole, at a resonance) along the stable region's boundary."""

    type: Literal["hopf", "turing"]
    mode: Mode
    x: float
    y: float
    resonant: bool = False

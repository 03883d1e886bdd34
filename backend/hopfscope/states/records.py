"""How steady states and conserved quantities appear in answers."""

from pydantic import Field

from hopfscope.core.schema import Record, Vector
from hopfscope.models.units import SpeciesValues, States


class ProfileValues(Record):
    """A steady profile, at points that are close enough for cubic interpolation."""

    x: Vector
    values: States


class EigenfunctionValues(Record):
    """An eigenfunction q(x) about a profile. Its largest length is 1, and there its largest entry is positive."""

    x: Vector
    re: States
    im: States


class Equilibrium(Record):
    """A constant steady state, or a steady profile with its means."""

    state: SpeciesValues
    positive: bool = Field(description="Whether every density is above zero.")
    chosen: bool = Field(description="Whether it is the one that the other analyses use for this request.")
    saddle: bool | None = Field(description="Whether det(−J) < 0 for the kinetics; null if J is singular or undefined.")
    isolated: bool = Field(True, description="False if it stands for a continuum of steady states.")
    profile: ProfileValues | None = Field(None, description="Where the steady states are profiles.")


class ConservedQuantity(Record):
    """Σ weights[species] · species, which the kinetics leave unchanged."""

    weights: dict[str, float]
    text: str
    amount: float | None = Field(description="As fixed by the request's `equilibrium`.")

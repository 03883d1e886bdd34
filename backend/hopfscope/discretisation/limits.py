"""The largest discretisation of a pattern or an orbit. Each limit is the setting HOPFSCOPE_MAX_<NAME>."""

from pydantic import Field

from hopfscope.core.limits import Limits


class SolutionLimits(Limits):
    harmonics: int = Field(5_000, description="harmonics in an orbit, or pairs of nodes in its mesh")
    cosines: int = Field(512, description="cosines in a solution, along each side")
    branch_unknowns: int = Field(60_000, description="coefficients in a solution")
    perturbation_modes: int = Field(2_048, description="modes that may destabilise a solution")
    period_map_values: int = Field(60_000_000, description="numbers in a linearised period map")


SOLUTION_LIMITS = SolutionLimits()

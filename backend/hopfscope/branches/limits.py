"""The largest diagram that is served. Each limit is the setting HOPFSCOPE_MAX_<NAME>."""

from pydantic import Field

from hopfscope.core.limits import Limits


class DiagramLimits(Limits):
    branches: int = Field(100, description="branches in a diagram")
    constant_branches: int = Field(
        24, description="branches of constant states, or of the profiles that take their place"
    )
    branch_seconds: int = Field(120, description="seconds of computing along one branch")
    branch_steps: int = Field(2_000, description="steps along one branch")


DIAGRAM_LIMITS = DiagramLimits()

"""The most that is spent on the branch curves of a map. Each limit is the setting HOPFSCOPE_MAX_<NAME>."""

from pydantic import Field

from hopfscope.core.limits import Limits


class BranchCurveLimits(Limits):
    branch_curve_seconds: int = Field(600, description="seconds of computing for the branch curves of a map")
    branch_curve_modes: int = Field(8, description="modes whose branches are searched for curves")
    branch_curves: int = Field(40, description="curves on the branches of one mode")
    branch_curve_steps: int = Field(300, description="steps along a branch curve in one direction")


BRANCH_CURVE_LIMITS = BranchCurveLimits()

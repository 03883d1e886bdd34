"""The limits on how much a scan or a map may find. Each is the setting HOPFSCOPE_MAX_<NAME>."""

from pydantic import Field

from hopfscope.core.limits import Limits


class CriticalLimits(Limits):
    bifurcations: int = Field(20_000, description="bifurcations in a scan")
    curves: int = Field(2_000, description="curves in a map")
    traced_modes: int = Field(60, description="eigenvalues with curves in a map of two dimensions")
    coexisting_curves: int = Field(100, description="further curves on the coexisting states of a map")
    special_points: int = Field(300, description="special points in a map")
    meeting_points: int = Field(1_000, description="meeting points in a map")


CRITICAL_LIMITS = CriticalLimits()

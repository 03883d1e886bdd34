"""The largest problems about a profile that are solved. Each limit is the setting HOPFSCOPE_MAX_<NAME>."""

from pydantic import Field

from hopfscope.core.limits import Limits


class ProfileLimits(Limits):
    profile_unknowns: int = Field(1_000, description="unknowns (points × species) of a profile")
    orbit_unknowns: int = Field(400, description="unknowns (points × species) of an orbit about a profile at one time")
    profile_points: int = Field(3_000, description="profiles in one scan, where a large one counts as several")
    profile_map_points: int = Field(12_000, description="profiles in one map, counted likewise")


PROFILE_LIMITS = ProfileLimits()

"""How many profiles a scan or a map may solve for."""

from dataclasses import dataclass

from hopfscope.continuation.limits import end_past_limit
from hopfscope.discretisation.chebyshev.limits import PROFILE_LIMITS

_SMALL = 60
"""A profile with more unknowns than this counts toward the limit by their square, as its cost does."""


@dataclass
class Budget:
    limit: str | None
    """Its name among the `ProfileLimits`. With None there is none."""
    spent: float = 0.0

    def spend(self, unknowns: int, profiles: float = 1.0) -> None:
        """Count so many profiles, and raise `BranchEnded` if that passes the limit."""
        self.spent += profiles * max(1.0, (unknowns / _SMALL) ** 2)
        if self.limit:
            end_past_limit(PROFILE_LIMITS, self.limit, self.spent)

"""How any step of the computation ends a branch."""

from hopfscope.nonlinear.branches.limits import DIAGRAM_LIMITS
from hopfscope.nonlinear.branches.schema import BranchEndType


class BranchEnded(Exception):
    """The branch goes no further. What has been found of it so far stands."""

    def __init__(self, kind: BranchEndType, reason: str) -> None:
        super().__init__(reason)
        self.kind = kind
        self.reason = reason


def past_limit(name: str) -> BranchEnded:
    unit = type(DIAGRAM_LIMITS).model_fields[name].description
    return BranchEnded(
        "limit",
        f"Going on would pass the limit of {getattr(DIAGRAM_LIMITS, name):,} {unit} "
        f"(the setting HOPFSCOPE_MAX_{name.upper()}).",
    )


def end_past_limit(name: str, size: float) -> None:
    if size > getattr(DIAGRAM_LIMITS, name):
        raise past_limit(name)

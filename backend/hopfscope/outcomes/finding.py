"""The verdict on the end of a run, before it is put into numbers and words."""

from dataclasses import dataclass

from hopfscope.runs.records import PatternType


@dataclass(frozen=True)
class Finding:
    """Here a synchronous oscillation stands for any patterned one, since the sign of its mode is looked at later."""

    type: PatternType
    uniform: bool
    period: float | None = None
    cycle: float | None = None
    """The mean time between passages through the section, whether or not they are periodic."""
    recurrent: bool = False
    """Whether an unsettled run oscillates alike early and late, so that only evidence may be lacking."""
    extrapolated: bool = False
    """Whether a period of several loops is not yet exact. Chaos, too, draws near to such orbits for a while."""
    speed: float | None = None
    velocity: tuple[float, float] | None = None
    """With `speed`, as in the `Pattern` of a rotating or a travelling wave."""
    locking: tuple[int, int] | None = None
    """The oscillations in one period of a forced orbit, and the periods of the forcing in it."""

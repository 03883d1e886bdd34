"""How long work reports progress, learns of cancellation, and splits into independent parts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from hopfscope.core.schema import Result

RequestT = TypeVar("RequestT")
ResultT = TypeVar("ResultT", bound=Result)

Payload: TypeAlias = Any
"""What can cross between processes without pickling: JSON values (NaN and infinity too) and numpy arrays, nested.

A tuple comes back as a list, and the keys of a dict are strings.
"""


class Work:
    """What an analysis sees of whoever runs it. This one does nothing; a runner overrides it.

    Call `report` or `check` at least every quarter of a second: they are cheap, and they are where work stops.
    """

    def check(self) -> None:
        """Raise `Cancelled` if the work is no longer wanted, or `Refusal` if it is past its time limit."""

    def report(self, fraction: float, message: str = "") -> None:
        """Say which share of the work is done, then `check`."""
        self.check()

    def preview(self, build: Callable[[], Result]) -> None:
        """Offer the answer so far. `build` is called only as often as someone can look at it."""

    def portion(self, start: float, end: float) -> "Work":
        """The same work, for a step whose progress from 0 to 1 is progress from `start` to `end` of the whole."""
        return _Portion(self, start, end)


@dataclass
class _Portion(Work):
    whole: Work
    start: float
    end: float
    shows_all: bool = False
    """Whether the step's answer so far is that of the whole, so that its previews are passed on."""

    def preview(self, build: Callable[[], Result]) -> None:
        if self.shows_all:
            self.whole.preview(build)

    def check(self) -> None:
        self.whole.check()

    def report(self, fraction: float, message: str = "") -> None:
        self.whole.report(self.start + fraction * (self.end - self.start), message)


@dataclass(frozen=True)
class Stages(Generic[RequestT, ResultT]):
    """An analysis as independent parts, which a runner may spread over workers and run more than once.

    `plan` lists the parts, `compute` does one, and `combine` makes the answer from the parts and their outcomes.
    `preview` makes the answer so far, cheaply, from outcomes that are None where a part has not finished. A part
    that is the only one may offer previews of its own.
    """

    plan: Callable[[RequestT, Work], list[Payload]]
    compute: Callable[[RequestT, Payload, Work], Payload]
    combine: Callable[[RequestT, Sequence[Payload], Sequence[Payload], Work], ResultT]
    preview: Callable[[RequestT, Sequence[Payload], Sequence[Payload | None]], ResultT]

    def __call__(self, request: RequestT, work: Work) -> ResultT:
        """Run every part here, one after another."""
        parts = self.plan(request, work.portion(0, 0.05))
        fraction = 0.9 / max(len(parts), 1)
        outcomes = [
            self.compute(request, part, _Portion(work, 0.05 + i * fraction, 0.05 + (i + 1) * fraction, len(parts) == 1))
            for i, part in enumerate(parts)
        ]
        return self.combine(request, parts, outcomes, _Portion(work, 0.95, 1, shows_all=True))

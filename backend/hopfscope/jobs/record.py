"""What is known of a job, and how that changes.

A job is worked off in steps. The step `start` either gives the answer or splits the job into the steps `0`, `1`, …,
after which `combine` gives it. A worker holds a lease on its step and renews it while it lives.
"""

from typing import Any, Literal, Self, TypeAlias, get_args

from pydantic import BaseModel, Field

from hopfscope.core.errors import Refusal

Lane: TypeAlias = Literal["quick", "long"]
LANES: tuple[Lane, ...] = get_args(Lane)
State: TypeAlias = Literal["queued", "running", "done", "failed", "cancelled"]
Errand: TypeAlias = Literal["read", "check", "preview", "figure", "export"]
Cause: TypeAlias = Literal["refused", "numerical", "crashed", "cancelled", "unattended", "gone", "fault"]

START, COMBINE = "start", "combine"


class Failure(BaseModel):
    """Why a job has no answer."""

    cause: Cause
    detail: str
    fields: dict[str, Any] = Field(default_factory=dict)

    @classmethod
    def of(cls, refusal: Refusal, cause: Cause = "refused") -> Self:
        return cls(cause=cause, detail=refusal.detail, fields=refusal.fields)


class Lease(BaseModel):
    token: str
    renewals: int = 0
    fraction: float = 0
    seconds: float = 0


class Job(BaseModel):
    id: str
    analysis: str
    engine: str
    lane: Lane
    errand: Errand | None = None
    """Set for work that only one request waits for and that is not kept: a check, a figure, an export."""
    source: str | None = None
    """The job whose answer an errand draws or exports."""
    state: State = "queued"
    message: str = ""
    tickets: dict[str, str] = Field(default_factory=dict)
    """The client of each ticket."""
    offered: bool = False
    """Whether the id stands in the job's queue. It stands there once, so jobs take turns whatever their size."""
    waiting: list[str] = Field(default_factory=lambda: [START])
    """Steps to be taken before the next fresh part."""
    running: dict[str, Lease] = Field(default_factory=dict)
    losses: dict[str, int] = Field(default_factory=dict)
    parts: int = 0
    parts_taken: int = 0
    parts_done: int = 0
    preview: int = 0
    spent: float = 0
    """Seconds of computing in steps that are over."""
    failure: Failure | None = None
    expires: float = 0
    size: int = 0

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")

    @property
    def has_work(self) -> bool:
        return not self.ended and (bool(self.waiting) or self.parts_taken < self.parts)

    @property
    def seconds(self) -> float:
        return self.spent + sum(lease.seconds for lease in self.running.values())

    @property
    def progress(self) -> float:
        """The fraction that is done, with the weights of `Stages.__call__`."""
        if self.state == "done":
            return 1.0
        under_way = sum(lease.fraction for lease in self.running.values())
        if not self.parts:
            return under_way
        if self.parts_done == self.parts:
            return 0.95 + 0.05 * under_way
        return 0.05 + 0.9 * (self.parts_done + under_way) / self.parts

    def take(self, token: str) -> str:
        """Lease the next step."""
        if self.waiting:
            step = self.waiting.pop(0)
        else:
            step = str(self.parts_taken)
            self.parts_taken += 1
        self.running[step] = Lease(token=token)
        self.state = "running"
        return step

    def step_of(self, token: str) -> str | None:
        return next((step for step, lease in self.running.items() if lease.token == token), None)

    def close(self, step: str) -> None:
        self.spent += self.running.pop(step).seconds

    def release(self, step: str) -> None:
        """Put a step back, to be taken again."""
        self.close(step)
        self.waiting.append(step)
        if step == START:
            self.state = "queued"

    def afresh(self, engine: str) -> "Job":
        """The same job, with nothing done yet."""
        kept = self.model_dump(include={"id", "analysis", "lane", "errand", "source", "tickets", "size"})
        return Job(engine=engine, **kept)

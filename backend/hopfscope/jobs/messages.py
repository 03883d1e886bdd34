"""What the ledger, a slot and its computer say to each other."""

from dataclasses import dataclass, field
from typing import TypeAlias

from hopfscope.jobs.record import Errand, Failure, Job, Lane


@dataclass(frozen=True)
class Holder:
    """Whoever has claimed a step of a job."""

    job_id: str
    token: str


@dataclass(frozen=True)
class Assignment(Holder):
    """One leased step, with everything that is needed to compute it."""

    job: Job
    step: str
    blobs: dict[str, bytes]
    source: dict[str, bytes] = field(default_factory=dict)
    """The blobs of an errand's source."""


@dataclass(frozen=True)
class StepUnderWay(Holder):
    """What a watch needs to know of a step, wherever it runs on the same machine."""

    errand: Errand | None
    lane: Lane
    pid: int
    began: float


@dataclass(frozen=True)
class Progress:
    fraction: float = 0.0
    message: str = ""


@dataclass(frozen=True)
class Preview:
    content: bytes


@dataclass(frozen=True)
class Done:
    """The answer, or the outcome of a part."""

    content: bytes


@dataclass(frozen=True)
class Split:
    parts: list[bytes]


Outcome: TypeAlias = Done | Split | Failure

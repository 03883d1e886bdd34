"""Whether a step that is being computed may go on."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto

from hopfscope.core.errors import Refusal
from hopfscope.jobs.backend import Unavailable
from hopfscope.jobs.computing.computer import resident_bytes
from hopfscope.jobs.ledger import Ledger
from hopfscope.jobs.messages import Progress, StepUnderWay
from hopfscope.jobs.record import Failure, Job
from hopfscope.jobs.settings import MEGABYTE, Settings

_log = logging.getLogger(__name__)

BETWEEN_REVIEWS = 0.15
_TIME_LIMITS = {None: "job_seconds", "read": "check_seconds", "check": "check_seconds"}


class Ruling(Enum):
    GO_ON = auto()
    STOP = auto()
    """The step is cancelled, handed back or another's by now."""
    KILL = auto()
    """The step is past a limit, and its job has failed."""


class Watch:
    """Records each ruling in the ledger before it returns, since the caller may then kill its own process."""

    def __init__(self, step: StepUnderWay, ledger: Ledger, settings: Settings, is_closing: Callable[[], bool]) -> None:
        self.step, self._ledger, self._settings, self._is_closing = step, ledger, settings, is_closing
        self._renewed = time.monotonic()
        self._others_waiting: set[str] = set()

    def review(self, progress: Progress | None = None, preview: bytes | None = None) -> Ruling:
        seconds = time.monotonic() - self.step.began
        try:
            self._ledger.limits.require("memory_mb", resident_bytes(self.step.pid) / MEGABYTE, "The job")
            self._require_time(seconds)
            # While the store is away the work goes on.
            with suppress(Unavailable):
                if not self._keeps_its_lease(seconds, progress, preview):
                    return Ruling.STOP
        except Refusal as refusal:
            _log.warning("Job %s is stopped, with its process. %s", self.step.job_id, refusal.detail)
            with suppress(Unavailable):
                self._ledger.finish(self.step, seconds, Failure.of(refusal))
            return Ruling.KILL
        return Ruling.STOP if self._is_closing() else Ruling.GO_ON

    def _keeps_its_lease(self, seconds: float, progress: Progress | None, preview: bytes | None) -> bool:
        # With nothing to report the record is seldom written, as each write makes a slower writer begin again.
        if progress is None and time.monotonic() < self._renewed + self._settings.lease_seconds / 3:
            job = self._ledger.store.job(self.step.job_id)
        else:
            job, self._renewed = self._ledger.renew(self.step, seconds, progress, preview), time.monotonic()
        if job is None or job.step_of(self.step.token) is None:
            return False
        self._require_time(max(job.seconds, job.spent + seconds))
        if (is_closing := self._is_closing()) or self._holds_up_quick_work(job, seconds):
            self._ledger.release(self.step, None if is_closing else "long")
            return False
        return True

    def _require_time(self, seconds: float) -> None:
        self._ledger.limits.require(_TIME_LIMITS.get(self.step.errand, "drawing_seconds"), seconds, "The time taken")

    def _holds_up_quick_work(self, job: Job, seconds: float) -> bool:
        """Whether the step has overstayed in the quick lane while another job has waited since the last review."""
        is_overdue = self.step.lane == "quick" and seconds > self._settings.quick_seconds
        earlier = self._others_waiting
        self._others_waiting = self._ledger.queue.offers("quick", job.engine) - {job.id} if is_overdue else set()
        return bool(earlier & self._others_waiting)

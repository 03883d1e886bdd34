"""One place where steps are claimed, computed under a watch, and recorded."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress

from hopfscope.core.errors import Refusal
from hopfscope.jobs.backend import Unavailable
from hopfscope.jobs.computing.computer import Computer, ExecutorKind, ProcessDied, resident_bytes
from hopfscope.jobs.computing.watch import BETWEEN_REVIEWS, Ruling, Watch
from hopfscope.jobs.ledger import Ledger
from hopfscope.jobs.messages import Assignment, Done, Outcome, Preview, Progress, StepUnderWay
from hopfscope.jobs.record import Failure, Lane
from hopfscope.jobs.settings import MEGABYTE, Settings
from hopfscope.jobs.table import Table

_log = logging.getLogger(__name__)

_TIME_TO_STOP = 0.3
BETWEEN_RETRIES = 0.5

TOLERATED_GROWTH = 150 * MEGABYTE
"""A process that has grown by more is replaced after its step, which gives the memory back to the system."""


class Slot:
    """Whatever a slot has to record, it records before it kills its computer, which may be its own process."""

    def __init__(
        self,
        lane: Lane,
        table: Table,
        ledger: Ledger,
        settings: Settings,
        executor: ExecutorKind,
        is_closing: Callable[[], bool],
        tell: Callable[[StepUnderWay | None], None] = lambda _: None,
    ) -> None:
        """`tell` is given the step in hand at its start and after each review, and None at its end."""
        self._lane, self._table, self._ledger, self._settings = lane, table, ledger, settings
        self._executor, self._is_closing, self._tell = executor, is_closing, tell
        self._computer: Computer | None = None

    def prepare(self) -> Computer:
        """Make sure of a living process, so that no step is charged with a death that came before it."""
        if self._computer is not None and self._computer.has_died_idle():
            self.dismiss()
        if self._computer is None:
            niceness = self._settings.long_niceness if self._lane == "long" else 0
            self._computer = Computer(self._executor, self._table, niceness)
        return self._computer

    def serve(self, job_id: str, token: str) -> list[str]:
        """Answer an offer from the queue: compute the job's next step, if it still has one. Returns the steps taken."""
        computer, steps = self.prepare(), []
        try:
            if self._is_closing():
                self._ledger.offer_again(job_id)
                return []
            assignment = self._ledger.claim(job_id, self._lane, self._table.ENGINE_VERSION, token)
            while assignment is not None:
                steps.append(assignment.step)
                assignment = self._see_through(computer, assignment)
        except Unavailable as error:
            _log.warning("Job %s is left to the reaper: %s", job_id, error, extra={"job": job_id})
        except Exception:
            _log.exception("Supervising job %s was broken off.", job_id, extra={"job": job_id})
            self.dismiss()
        return steps

    def _see_through(self, computer: Computer, assignment: Assignment) -> Assignment | None:
        job, began = assignment.job, time.monotonic()
        step = StepUnderWay(job.id, assignment.token, job.errand, self._lane, computer.pid, began)
        try:
            outcome = self._supervise(computer, assignment, Watch(step, self._ledger, self._settings, self._is_closing))
        except ProcessDied:
            try:
                self._ledger.lose(job.id, assignment.token)
            finally:
                self.dismiss()
            return None
        finally:
            self._tell(None)
        seconds = time.monotonic() - began
        while outcome is not None:
            try:
                return self._ledger.finish(assignment, seconds, self._storable(outcome))
            except Unavailable:
                if self._is_closing():
                    raise
                time.sleep(BETWEEN_RETRIES)
        return None

    def _supervise(self, computer: Computer, assignment: Assignment, watch: Watch) -> Outcome | None:
        """The outcome of the step, or None if it was stopped and needs none."""
        self._tell(watch.step)
        computer.begin(assignment)
        progress, preview, next_review = Progress(), None, watch.step.began + BETWEEN_REVIEWS
        while True:
            message = computer.receive(max(next_review - time.monotonic(), 0))
            if isinstance(message, Outcome):
                return message
            if isinstance(message, Progress):
                progress = message
            elif isinstance(message, Preview):
                preview = message.content
            if time.monotonic() < next_review:
                continue
            ruling = watch.review(progress, preview)
            self._tell(watch.step)
            if ruling is not Ruling.GO_ON:
                if ruling is Ruling.KILL or not self._stops_when_asked(computer, assignment):
                    self.dismiss()
                return None
            preview, next_review = None, time.monotonic() + BETWEEN_REVIEWS

    def _storable(self, outcome: Outcome) -> Outcome:
        if isinstance(outcome, Done):
            try:
                for limit in ("result_mb", "store_mb"):
                    self._ledger.limits.require(limit, len(outcome.content) / MEGABYTE, "The answer")
            except Refusal as refusal:
                return Failure.of(refusal)
        return outcome

    def _stops_when_asked(self, computer: Computer, assignment: Assignment) -> bool:
        """A process that lives on keeps its caches."""
        deadline = time.monotonic() + _TIME_TO_STOP
        with suppress(ProcessDied):
            computer.ask_to_stop(assignment)
            while (left := deadline - time.monotonic()) > 0:
                if isinstance(computer.receive(left), Outcome):
                    return True
        return False

    def dismiss(self) -> None:
        """End the process. The next step gets a new one."""
        computer, self._computer = self._computer, None
        if computer is not None:
            computer.kill()

    def dismiss_if_grown(self) -> None:
        if (computer := self._computer) and resident_bytes(computer.pid) > computer.newborn_memory + TOLERATED_GROWTH:
            self.dismiss()

"""Every change to a job, the same for both runners. Each is one atomic edit of its record."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from hopfscope.core.errors import Refusal
from hopfscope.jobs.backend import (
    PREVIEW,
    REQUEST,
    RESULT,
    Draft,
    Queue,
    Store,
    Unavailable,
    outcome_blob,
    part_blob,
)
from hopfscope.jobs.logs import TRAFFIC
from hopfscope.jobs.messages import Assignment, Holder, Outcome, Progress, Split
from hopfscope.jobs.record import COMBINE, START, Failure, Job, Lane, State
from hopfscope.jobs.settings import ServiceLimits

_log = logging.getLogger(__name__)

_ERRAND_LIFE = 60
_FAILURE_LIFE = 86_400
_RECORD_BYTES = 1_000
_CANCELLED = Failure(cause="cancelled", detail="The job was cancelled. Send the request again to restart it.")


class Overloaded(Refusal):
    """Too much is waiting already. Over HTTP it is a 429."""


def _part_blobs(parts: int) -> list[str]:
    return [name(i) for i in range(parts) for name in (part_blob, outcome_blob)]


class Ledger:
    def __init__(self, store: Store, queue: Queue, limits: ServiceLimits) -> None:
        self.store, self.queue, self.limits = store, queue, limits

    # What clients do

    def submit(self, new: Job, request: bytes) -> Job:
        """Start a job, or add its tickets to the equal job that is under way, or find it done."""

        def edit(draft: Draft) -> None:
            job = draft.job
            if job is not None and job.state == "done":
                job.expires = time.time() + self.limits.age_seconds
                return
            if job is None or job.ended:
                job = draft.job = new.model_copy(update={"tickets": {}}, deep=True)
                draft.blobs[REQUEST], job.size = request, _RECORD_BYTES + len(request)
            for ticket, client in new.tickets.items():
                self._admit(job, client)
                job.tickets[ticket] = client

        job = self._change(new.id, edit)
        assert job is not None
        return job

    def _admit(self, job: Job, client: str) -> None:
        queued, own = self.store.load(job.lane, client)
        try:
            self.limits.require("tickets", len(job.tickets) + 1, "This request")
            if client not in job.tickets.values():
                self.limits.require("client_jobs", own + 1, "One more job")
            if not job.tickets:
                self.limits.require("queue_length", queued + 1, "The queue is full: one more job")
        except Refusal as refusal:
            raise Overloaded(f"{refusal.detail} Try again shortly.", **refusal.fields) from None

    def withdraw(self, job_id: str, ticket: str) -> Job | None:
        """Give up one ticket. The job is cancelled with its last one."""

        def edit(draft: Draft) -> None:
            if draft.job is not None and draft.job.tickets.pop(ticket, None) is not None and not draft.job.tickets:
                self._end(draft, "cancelled", _CANCELLED)

        return self._change(job_id, edit)

    # What workers do

    def claim(self, job_id: str, lane: Lane, engine: str, token: str) -> Assignment | None:
        """Lease the job's next step, if it has one for such a worker. No other claim may have the same token."""
        step = None

        def edit(draft: Draft) -> None:
            nonlocal step
            job, step = draft.job, None
            if job is not None and not job.ended and (job.lane, job.engine) == (lane, engine):
                job.offered = False
                step = job.take(token) if job.has_work else None

        job = self._change(job_id, edit)
        return self._assignment(job, step, token) if job and step else None

    def _assignment(self, job: Job, step: str, token: str) -> Assignment:
        needed = [] if step == START else _part_blobs(job.parts) if step == COMBINE else [part_blob(step)]
        blobs = self.store.read(job.id, [REQUEST, *needed])
        source = self.store.job(job.source) if job.source else None
        if source is None:
            return Assignment(job.id, token, job, step, blobs)
        so_far = [] if source.ended else [PREVIEW, *_part_blobs(source.parts)]
        return Assignment(job.id, token, job, step, blobs, self.store.read(source.id, [REQUEST, RESULT, *so_far]))

    def renew(self, held: Holder, seconds: float, progress: Progress | None, preview: bytes | None) -> Job | None:
        """Report on a step. None means that it is no longer this worker's, or no longer wanted."""

        def edit(draft: Draft, job: Job, step: str) -> None:
            lease = job.running[step]
            lease.renewals, lease.seconds = lease.renewals + 1, seconds
            if progress is not None:
                lease.fraction, job.message = progress.fraction, progress.message
            if preview is not None:
                draft.blobs[PREVIEW] = preview
                job.preview += 1

        return self._change_step(held, edit)

    def finish(self, held: Holder, seconds: float, outcome: Outcome) -> Assignment | None:
        """Record how a step ended. Whoever finishes the last part is handed the step that combines them."""

        def edit(draft: Draft, job: Job, step: str) -> None:
            job.running[step].seconds = seconds
            job.close(step)
            if isinstance(outcome, Failure):
                self._end(draft, "failed", outcome)
            elif isinstance(outcome, Split):
                job.parts = len(outcome.parts)
                draft.blobs = {part_blob(i): part for i, part in enumerate(outcome.parts)}
            elif step in (START, COMBINE):
                draft.blobs[RESULT] = outcome.content
                job.size += len(outcome.content)
                self._end(draft, "done")
            else:
                draft.blobs[outcome_blob(step)] = outcome.content
                job.parts_done += 1
                job.preview += 1
                if job.parts_done == job.parts:
                    job.waiting.append(COMBINE)
                    job.take(held.token)

        job = self._change_step(held, edit)
        return self._assignment(job, COMBINE, held.token) if job and job.step_of(held.token) else None

    def release(self, held: Holder, lane: Lane | None = None) -> None:
        """Hand a step back through no fault of its own, perhaps moving its job to another lane."""

        def edit(_: Draft, job: Job, step: str) -> None:
            job.release(step)
            if lane is not None and lane != job.lane:
                job.lane, job.offered = lane, False

        self._change_step(held, edit)

    # Repairs

    def lose(self, job_id: str, token: str) -> None:
        """The process with this token has died. If it held a step, that is tried again, but not for ever."""

        def edit(draft: Draft, job: Job, step: str) -> None:
            job.release(step)
            job.losses[step] = job.losses.get(step, 0) + 1
            if job.losses[step] >= self.limits.attempts:
                detail = (
                    f"The worker process died on each of {job.losses[step]} attempts at this job, so it was given up "
                    "(the setting HOPFSCOPE_MAX_ATTEMPTS). It may need more memory than the machine has: "
                    "try a smaller request."
                )
                self._end(draft, "failed", Failure(cause="crashed", detail=detail, fields={"limit": "attempts"}))

        if self._change_step(Holder(job_id, token), edit):
            _log.warning("A worker was lost in the middle of job %s.", job_id, extra={"job": job_id})

    def offer_again(self, job_id: str) -> None:
        """The job's id has gone missing from its queue."""
        self._change_unfinished(job_id, lambda _, job: setattr(job, "offered", False))

    def restart(self, job_id: str, engine: str) -> None:
        """Begin again under another version of the engine, whose parts would not fit those that are done."""

        def edit(draft: Draft, job: Job) -> None:
            draft.job, draft.cleared = job.afresh(engine), True

        self._change_unfinished(job_id, edit)

    def give_up(self, job_id: str, failure: Failure) -> None:
        self._change_unfinished(job_id, lambda draft, _: self._end(draft, "failed", failure))

    def cancel(self, job_id: str) -> None:
        """Stop a job, whoever holds tickets for it."""
        self._change_unfinished(job_id, lambda draft, _: self._end(draft, "cancelled", _CANCELLED))

    # The common ground

    def _end(self, draft: Draft, state: State, failure: Failure | None = None) -> None:
        job = draft.job
        assert job is not None
        job.state, job.failure, job.message, job.spent = state, failure, "", job.seconds
        job.tickets, job.running, job.waiting, job.losses = {}, {}, [], {}
        life = _ERRAND_LIFE if job.errand else min(self.limits.age_seconds, _FAILURE_LIFE if failure else float("inf"))
        job.expires, draft.cleared = time.time() + life, True

    def _change_step(self, held: Holder, edit: Callable[[Draft, Job, str], None]) -> Job | None:
        """The job after `edit`, or None if no step of it is held. A job that has ended has no leases."""
        step = None

        def edit_if_held(draft: Draft) -> None:
            nonlocal step
            step = draft.job.step_of(held.token) if draft.job else None
            if draft.job and step:
                edit(draft, draft.job, step)

        job = self._change(held.job_id, edit_if_held)
        return job if step else None

    def _change_unfinished(self, job_id: str, edit: Callable[[Draft, Job], None]) -> Job | None:
        return self._change(job_id, lambda draft: edit(draft, draft.job) if draft.job and not draft.job.ended else None)

    def _change(self, job_id: str, edit: Callable[[Draft], None]) -> Job | None:
        job, needs_offer, has_ended = self.store.change(job_id, partial(_edited, edit))
        if job and needs_offer:
            # An offer that is lost here is made again by the reaper.
            with suppress(Unavailable):
                self.queue.offer(job)
        if job and has_ended and not job.errand:
            facts = {"job": job.id, "analysis": job.analysis, "state": job.state, "seconds": round(job.spent, 3)}
            TRAFFIC.info("Job %s (%s): %s", job.id, job.analysis, job.state, extra=facts)
        return job


def _edited(edit: Callable[[Draft], None], draft: Draft) -> tuple[Job | None, bool, bool]:
    """The job after `edit`, whether it must now be put in its queue, and whether it has just ended."""
    was_unfinished = draft.job is not None and not draft.job.ended
    edit(draft)
    job = draft.job
    if job is None:
        return None, False, False
    needs_offer = job.has_work and not job.offered
    job.offered |= needs_offer
    return job, needs_offer, was_unfinished and job.ended

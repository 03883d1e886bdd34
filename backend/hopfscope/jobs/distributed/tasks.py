"""Celery's tasks. Each computes one step of a job, in a process of Celery's prefork pool."""

import mmap
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, get_args

from celery import signals
from celery.worker.request import Request

from hopfscope.jobs.backend import Unavailable
from hopfscope.jobs.computing.slot import Slot
from hopfscope.jobs.computing.watch import Watch
from hopfscope.jobs.distributed.broker import ANY_STEP, Broker, queue_name, task_name
from hopfscope.jobs.distributed.stand_in import StandIn
from hopfscope.jobs.record import LANES, Errand, Failure
from hopfscope.jobs.settings import Settings
from hopfscope.jobs.table import Table


def _token(task_id: str, pid: int) -> str:
    """The name of a task's lease, which the worker's main process can work out if the task's process dies."""
    return f"{task_id}:{pid}"


def _take_a_step(task: Any, job_id: str) -> list[str]:
    """The result, which monitors show, is the steps that the task took."""
    slot: Slot = task.slots[task.request.delivery_info["routing_key"]]
    return slot.serve(job_id, _token(task.request.id, os.getpid()))


class _Request(Request):
    """The main process's view of a task, which enters in the job's record what Celery did to the task."""

    def on_timeout(self, soft: bool, timeout: float) -> None:
        option = "--soft-time-limit" if soft else "--time-limit"
        detail = f"The job is past the time limit of {timeout:g} seconds for one task (the worker's {option})."
        with suppress(Unavailable):
            self.task.ledger.give_up(self.args[0], Failure(cause="refused", detail=detail))
        super().on_timeout(soft, timeout)

    def on_failure(self, *arguments: Any, **keywords: Any) -> None:
        with suppress(Unavailable):
            self.task.ledger.lose(self.args[0], _token(self.id, self.worker_pid))
        super().on_failure(*arguments, **keywords)


class Tasks:
    """Registers a task for each analysis and each kind of errand. A node makes this before it forks its pool.

    A step is computed in a second thread of the task's process, while the task itself renews the lease and watches
    the limits. If the step has to be killed, the process goes with it, and Celery starts another.
    """

    def __init__(self, broker: Broker, table: Table, settings: Settings) -> None:
        self._ledger = ledger = broker.ledger
        self._closing = mmap.mmap(-1, 1)
        """A byte that the pool's processes share."""
        stand_in = StandIn(partial(Watch, ledger=ledger, settings=settings, is_closing=self._is_closing))
        shared = (table, ledger, settings, ThreadPoolExecutor, self._is_closing, stand_in.tell)
        slots = {queue_name(lane, broker.engine): Slot(lane, *shared) for lane in LANES}
        options = {"bind": True, "shared": False, "lazy": False, "Request": _Request, "slots": slots, "ledger": ledger}
        for subject in (*table.ANALYSES, *get_args(Errand), ANY_STEP):
            broker.app.task(_take_a_step, name=task_name(subject), **options)
        signals.task_revoked.connect(self._cancel, weak=False)

    def close(self) -> None:
        """Have every task hand back its step."""
        self._closing[0] = 1

    def _is_closing(self) -> bool:
        return bool(self._closing[0])

    def _cancel(self, request: Any, **_: Any) -> None:
        """Whoever revokes a task means its job, which would otherwise be offered again."""
        with suppress(Unavailable):
            self._ledger.cancel(request.args[0])

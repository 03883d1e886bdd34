"""The life of a computing process: it takes one assignment after another from its supervisor, and ends with it."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import NoReturn

from hopfscope.core.errors import Cancelled
from hopfscope.core.schema import Result
from hopfscope.core.work import Work
from hopfscope.jobs.computing.steps import answer, perform
from hopfscope.jobs.messages import STOP, Assignment, Preview, Progress
from hopfscope.jobs.table import Table

_BETWEEN_REPORTS = 0.1
_BETWEEN_PREVIEWS = 0.4
_SHARE_FOR_PREVIEWS = 0.05


class _SupervisedWork(Work):
    def __init__(self, table: Table, assignment: Assignment, connection: Connection) -> None:
        self.assignment, self.stopped = assignment, False
        self._table, self._connection = table, connection
        self._next_report = time.monotonic() + _BETWEEN_REPORTS
        self._next_preview = time.monotonic() + _BETWEEN_PREVIEWS

    def check(self) -> None:
        if self.stopped:
            raise Cancelled

    def report(self, fraction: float, message: str = "") -> None:
        self.check()
        if (now := time.monotonic()) >= self._next_report:
            self._next_report = now + _BETWEEN_REPORTS
            self._connection.send(Progress(min(float(fraction), 1.0) if fraction > 0 else 0.0, message))

    def preview(self, build: Callable[[], Result]) -> None:
        if (began := time.monotonic()) >= self._next_preview:
            job = self.assignment.job
            self._connection.send(Preview(answer(self._table.ANALYSES[job.analysis], job.id, build())))
            cost = time.monotonic() - began
            self._next_preview = began + max(_BETWEEN_PREVIEWS, cost / _SHARE_FOR_PREVIEWS)


def _listen(table: Table, connection: Connection, inbox: SimpleQueue[_SupervisedWork]) -> NoReturn:
    """Runs beside the computation, so that a stop or the supervisor's death is noticed at any time."""
    work = None
    with suppress(EOFError, OSError):
        while True:
            message = connection.recv()
            if message != STOP:
                inbox.put(work := _SupervisedWork(table, message, connection))
            elif work is not None:
                work.stopped = True
    os._exit(0)


def compute_for_ever(table: Table, connection: Connection) -> None:
    """Returns only when the supervisor is gone."""
    inbox: SimpleQueue[_SupervisedWork] = SimpleQueue()
    threading.Thread(target=_listen, args=(table, connection, inbox), daemon=True).start()
    with suppress(OSError):
        connection.send(os.getpid())
        while True:
            work = inbox.get()
            connection.send(perform(table, work.assignment, work))
            # The blobs may be large, and the next assignment far off.
            work.assignment.blobs.clear()
            work.assignment.source.clear()

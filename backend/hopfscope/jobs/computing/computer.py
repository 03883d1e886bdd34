"""Where a slot's steps are computed: the one worker of an executor, which is a process or a thread."""

import os
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from multiprocessing.connection import Pipe
from typing import Any, TypeAlias

import psutil

from hopfscope.jobs.computing.process import compute, connect
from hopfscope.jobs.messages import Assignment
from hopfscope.jobs.table import Table

ExecutorKind: TypeAlias = Callable[..., Executor]

_BROKEN = (BrokenExecutor, EOFError, OSError, psutil.Error)


class ProcessDied(Exception):
    pass


def resident_bytes(pid: int) -> int:
    """Zero for a process that has ended."""
    try:
        return psutil.Process(pid).memory_info().rss
    except psutil.Error:
        return 0


class Computer:
    """Progress, previews and the outcome come back through a pipe, whose end also tells of a death at once."""

    def __init__(self, kind: ExecutorKind, table: Table, niceness: int) -> None:
        self._pipe, theirs = Pipe()
        self._step: Future[None] = Future()
        try:
            self._executor = kind(max_workers=1, initializer=connect, initargs=(table.__name__, theirs, niceness))
            self._process = psutil.Process(self._executor.submit(os.getpid).result())
        except _BROKEN as error:
            raise ProcessDied(repr(error)) from error
        self.pid = self._process.pid
        if self.pid != os.getpid():
            theirs.close()
        self.newborn_memory = resident_bytes(self.pid)

    def begin(self, assignment: Assignment) -> None:
        try:
            self._step = self._executor.submit(compute, assignment)
        except _BROKEN as error:
            raise ProcessDied from error

    def ask_to_stop(self, assignment: Assignment) -> None:
        with suppress(OSError):
            self._pipe.send(assignment.token)

    def receive(self, timeout: float) -> Any:
        """The next message, or None if there is none in time."""
        try:
            if self._pipe.poll(timeout):
                return self._pipe.recv()
        except _BROKEN as error:
            raise ProcessDied from error
        if self._step.done() and self._step.exception():
            raise ProcessDied from self._step.exception()
        return None

    def has_died_idle(self) -> bool:
        """An idle process says nothing, so anything to read is the end of its pipe."""
        return self._pipe.poll(0)

    def kill(self) -> None:
        """A thread cannot be killed alone, so with a thread this ends the calling process."""
        with suppress(psutil.Error):
            self._process.kill()
        self._executor.shutdown(wait=False)
        self._pipe.close()

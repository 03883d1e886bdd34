"""The watch over steps that keep the interpreter's lock, and so silence the slot in their own process."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Pipe

from hopfscope.jobs.computing.computer import resident_bytes
from hopfscope.jobs.computing.watch import BETWEEN_REVIEWS, Ruling, Watch
from hopfscope.jobs.messages import StepUnderWay

_log = logging.getLogger(__name__)

_SILENCE = 2 * BETWEEN_REVIEWS


class StandIn:
    """Each slot tells a node's main process of its reviews. While one is silent, the main process reviews for it.

    This is a thread, because Celery's timers stand still while it waits for Redis or shuts down.
    """

    def __init__(self, watch: Callable[[StepUnderWay], Watch]) -> None:
        self._watch = watch
        self._from_slots, self._to_main = Pipe(duplex=False)
        self._heard: dict[int, tuple[float, Watch]] = {}
        # A process that was forked in the middle of a review would inherit the locks of Redis's client.
        self._reviewing = lock = threading.Lock()
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
        threading.Thread(target=self._stand_in, name="stand-in", daemon=True).start()

    def tell(self, step: StepUnderWay | None) -> None:
        """For the pool's processes. They can share the pipe, since so short a message is written in one piece."""
        self._to_main.send((os.getpid(), step))

    def _listen(self) -> None:
        while self._from_slots.poll():
            pid, step = self._from_slots.recv()
            self._heard.pop(pid, None)
            if step is not None:
                self._heard[pid] = time.monotonic(), self._watch(step)

    def _stand_in(self) -> None:
        while True:
            time.sleep(BETWEEN_REVIEWS)
            self._listen()
            for watch in [watch for when, watch in self._heard.values() if time.monotonic() > when + _SILENCE]:
                try:
                    self._review(watch)
                except Exception:
                    _log.exception("A review of job %s failed.", watch.step.job_id)

    def _review(self, watch: Watch) -> None:
        pid = watch.step.pid
        with self._reviewing:
            if not resident_bytes(pid):
                self._heard.pop(pid, None)
            elif watch.review() is Ruling.GO_ON:
                return
        # The process may have gone on to another step meanwhile.
        self._listen()
        if pid in self._heard and self._heard[pid][1].step == watch.step:
            del self._heard[pid]
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

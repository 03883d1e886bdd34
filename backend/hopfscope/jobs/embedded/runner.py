"""Jobs worked off by the server's own processes."""

import logging
import secrets
import threading
import time
from contextlib import suppress
from queue import Empty, Queue

from hopfscope.jobs.computing.computer import ProcessDied
from hopfscope.jobs.computing.slot import BETWEEN_RETRIES, Slot
from hopfscope.jobs.embedded.pool import Pools
from hopfscope.jobs.embedded.store import LocalStore
from hopfscope.jobs.ledger import Ledger
from hopfscope.jobs.reaper import WorkerInfo
from hopfscope.jobs.record import LANES, Job, Lane
from hopfscope.jobs.runner import Listener, Runner
from hopfscope.jobs.settings import ServiceLimits, Settings
from hopfscope.jobs.table import Table

_log = logging.getLogger(__name__)

_PATIENCE_WITH_LOADING = 30
_BETWEEN_LOOKS = 0.1
_IDLE_SECONDS = 60


class LocalQueue:
    def __init__(self) -> None:
        self.lanes: dict[Lane, Queue[str]] = {lane: Queue() for lane in LANES}

    def offer(self, job: Job) -> None:
        self.lanes[job.lane].put(job.id)

    def offers(self, lane: Lane, engine: str) -> set[str]:
        with self.lanes[lane].mutex:
            return set(self.lanes[lane].queue)


class EmbeddedRunner(Runner):
    mode = "embedded"

    def __init__(self, pools: Pools, table: Table, settings: Settings, limits: ServiceLimits) -> None:
        self._pools, self._table, self._store, self._queue = pools, table, LocalStore(settings.data_dir), LocalQueue()
        super().__init__(Ledger(self._store, self._queue, limits), table.ENGINE_VERSION, settings)
        self._counts = {lane: max(count, 1) for lane, count in settings.slots.items()}
        self._slots: dict[Slot, threading.Lock] = {}
        """Each slot, with a lock that is held while it has a step in hand."""
        self._is_ready = threading.Event()

    def start(self, listener: Listener) -> None:
        """Returns when the workers are ready, or when it is clear that they must compile first."""
        self._store.listener = listener
        self._resume()
        for lane, count in self._counts.items():
            for _ in range(count):
                slot = Slot(lane, self._table, self.ledger, self.settings, self._pools.executor, self._closing.is_set)
                self._slots[slot] = threading.Lock()
                threading.Thread(target=self._work, args=(slot, lane), name=f"{lane} slot", daemon=True).start()
        super().start(listener)
        deadline = time.monotonic() + _PATIENCE_WITH_LOADING
        while not (self._pools.has_compiled or self._is_ready.wait(_BETWEEN_LOOKS) or time.monotonic() > deadline):
            pass
        self.last_workers = self.workers()

    def close(self) -> None:
        """Waits until the steps in hand have been handed back."""
        super().close()
        for slot, is_busy in self._slots.items():
            is_busy.acquire()
            slot.dismiss()
        self._store.close()

    def workers(self) -> list[WorkerInfo]:
        return [WorkerInfo(engine=self.engine, slots=self._counts, starting=not self._is_ready.is_set())]

    def trouble(self) -> str | None:
        return self._store.trouble

    def _resume(self) -> None:
        """Take up what the last server in this folder left unfinished. Its workers ended with it."""
        for job in self._store.unfinished():
            if job.engine != self.engine:
                self.ledger.restart(job.id, self.engine)
                continue
            self.ledger.offer_again(job.id)
            for lease in job.running.values():
                self.ledger.lose(job.id, lease.token)

    def _work(self, slot: Slot, lane: Lane) -> None:
        """A quick slot always has a process. A long slot, which can afford a fork, has one only while in use."""
        while not self._closing.is_set():
            if lane == "quick":
                self._prepare(slot)
            try:
                job_id = self._queue.lanes[lane].get(timeout=None if lane == "quick" else _IDLE_SECONDS)
            except Empty:
                slot.dismiss()
                continue
            self._prepare(slot)
            # If the process dies just now, the reaper repeats the offer.
            with self._slots[slot], suppress(ProcessDied):
                slot.serve(job_id, secrets.token_hex(8))
                slot.dismiss_if_grown()

    def _prepare(self, slot: Slot) -> None:
        while not self._closing.is_set():
            try:
                slot.prepare()
            except ProcessDied as error:
                _log.warning("A worker process could not be started: %s", error)
                self._is_ready.clear()
                time.sleep(BETWEEN_RETRIES)
            else:
                self._is_ready.set()
                return

"""The steps by which Celery starts, runs and stops a `Worker`."""

import gc
import logging
import os
import time
import warnings
from typing import Any

from celery import Celery, bootsteps, signals
from celery.concurrency.prefork import TaskPool
from celery.exceptions import CPendingDeprecationWarning
from celery.worker.consumer import Consumer, Control, Events, Gossip, Heart, Mingle
from celery.worker.state import maybe_shutdown

from hopfscope.core.errors import Refusal
from hopfscope.jobs.backend import Unavailable
from hopfscope.jobs.computing.computer import resident_bytes
from hopfscope.jobs.computing.slot import BETWEEN_RETRIES, TOLERATED_GROWTH
from hopfscope.jobs.computing.watch import BETWEEN_REVIEWS
from hopfscope.jobs.distributed.connection import Misconfigured, explained
from hopfscope.jobs.distributed.tasks import Tasks
from hopfscope.jobs.distributed.worker import Worker
from hopfscope.jobs.logs import configure_logs
from hopfscope.jobs.reaper import ROUNDS_PER_LEASE
from hopfscope.jobs.record import LANES, Lane

_log = logging.getLogger(__name__)


def worker_app(worker: Worker) -> Celery:
    """The application whose nodes work for `worker`."""
    app, settings = worker.broker.app, worker.settings
    app.hopfscope_worker = worker
    app.conf.update(worker_concurrency=sum(settings.slots.values()), worker_consumer=_PatientConsumer)
    app.steps["worker"].add(_Preparation)
    app.steps["consumer"].add(_Presence)

    @signals.setup_logging.connect(weak=False)
    def set_up_logs(loglevel: int, logfile: str | None, **_: Any) -> None:
        configure_logs(settings, loglevel, logfile)

    return app


class _PatientConsumer(Consumer):
    def connect(self) -> Any:
        """Celery by itself waits up to half a minute between its tries, and does not ask what Redis allows."""
        try:
            while not self._is_admitted(self.app.hopfscope_worker):
                maybe_shutdown()
                time.sleep(BETWEEN_RETRIES)
        except Refusal as refusal:
            raise SystemExit(refusal.detail) from None
        return super().connect()

    def _is_admitted(self, worker: Worker) -> bool:
        """Jobs need none of Celery's own channels, so an ACL without them only turns monitoring off."""
        if not worker.is_admitted():
            return False
        try:
            worker.broker.check_monitoring()
        except Misconfigured as error:
            _log.warning("Celery's events and remote control are off. %s", error)
            for step in [step for step in self.steps if isinstance(step, Control | Events | Gossip | Heart | Mingle)]:
                self.steps.remove(step)
                if isinstance(step, Events):
                    step.shutdown(self)
        except Unavailable as error:
            worker.complain(error)
            return False
        return True

    def on_connection_error_after_connected(self, error: Exception) -> None:
        self.app.hopfscope_worker.complain(explained(error))
        # Celery warns of a coming default for a setting that is given.
        with warnings.catch_warnings(action="ignore", category=CPendingDeprecationWarning):
            super().on_connection_error_after_connected(error)

    def add_task_queue(self, queue: str, *arguments: Any, **options: Any) -> None:
        """`add_consumer quick` would otherwise make a new, empty queue of that name."""
        known = self.app.amqp.queues.aliases.get(queue)
        super().add_task_queue(known.name if known else queue, *arguments, **options)


class _Preparation(bootsteps.StartStopStep):
    """Loads the engine before the pool is forked, and has the tasks hand back their steps when the node stops."""

    def __init__(self, node: Any, **options: Any) -> None:
        super().__init__(node, **options)
        worker: Worker = node.app.hopfscope_worker
        if not issubclass(node.pool_cls, TaskPool):
            raise SystemExit("hopfscope needs Celery's prefork pool, since it stops a job by ending its process.")
        try:
            worker.load(dict.fromkeys(worker.lanes(node.app.amqp.queues.consume_from), node.concurrency))
        except Refusal as refusal:
            raise SystemExit(refusal.detail) from None
        kilobytes = (resident_bytes(os.getpid()) + TOLERATED_GROWTH) // 1024
        node.max_memory_per_child = node.max_memory_per_child or kilobytes
        self._tasks = Tasks(worker.broker, worker.table, worker.settings)
        # The collector in each process would otherwise visit all that Celery has imported since the engine.
        gc.freeze()

    def register_with_event_loop(self, node: Any, hub: Any) -> None:
        """Celery hears of a death before the last thread has ended, finds nothing, and looks again in five seconds."""
        hub.call_repeatedly(BETWEEN_REVIEWS, node.pool.maintain_pool)

    def close(self, node: Any) -> None:
        self._tasks.close()


class _Presence(bootsteps.StartStopStep):
    """Tells the API which queues this node consumes.

    It does so from the event loop that receives the tasks, so a node that hangs or has lost Redis is not counted.
    """

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def __init__(self, consumer: Any, reaps: bool = True, **options: Any) -> None:
        super().__init__(consumer, **options)
        self._worker: Worker = consumer.app.hopfscope_worker
        self._reaps = reaps
        self._slots: dict[Lane, int] = {}
        self._timers: list[Any] = []

    def start(self, consumer: Any) -> None:
        interval = self._worker.settings.lease_seconds / ROUNDS_PER_LEASE
        timer = consumer.timer
        self._timers = [timer.call_after(0, self._beat, (consumer,))]
        self._timers.append(timer.call_repeatedly(interval, self._beat, (consumer,)))

    def _beat(self, consumer: Any) -> None:
        count = consumer.controller.max_concurrency or consumer.pool.num_processes
        slots = dict.fromkeys(self._worker.lanes([queue.name for queue in consumer.task_consumer.queues]), count)
        self._worker.announce(consumer.hostname, slots)
        if slots != self._slots:
            for lane in slots:
                self._worker.retire(lane)
            counts = [slots.get(lane, 0) for lane in LANES]
            _log.info("Worker %s is ready for %d quick and %d long jobs at a time.", consumer.hostname, *counts)
        self._slots = slots
        if self._reaps:
            self._worker.reap()

    def stop(self, consumer: Any) -> None:
        for timer in self._timers:
            timer.cancel()
        self._slots = {}
        self._worker.retire(consumer.hostname)

    shutdown = stop

"""What a worker does besides its tasks: it tries Redis, loads the engine, announces itself and reaps."""

import logging
import secrets
import socket
from collections.abc import Container, Mapping
from contextlib import suppress

from hopfscope.core.errors import Refusal
from hopfscope.jobs.backend import Unavailable
from hopfscope.jobs.computing.warming import load_for_forking
from hopfscope.jobs.distributed.broker import Broker, queue_name
from hopfscope.jobs.distributed.connection import Misconfigured, WritesRefused
from hopfscope.jobs.reaper import Reaper, WorkerInfo
from hopfscope.jobs.record import LANES, Lane
from hopfscope.jobs.settings import ServiceLimits, Settings
from hopfscope.jobs.table import load_table

_log = logging.getLogger(__name__)


class Worker:
    """Several of Celery's nodes may be forked from one loaded `Worker`."""

    def __init__(self, table: str, settings: Settings, limits: ServiceLimits) -> None:
        url, self.settings, self.table = settings.required_redis_url(), settings, load_table(table)
        # Nobody waits on a worker's calls, and a large result takes a while to send.
        timeout = max(settings.lease_seconds, settings.redis_timeout_seconds)
        self.broker = Broker(url, self.table.ENGINE_VERSION, limits, timeout)
        self._name = f"{socket.gethostname()}-{secrets.token_hex(4)}"
        self._reaper = Reaper(self.broker.ledger)
        self._is_loaded = self._was_admitted = False
        self._trouble = ""

    def load(self, slots: Mapping[Lane, int]) -> None:
        """Try Redis and load the engine, once. A Redis that is merely away is waited for later."""
        if self._is_loaded:
            return

        def announce_start() -> None:
            for lane, count in slots.items():
                self.announce(lane, {lane: count}, starting=True)

        self.is_admitted()
        announce_start()
        load_for_forking(self.table, announce_start)
        self._is_loaded = True

    def is_admitted(self) -> bool:
        """Whether Redis lets this worker work. If its first answer is that it never will, that is a refusal."""
        try:
            # A full Redis needs its workers, whose reapers make room.
            with suppress(WritesRefused):
                self.broker.store.check()
        except Unavailable as error:
            if isinstance(error, Misconfigured) and not self._was_admitted:
                raise Refusal(str(error)) from None
            self.complain(error)
            return False
        self._was_admitted = True
        return True

    def lanes(self, queues: Container[str]) -> list[Lane]:
        return [lane for lane in LANES if queue_name(lane, self.broker.engine) in queues]

    def announce(self, node: str, slots: Mapping[Lane, int], starting: bool = False) -> None:
        info = WorkerInfo(engine=self.broker.engine, slots=dict.fromkeys(LANES, 0) | dict(slots), starting=starting)
        try:
            self.broker.store.announce(f"{self._name}-{node}", info, self.settings.lease_seconds)
        except Unavailable as error:
            self.complain(error)
        else:
            self._trouble = ""

    def reap(self) -> None:
        """Workers reap too, so that jobs survive a lost machine while the API is down."""
        with suppress(Unavailable):
            self._reaper.make_round(self.broker.store.workers())

    def retire(self, node: str) -> None:
        with suppress(Unavailable):
            self.broker.store.retire(f"{self._name}-{node}")

    def complain(self, error: Unavailable) -> None:
        """One line for each outage."""
        if str(error) != self._trouble:
            _log.warning("%s", error)
        self._trouble = str(error)

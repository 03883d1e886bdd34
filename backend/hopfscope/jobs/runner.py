"""The contract that the API relies on, whoever does the work."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, Literal, TypeAlias

from hopfscope.jobs.backend import Unavailable
from hopfscope.jobs.ledger import Ledger
from hopfscope.jobs.record import Job
from hopfscope.jobs.settings import Settings
from hopfscope.jobs.watchman import ROUNDS_PER_LEASE, Crew, Watchman

_log = logging.getLogger(__name__)

Listener: TypeAlias = Callable[[str, bool], None]
"""Is told, on any thread, the id of a job that has changed and whether it has ended."""


class Runner(ABC):
    mode: ClassVar[Literal["embedded", "celery"]]

    def __init__(self, ledger: Ledger, engine: str, settings: Settings) -> None:
        self.ledger, self.engine, self.settings = ledger, engine, settings
        self.last_crews: list[Crew] = []
        self._closing = threading.Event()
        self._watchman = Watchman(ledger)
        self._rounds = threading.Thread(target=self._make_rounds, name="watchman", daemon=True)

    def start(self, listener: Listener) -> None:
        self._rounds.start()

    def close(self) -> None:
        self._closing.set()
        if self._rounds.is_alive():
            self._rounds.join()

    @abstractmethod
    def crews(self) -> list[Crew]:
        """The workers that are alive."""

    @abstractmethod
    def trouble(self) -> str | None:
        """What is wrong with the store, if it can be reached but not written."""

    def submit(self, new: Job, request: bytes) -> Job:
        return self.ledger.submit(new, request)

    def withdraw(self, job_id: str, ticket: str) -> Job | None:
        return self.ledger.withdraw(job_id, ticket)

    def job(self, job_id: str) -> Job | None:
        return self.ledger.store.job(job_id)

    def _make_round(self) -> None:
        self.last_crews = self.crews()
        engines = {self.engine, *(crew.engine for crew in self.last_crews)}
        for job in self._watchman.make_round(self.last_crews):
            if job.engine not in engines:
                self.ledger.restart(job.id, self.engine)

    def _make_rounds(self) -> None:
        while not self._closing.is_set():
            try:
                self._make_round()
            except Unavailable as error:
                _log.warning("%s", error)
            except Exception:
                _log.exception("A round of the watchman failed.")
            self._closing.wait(self.settings.lease_seconds / ROUNDS_PER_LEASE)

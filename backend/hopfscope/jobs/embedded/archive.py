"""Jobs and their blobs in SQLite.

With a write-ahead log a commit needs no fsync, survives the death of the process, and cannot be left half done.
"""

import fcntl
import logging
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from itertools import count
from pathlib import Path
from typing import IO

from hopfscope.jobs.backend import REQUEST
from hopfscope.jobs.record import Job

_log = logging.getLogger(__name__)

DISK_ERRORS = (sqlite3.Error, OSError)

_LOG_BYTES = 8_000_000
_SCHEMA = f"""
    PRAGMA page_size = 8192;
    PRAGMA auto_vacuum = INCREMENTAL;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    PRAGMA journal_size_limit = {_LOG_BYTES};
    PRAGMA wal_autocheckpoint = 16384;
    CREATE TABLE IF NOT EXISTS jobs (id TEXT PRIMARY KEY, record TEXT NOT NULL, expires REAL, size INTEGER NOT NULL);
    CREATE INDEX IF NOT EXISTS by_expiry ON jobs (expires, size);
    CREATE TABLE IF NOT EXISTS blobs (job TEXT, name TEXT, content BLOB NOT NULL, PRIMARY KEY (job, name));
"""
_SURPLUS = """
    SELECT id, expires FROM (
        SELECT id, expires, SUM(size) OVER (ORDER BY expires DESC) AS kept FROM jobs WHERE expires IS NOT NULL
    ) WHERE kept > ?
"""


def _reserve(folder: Path) -> tuple[Path, IO[str]]:
    """The first database in the folder that no other server is using, and the lock that says so."""
    folder.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        path = folder / ("jobs.sqlite" if number == 1 else f"jobs-{number}.sqlite")
        lock = path.with_suffix(".lock").open("a")
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.close()
        else:
            return path, lock
    raise AssertionError


class Archive:
    """Callers take turns, except in `survey`. Every method may raise one of `DISK_ERRORS`."""

    def __init__(self, folder: Path) -> None:
        self._path, self._lock = _reserve(folder)
        try:
            self._database = self._open()
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode not in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
                raise
            aside = self._path.replace(self._path.with_suffix(".damaged"))
            _log.warning("The store of results was damaged (%s). It was moved to %s.", error, aside)
            self._database = self._open()

    def _open(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._path, check_same_thread=False)
        try:
            database.executescript(_SCHEMA)
        except sqlite3.Error:
            database.close()
            raise
        return database

    def save(self, job: Job, record: str, blobs: Mapping[str, bytes], cleared: bool) -> None:
        with self._database as database:
            if cleared:
                database.execute("DELETE FROM blobs WHERE job = ? AND name != ?", (job.id, REQUEST))
            database.executemany("REPLACE INTO blobs VALUES (?, ?, ?)", [(job.id, *blob) for blob in blobs.items()])
            expires = job.expires if job.ended else None
            database.execute("REPLACE INTO jobs VALUES (?, ?, ?, ?)", (job.id, record, expires, job.size))

    def record(self, job_id: str) -> str | None:
        row = self._database.execute("SELECT record FROM jobs WHERE id = ?", (job_id,)).fetchone()
        return row[0] if row else None

    def unfinished(self) -> list[str]:
        return [record for (record,) in self._database.execute("SELECT record FROM jobs WHERE expires IS NULL")]

    def read(self, job_id: str, names: Sequence[str]) -> dict[str, bytes]:
        query = "SELECT name, content FROM blobs WHERE job = ? AND name = ?"
        return dict(row for name in names for row in self._database.execute(query, (job_id, name)))

    def survey(self, now: float, capacity: int) -> set[tuple[str, float]]:
        """The id and expiry of each job that is due to go. Also moves the log into the database.

        This is the slow work, so it has a connection of its own and holds nobody up.
        """
        with closing(sqlite3.connect(self._path)) as database:
            due = set(database.execute("SELECT id, expires FROM jobs WHERE expires <= ?", (now,)))
            if database.execute("SELECT TOTAL(size) FROM jobs WHERE expires IS NOT NULL").fetchone()[0] > capacity:
                due.update(database.execute(_SURPLUS, (capacity,)))
            if Path(f"{self._path}-wal").stat().st_size > _LOG_BYTES:
                database.execute("PRAGMA wal_checkpoint(PASSIVE)")
        return due

    def forget(self, job_id: str, expires: float) -> None:
        """Delete a job, unless it has been used since the survey."""
        with self._database as database:
            if database.execute("DELETE FROM jobs WHERE id = ? AND expires = ?", (job_id, expires)).rowcount:
                database.execute("DELETE FROM blobs WHERE job = ?", (job_id,))

    def shrink(self) -> None:
        """Give some free pages back to the file system."""
        self._database.executescript("PRAGMA incremental_vacuum(2048)")

    def close(self) -> None:
        self._database.close()
        self._lock.close()

"""Servers of the toy table, and a client that holds their jobs at a gate."""

import fcntl
import json
import os
import sys
from collections import Counter
from contextlib import contextmanager

import httpx
import psutil
import pytest

from tests.support.servers import ROOT, cluster, embedded, wait_until

TOY = (sys.executable, "-c", "from hopfscope.cli import main; main('tests.support.toy')")
"""The command `hopfscope` with the toy table."""
TOY_CELERY = (sys.executable, "-m", "celery", "-A", "tests.support.toy_worker")
TOY_SETTINGS = {"PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))}


def both_runners(group):
    """Parameters of a fixture, grouped so that each server starts in one test process only."""
    return [pytest.param(mode, marks=pytest.mark.xdist_group(f"{group}-{mode}")) for mode in ("embedded", "celery")]


@contextmanager
def toy_service(mode, folder, slots=2, environment=None, **settings):
    """A server with so many slots in each lane: its own, or one in each of so many Celery workers."""
    settings = (
        TOY_SETTINGS | (environment or {}) | {f"HOPFSCOPE_{name.upper()}": value for name, value in settings.items()}
    )
    if mode == "embedded":
        manager = embedded(folder, settings | {"HOPFSCOPE_WORKERS": slots, "HOPFSCOPE_QUICK_WORKERS": slots}, TOY)
    else:
        manager = cluster(folder, slots, settings, TOY)
    with manager as service:
        yield service


def named_limit(reply):
    limit = reply.json()["limit"]
    assert f"HOPFSCOPE_MAX_{limit.upper()}" in reply.json()["detail"]
    return reply.status_code, limit


class Client(httpx.Client):
    def __init__(self, url, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        super().__init__(base_url=f"{url}/api/v1", headers=headers, timeout=120, trust_env=False, verify=False)

    def ask(self, analysis, wait=60, **fields):
        return self.post(f"/{analysis}", params={"wait": wait}, json={"model": "predator-taxis", **fields})

    def accept(self, analysis, **fields):
        """The body of the 202."""
        reply = self.ask(analysis, wait=0, **fields)
        assert reply.status_code == 202, reply.text
        return reply.json()

    def status(self, job):
        return self.get(f"/jobs/{job['id']}").json()

    def result(self, job):
        return self.get(f"/jobs/{job['id']}/result", params={"wait": 60})

    def withdraw(self, job):
        return self.delete(f"/jobs/{job['id']}", params={"ticket": job["ticket"]}).json()

    def events(self, job):
        with self.stream("GET", f"/jobs/{job['id']}/events") as reply:
            assert reply.headers["content-type"].startswith("text/event-stream")
            for line in reply.iter_lines():
                if line.startswith("data:"):
                    yield json.loads(line.removeprefix("data:"))


class Gate:
    """The folder of a toy request: which steps have come to it, and whether they may pass."""

    def __init__(self, folder):
        folder.mkdir()
        self._folder, self.folder = folder, str(folder)
        # A step that keeps the interpreter's lock cannot look for a file, so it waits for this lock.
        self._lock = os.open(folder, os.O_RDONLY)
        fcntl.flock(self._lock, fcntl.LOCK_EX)

    def arrivals(self):
        """(step, pid), in the order of their coming."""
        marks = sorted((path.name.split(".") for path in self._folder.glob("*.*.*")), key=lambda mark: int(mark[2]))
        return [(step, int(pid)) for step, pid, _ in marks]

    def steps(self):
        return Counter(step for step, _ in self.arrivals())

    def wait_for(self, count):
        wait_until(lambda: len(self.arrivals()) >= count, f"{count} steps at the gate")

    def process_of(self, step):
        """The process that came last with this step."""
        return psutil.Process(dict(self.arrivals())[step])

    def open(self):
        (self._folder / "open").touch()
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

"""Real servers, workers and Redis on free loopback ports, each started and stopped by its process id.

with embedded(folder) as server: ...            # server.url, server.stop(), server.start()
with cluster(folder, workers=2) as group: ...   # group.url, group.api, group.redis, group.workers
"""

import os
import random
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import psutil

ROOT = Path(__file__).parents[2]
HOPFSCOPE = (sys.executable, "-m", "hopfscope")

# The first start of a checkout compiles all the numerical code.
START_SECONDS = 1200


def wait_until(condition, what, seconds=120):
    """The first true value of `condition()`."""
    deadline, pause = time.monotonic() + seconds, 0.01
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s in vain for {what}.")
        time.sleep(pause := min(1.5 * pause, 0.2))
    return value


def free_port():
    """Below the range that the system hands out, so that it is still free when a server starts on it again."""
    while True:
        port = random.SystemRandom().randrange(15_000, 32_000)
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Command:
    """A command and its descendants. Its output is appended to `log`."""

    def __init__(self, arguments, log, settings=None):
        self.arguments, self.log, self.settings = [str(word) for word in arguments], Path(log), dict(settings or {})
        self.process = None

    def launch(self):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("HOPFSCOPE_")}
        # Beside other tests, workers that step back for quick work would hardly run at all.
        environment = inherited | {"HOPFSCOPE_LONG_NICENESS": "0"} | {k: str(v) for k, v in self.settings.items()}
        self.log.parent.mkdir(parents=True, exist_ok=True)
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.arguments, env=environment, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        return self

    def is_ready(self):
        return True

    def wait_until_ready(self):
        def is_ready():
            if self.process.poll() is not None:
                raise RuntimeError(f"{' '.join(self.arguments)} ended:\n{self.log.read_text()[-4000:]}")
            return self.is_ready()

        wait_until(is_ready, f"{' '.join(self.arguments)} (see {self.log})", START_SECONDS)
        return self

    def start(self):
        return self.launch().wait_until_ready()

    def family(self):
        """The process, then its descendants."""
        if self.process is None or self.process.poll() is not None:
            return []
        process = psutil.Process(self.process.pid)
        return [process, *process.children(recursive=True)]

    def stop(self):
        """Ask it to end, and end whatever is left of it."""
        if family := self.family():
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(30)
            self._kill(family)

    def kill(self):
        """As a power cut would."""
        self._kill(self.family())

    def _kill(self, family):
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        if family:
            self.process.wait()
            wait_until(lambda: not any(map(is_alive, family)), "killed processes to end")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Server(Command):
    def __init__(self, folder, settings=None, command=HOPFSCOPE, port=None):
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        settings = {"HOPFSCOPE_DATA_DIR": Path(folder) / "data", **(settings or {})}
        super().__init__([*command, "serve", "--port", self.port], Path(folder) / f"serve-{self.port}.log", settings)

    def health(self):
        """Empty while the server does not answer."""
        try:
            return httpx.get(f"{self.url}/api/v1/health", timeout=30, trust_env=False, verify=False).json()
        except httpx.TransportError:
            return {}

    def is_ready(self):
        return self.health().get("status", "starting") != "starting"


class Redis(Command):
    def __init__(self, folder, persistent=True, words=()):
        if shutil.which("redis-server") is None:
            raise RuntimeError("These tests need redis-server on PATH: install Redis.")
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        storage = ["--dir", folder, "--save", "", "--appendonly", "yes" if persistent else "no", *words]
        super().__init__(["redis-server", "--bind", "127.0.0.1", "--port", self.port, *storage], folder / "redis.log")

    def is_ready(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port), timeout=30) as connection:
            connection.sendall(b"PING\r\n")
            return connection.recv(16).startswith((b"+PONG", b"-NOAUTH"))
        return False


class Worker(Command):
    """`hopfscope worker`, or with `command` and `words` a worker that Celery's own command starts."""

    def __init__(self, log, settings, command=HOPFSCOPE, words=()):
        super().__init__([*command, "worker", *words], log, settings)
        counts = [int(settings.get(name, 1)) for name in ("HOPFSCOPE_WORKERS", "HOPFSCOPE_QUICK_WORKERS")]
        self._nodes = 1 if "celery" in command else sum(map(bool, counts))

    def launch(self):
        self._starts = self._ready_lines()
        return super().launch()

    def _ready_lines(self):
        return self.log.read_text().count("is ready for") if self.log.exists() else 0

    def is_ready(self):
        return self._ready_lines() >= self._starts + self._nodes

    def __exit__(self, *_):
        """Celery takes seconds to stop in good order, and a worker leaves no files behind."""
        self.kill()


class Cluster:
    """Redis, the API and any number of `hopfscope worker` commands, each with one quick and one long slot."""

    def __init__(self, folder, stack, settings, command, persistent):
        self._folder, self._stack, self._command = Path(folder), stack, command
        self.redis = stack.enter_context(Redis(self._folder / "redis", persistent)).start()
        slots = {"HOPFSCOPE_WORKERS": 1, "HOPFSCOPE_QUICK_WORKERS": 1}
        # On a busy machine a short timeout would report a healthy Redis as down.
        self.settings = slots | {"HOPFSCOPE_REDIS_TIMEOUT_SECONDS": 20, "HOPFSCOPE_REDIS_URL": self.redis.url}
        self.settings |= settings or {}
        self.api = stack.enter_context(Server(self._folder, self.settings, command)).launch()
        self.url = self.api.url
        self.workers = []

    def launch_worker(self, settings=None, command=None, words=()):
        log = self._folder / f"worker-{len(self.workers)}.log"
        worker = Worker(log, self.settings | (settings or {}), command or self._command, words)
        self.workers.append(self._stack.enter_context(worker))
        return self.workers[-1].launch()

    def add_worker(self, settings=None, command=None, words=()):
        return self.launch_worker(settings, command, words).wait_until_ready()


@contextmanager
def embedded(folder, settings=None, command=HOPFSCOPE):
    """`hopfscope serve` with workers of its own, ready for jobs."""
    with Server(folder, settings, command) as server:
        yield server.start()


@contextmanager
def cluster(folder, workers=2, settings=None, command=HOPFSCOPE, persistent=True):
    """`hopfscope serve` with Redis and Celery workers, ready for jobs."""
    with ExitStack() as stack:
        group = Cluster(folder, stack, settings, command, persistent)
        for _ in range(workers):
            group.launch_worker()
        for member in (*group.workers, group.api):
            member.wait_until_ready()
        if "another version" in (detail := group.api.health()["detail"]):
            raise RuntimeError(f"The sources changed while the cluster was starting. {detail}")
        yield group

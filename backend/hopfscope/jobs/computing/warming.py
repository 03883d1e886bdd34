"""Loading every kernel, and at first start sharing their compilation among processes.

Whoever compiles a kernel holds a lock on its source file. A process that needs a kernel of a locked file turns to
another warm-up request, and later finds the kernel in the cache. So assistants, and commands started side by side,
divide the work without knowing which request needs what.
"""

import fcntl
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from numba.core import event

from hopfscope.core.work import Work
from hopfscope.jobs.computing.compiling import before_compiling
from hopfscope.jobs.settings import cores
from hopfscope.jobs.table import Table, load_table

_MOST_PROCESSES = 3
_BETWEEN_TRIES = 0.5


class _Taken(BaseException):
    """Another process is compiling this. No analysis catches it, since it is not an `Exception`."""


class _Locking(event.Listener):
    """A lock outlasts its compilation, since numba writes the cache only after that has ended."""

    def __init__(self, lock: ExitStack) -> None:
        self._lock, self._depth = lock, 0

    def on_start(self, compilation: event.Event) -> None:
        # Kernels that this one calls are compiled within it, under its lock.
        self._depth += 1
        if self._depth == 1:
            self._lock.close()
            source = Path(compilation.data["dispatcher"].py_func.__code__.co_filename)
            # On a file system without locks, the worst is work done twice.
            with suppress(OSError):
                try:
                    fcntl.flock(self._lock.enter_context(source.open()), fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise _Taken from None

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1


def _take_turns(table: Table, work: Work, backwards: bool) -> None:
    requests = [(row, body) for row in table.ANALYSES.values() for body in row.warm_up]
    pending = requests[::-1] if backwards else requests.copy()
    while pending:
        for row, body in pending.copy():
            work.report(1 - len(pending) / len(requests), row.name)
            with suppress(_Taken), ExitStack() as lock, event.install_listener("numba:compile", _Locking(lock)):
                row.function(row.request.model_validate(body), Work())
                pending.remove((row, body))
        if pending:
            time.sleep(_BETWEEN_TRIES)


def load_kernels(table: Table, work: Work, announce: Callable[[], None] = lambda: None) -> None:
    """Run the table's warm-up requests. If a kernel turns out not to be in the cache, `announce` is called first."""
    with ExitStack() as assistants:

        def begin() -> None:
            announce()
            for _ in range(min(cores(), _MOST_PROCESSES) - 1):
                command = [sys.executable, "-P", "-m", __name__, table.__name__]
                # Whatever goes wrong there goes wrong here too, and is reported here.
                assistant = assistants.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
                assistants.callback(assistant.kill)

        with before_compiling(begin):
            _take_turns(table, work, backwards=False)


if __name__ == "__main__":
    _take_turns(load_table(sys.argv[1]), Work(), backwards=True)

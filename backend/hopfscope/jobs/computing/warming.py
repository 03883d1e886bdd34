"""Loading every compiled function, and at first start sharing their compilation among processes.

Whoever compiles a function holds a lock on its source file. A process that needs a function of a locked file turns to
another warm-up request, and later finds the function in the cache. So assistants, and commands started side by side,
divide the work without knowing which request needs what.
"""

import fcntl
import gc
import logging
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from numba.core import event
from threadpoolctl import threadpool_limits

from hopfscope.core.work import Work
from hopfscope.jobs.computing.compiling import MESSAGE, before_compiling
from hopfscope.jobs.settings import cores
from hopfscope.jobs.table import Table, load_table

_log = logging.getLogger(__name__)

_MOST_PROCESSES = 3
_BETWEEN_TRIES = 0.5


class _Missing(BaseException):
    """A function is not in the cache."""


class _Taken(BaseException):
    """Another process is compiling this. No analysis catches it, since it is not an `Exception`."""


class _Locking(event.Listener):
    """A lock outlasts its compilation, since numba writes the cache only after that has ended."""

    def __init__(self, lock: ExitStack) -> None:
        self._lock, self._depth = lock, 0

    def on_start(self, compilation: event.Event) -> None:
        # Functions that this one calls are compiled within it, under its lock.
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


def _start_assistants(table: Table, lifetime: ExitStack, besides: int) -> list[subprocess.Popen[bytes]]:
    """Fill the places for compiling processes, `besides` those that are taken. The first place works forwards.

    Whatever goes wrong in an assistant goes wrong in its master too, and is reported there.
    """
    assistants = []
    for place in range(besides, min(cores(), _MOST_PROCESSES)):
        command = [sys.executable, "-P", "-m", __name__, table.__name__, "backwards" if place else "forwards"]
        assistants.append(lifetime.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)))
        lifetime.callback(assistants[-1].kill)
    return assistants


def load_compiled(table: Table, work: Work) -> None:
    """Run the table's warm-up requests, with assistants if anything has to be compiled."""
    with ExitStack() as lifetime, before_compiling(lambda: _start_assistants(table, lifetime, besides=1)):
        _take_turns(table, work, backwards=False)


def _interrupt() -> None:
    raise _Missing


def _load_from_cache(table: Table, meanwhile: Callable[[], None]) -> None:
    with suppress(_Missing), before_compiling(_interrupt):
        _take_turns(table, Work(), backwards=False)
        return
    _log.info(MESSAGE)
    with ExitStack() as lifetime:
        assistants = _start_assistants(table, lifetime, besides=0)
        while any(assistant.poll() is None for assistant in assistants):
            meanwhile()
            time.sleep(_BETWEEN_TRIES)
    _take_turns(table, Work(), backwards=False)
    _log.info("The compiled code is ready.")


def load_for_forking(table: Table, meanwhile: Callable[[], None]) -> None:
    """Make this a process from which warm computing processes can be forked. It starts no thread.

    The compiler leaves hundreds of MB behind, so what is not in the cache is left to assistants. While they compile,
    `meanwhile` is called again and again.
    """
    threadpool_limits(1)
    try:
        _load_from_cache(table, meanwhile)
    except Exception:
        _log.exception("Warming up failed. The remaining functions will be compiled when first needed.")
    # Objects that the collector never visits stay on shared pages.
    gc.collect()
    gc.freeze()


if __name__ == "__main__":
    _take_turns(load_table(sys.argv[1]), Work(), backwards=sys.argv[2] == "backwards")

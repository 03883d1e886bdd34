"""Importing this in the fork server of `pool` loads the engine there. Elsewhere it does nothing."""

import os
import signal
import sys

from hopfscope.jobs.embedded.pool import COMPILING, TABLE_VARIABLE
from hopfscope.jobs.startup import importing


def _load(table: str, server: int) -> None:
    # Ctrl-C reaches every process of the terminal, but stopping is the server's task.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    with importing():
        from hopfscope.jobs.computing.warming import load_for_forking
        from hopfscope.jobs.logs import configure_logs
        from hopfscope.jobs.settings import Settings
        from hopfscope.jobs.table import load_table

    def while_compiling() -> None:
        if os.getppid() != server:
            sys.exit(0)
        os.kill(server, COMPILING)

    configure_logs(Settings())
    load_for_forking(load_table(table), while_compiling)


if TABLE_VARIABLE in os.environ:
    try:
        _load(os.environ[TABLE_VARIABLE], os.getppid())
    except ValueError:
        # A bad limit among the settings, which the server meets too, and explains.
        sys.exit(2)

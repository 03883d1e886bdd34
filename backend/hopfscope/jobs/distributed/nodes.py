"""The command `hopfscope worker`, which starts one of Celery's nodes for each queue.

They are forked after the engine is loaded, so they share its memory.
"""

import logging
import multiprocessing
import os
import signal
import socket
import sys
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from celery.platforms import set_pdeathsig

from hopfscope.jobs.distributed.hooks import worker_app
from hopfscope.jobs.distributed.worker import Worker
from hopfscope.jobs.record import Lane

_log = logging.getLogger(__name__)

_SECONDS_TO_HAND_BACK = 8
"""Docker kills a container ten seconds after asking it to stop."""


def _be_a_node(worker: Worker, lane: Lane, slots: dict[Lane, int]) -> None:
    set_pdeathsig("SIGTERM")
    # The command passes on Ctrl-C, and to Celery a second signal would mean more haste.
    os.setpgid(0, 0)
    node = worker_app(worker).Worker(
        hostname=f"{lane}-{os.getpid()}@{socket.gethostname()}",
        queues=[lane],
        concurrency=slots[lane],
        reaps=lane == min(slots),
        loglevel=logging.WARNING,
        quiet=True,
        without_mingle=True,
        without_gossip=True,
        # Events cost a millisecond for each task, and Flower turns them on when it is there.
        task_events=False,
    )
    node.start()
    sys.exit(node.exitcode)


def run_nodes(worker: Worker) -> int:
    """Work until SIGINT or SIGTERM, or until the nodes have ended by themselves. A killed node is started again."""
    slots = {lane: count for lane, count in worker.settings.slots.items() if count}
    nodes: dict[Lane, BaseProcess] = {}

    def start(lane: Lane) -> None:
        nodes[lane] = multiprocessing.get_context("fork").Process(target=_be_a_node, args=(worker, lane, slots))
        nodes[lane].start()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    try:
        worker.load(slots)
        for lane in slots:
            start(lane)
        while nodes:
            wait([node.sentinel for node in nodes.values()], timeout=1)
            for lane, status in [(lane, node.exitcode) for lane, node in nodes.items() if not node.is_alive()]:
                _log.warning("The node for %s jobs ended with status %s.", lane, status)
                del nodes[lane]
                if status and status > 0:
                    return status
                if status:
                    start(lane)
        return 0
    finally:
        for node in nodes.values():
            node.terminate()
        for node in nodes.values():
            node.join(_SECONDS_TO_HAND_BACK)
            node.kill()
        for lane in slots:
            worker.retire(lane)

"""Many clients on loopback, with quick and long work mixed and a worker killed halfway: `python -m benchmarks.load`.

Four clients in five explore as the page does, pausing about a second between requests. The others keep every long
slot busy. No two requests are equal. The exit status is 1 if a job was lost or failed, or any answer was a 5xx.
"""

import argparse
import random
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import numpy as np
import psutil

from benchmarks.measuring import Body, Client, duration, print_table, uncached
from benchmarks.workloads import ATLAS, PREDATOR_TAXIS_MAP, RUNS, resized
from tests.support.servers import cluster

PATIENCE = 300
SETTINGS = {"HOPFSCOPE_LONG_NICENESS": 5, "HOPFSCOPE_REDIS_TIMEOUT_SECONDS": 1.5, "HOPFSCOPE_MAX_STORE_MB": 50}


class Task(NamedTuple):
    name: str
    weight: float
    analysis: str
    body: Body
    is_drawn: bool = False


QUICK = [
    Task("stability", 6, "stability", {"model": "predator-taxis"}),
    Task("48 × 48 map and its figure", 3, "map", resized(PREDATOR_TAXIS_MAP, 48) | {"curves": False}, is_drawn=True),
    Task("scan", 0.5, "scan", {"model": "predator-taxis", "vary": {"name": "tau", "from": 0, "to": 2}}),
]
LONG = [
    Task("simulation to t = 300", 4, "simulation", RUNS["predator-taxis to t = 300"]),
    Task("400 × 400 map", 1, "map", resized(PREDATOR_TAXIS_MAP, 400)),
    Task("3 × 3 atlas", 1, "atlas", resized(ATLAS, 3)),
]


@dataclass
class Tally:
    seconds: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    statuses: list[int] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)


def _carry_out(http: httpx.Client, task: Task, tally: Tally) -> None:
    body = uncached(task.body)
    started = time.perf_counter()
    replies = [http.post(f"/{task.analysis}", json=body, params={"omit": "values,detail,amplitudes"})]
    while replies[-1].status_code == httpx.codes.ACCEPTED and time.perf_counter() < started + PATIENCE:
        result = f"/jobs/{replies[-1].json()['id']}/result"
        replies.append(http.get(result, params={"wait": 10, "omit": "values,detail,amplitudes"}))
    if task.is_drawn and replies[-1].status_code == httpx.codes.OK:
        replies.append(http.get(f"/jobs/{replies[-1].json()['id']}/figures/main"))
    tally.statuses += [reply.status_code for reply in replies]
    if replies[-1].status_code == httpx.codes.OK:
        tally.seconds[task.name].append(time.perf_counter() - started)
    else:
        tally.lost.append(f"{task.name}: {replies[-1].status_code} {replies[-1].text[:200]}")


def _be_a_client(url: str, number: int, until: float, tally: Tally) -> None:
    chance, tasks = random.Random(number), LONG if number % 5 == 0 else QUICK
    with httpx.Client(base_url=f"{url}/api/v1", timeout=PATIENCE, trust_env=False, verify=False) as http:
        while True:
            time.sleep(chance.uniform(0.2, 1.8))
            if time.monotonic() > until:
                return
            _carry_out(http, chance.choices(tasks, [task.weight for task in tasks])[0], tally)


def _megabytes(commands: Sequence[Any]) -> float:
    """Pages that processes share are counted once."""
    total = 0
    for process in (process for command in commands for process in command.family()):
        with suppress(psutil.Error):
            total += process.memory_full_info().pss
    return total / 1e6


def _latencies(tally: Tally) -> Iterator[Sequence[str]]:
    for task in (*QUICK, *LONG):
        if times := tally.seconds[task.name]:
            yield [task.name, str(len(times)), *map(duration, np.percentile(times, [50, 95, 100]))]


def under_load(clients: int, seconds: float) -> bool:
    """Whether every job was answered and nothing was a 5xx."""
    tally, memory = Tally(), []
    with tempfile.TemporaryDirectory() as folder, cluster(Path(folder), 2, SETTINGS) as group:
        began = time.monotonic()
        with ThreadPoolExecutor(clients) as pool:
            futures = [pool.submit(_be_a_client, group.url, i, began + seconds, tally) for i in range(clients)]
            for sixth in range(7):
                time.sleep(max(began + sixth * seconds / 6 - time.monotonic(), 0))
                parts = ([group.api], group.workers, [group.redis])
                memory.append([f"{time.monotonic() - began:.0f} s", *(f"{_megabytes(part):.0f}" for part in parts)])
                if sixth == 3:
                    group.workers[0].kill()
                    group.launch_worker()
            for future in futures:
                future.result()
        left = sum(group.api.health()["jobs"].values())
    faults = sum(status >= httpx.codes.INTERNAL_SERVER_ERROR for status in tally.statuses)
    print(f"{clients} clients for {seconds:g} s on two workers, one killed and replaced after {seconds / 2:g} s.")
    print(f"Lost jobs: {len(tally.lost) + left}. 5xx: {faults}. Answers: {dict(Counter(tally.statuses))}.")
    print(*tally.lost[:10], sep="\n")
    print_table(["request", "count", "median", "95%", "slowest"], _latencies(tally))
    print_table(["time", "API (MB)", "workers (MB)", "Redis (MB, results capped at 50)"], iter(memory))
    return not (tally.lost or left or faults)


def atlas_speed_up() -> None:
    def rows() -> Iterator[Sequence[str]]:
        with tempfile.TemporaryDirectory() as folder, cluster(Path(folder), 1) as group:
            client = Client(group)
            alone = client.warm("atlas", ATLAS, repeats=3).seconds
            yield ["1", duration(alone), "1"]
            group.add_worker()
            together = client.warm("atlas", ATLAS, repeats=3).seconds
            yield ["2", duration(together), f"{alone / together:.2f}"]

    print_table(["Celery workers", f"{ATLAS['x']['points']} × {ATLAS['y']['points']} atlas", "speed-up"], rows())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--no-atlas", action="store_true", help="leave out the atlas's speed-up")
    options = parser.parse_args()
    is_sound = under_load(options.clients, options.seconds)
    if not options.no_atlas:
        atlas_speed_up()
    sys.exit(not is_sound)


if __name__ == "__main__":
    main()

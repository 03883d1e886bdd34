"""`python -m benchmarks [PART ...]` prints the tables of docs/performance.md. Run it on a quiet machine."""

import argparse
import os
import platform
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from benchmarks import branch_curves, curves, cycles, growth, latency, maps, planes, profile_maps, simulations
from benchmarks.measuring import Client, serving


def _served(part: Callable[[Client], None]) -> Callable[[], None]:
    def run() -> None:
        with serving() as client:
            part(client)

    return run


PARTS: dict[str, Callable[[], None]] = {
    "maps": _served(maps.run),
    "profiles": _served(profile_maps.run),
    "simulations": _served(simulations.run),
    "planes": planes.run,
    "cores": latency.run_cores,
    "latency": _served(latency.run),
    "starts": latency.run_starts,
    "growth": growth.run,
    "curves": curves.run,
    "cycles": cycles.run,
    "branch-curves": branch_curves.run,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default, all")
chosen = parser.parse_args().parts or list(PARTS)
if unknown := set(chosen) - set(PARTS):
    parser.error(f"unknown part {unknown.pop()}")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
# Threads only slow down eigenvalue problems as small as the peers'.
with threadpool_limits(1):
    for name in chosen:
        PARTS[name]()

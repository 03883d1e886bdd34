"""A table of analyses that do what a test tells them: wait at a gate, split, crash, hog memory."""

import ctypes
import fcntl
import os
import signal
import sys
import time
from pathlib import Path
from typing import Literal

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Result, Vector
from hopfscope.core.work import Stages
from hopfscope.figures.views import Export
from hopfscope.models.request import ModelRequest
from hopfscope.registry import Analysis

ENGINE_VERSION = os.environ.get("TOY_ENGINE", "toy")
WARM_UP = [{"model": "predator-taxis", "compiles": True}] if "TOY_COMPILES" in os.environ else []


class ToyRequest(ModelRequest):
    folder: str = ""
    """Each step leaves a file STEP.PID.TIME here, then waits until there is a file `open`."""
    long: bool = False
    compiles: bool = False
    count: int = 3
    free: int = 0
    """How many parts do not wait."""
    fault: Literal["none", "deaf", "locked", "die", "hog", "locked hog", "refuse", "divide", "bug", "nan"] = "none"


class ToyResult(Result):
    squares: Vector
    note: str = ""


def _wait_with_the_lock(folder, ballast):
    """Calls into C that keep the interpreter's lock, so that no other thread of the process runs meanwhile."""
    c, descriptor, memory = ctypes.PyDLL(None), os.open(folder, os.O_RDONLY), np.empty(ballast, np.uint8)
    address, interval = ctypes.c_void_p(memory.ctypes.data), sys.getswitchinterval()
    # Nor may one run between the two calls.
    sys.setswitchinterval(1_000)
    c.memset(address, 1, ctypes.c_size_t(ballast))
    c.flock(descriptor, fcntl.LOCK_SH)
    sys.setswitchinterval(interval)
    os.close(descriptor)


def _pass_the_gate(request, step, work, waits=True):
    if not request.folder:
        return
    folder = Path(request.folder)
    (folder / f"{step}.{os.getpid()}.{time.monotonic_ns()}").touch()
    if request.fault == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if "locked" in request.fault:
        _wait_with_the_lock(folder, 480_000_000 if "hog" in request.fault else 0)
    ballast = np.ones(60_000_000 if request.fault == "hog" else 1)
    while waits and not (folder / "open").exists():
        if request.fault != "deaf":
            work.report(0.5, "at the gate")
            work.preview(lambda: ToyResult(squares=ballast[:1], note="so far"))
        time.sleep(0.02)


@compiled
def doubled(x):
    return 2 * x


def squares(request, work):
    if request.compiles:
        doubled(1.0)
    _pass_the_gate(request, "start", work)
    if request.fault == "refuse":
        raise Refusal("The toy refuses.", where="fault", position=np.int64(3))
    if request.fault in ("divide", "bug"):
        raise ZeroDivisionError("division by zero") if request.fault == "divide" else KeyError("secret")
    values = np.arange(request.count, dtype=float) ** 2
    return ToyResult(squares=[np.nan, np.inf] if request.fault == "nan" else values, note='two\nlines,\n"squares":')


def _compute(request, part, work):
    _pass_the_gate(request, part["index"], work, waits=part["index"] >= request.free)
    return part["value"] ** 2


def _so_far(request, parts, outcomes):
    return ToyResult(squares=[-1 if outcome is None else outcome[0] for outcome in outcomes])


spread = Stages(
    plan=lambda request, work: [{"index": i, "value": np.array([float(i)])} for i in range(request.count)],
    compute=_compute,
    combine=lambda request, parts, outcomes, work: _so_far(request, parts, outcomes),
    preview=_so_far,
)


class ToyViews:
    def names(self, result):
        return ["line"]

    def figure(self, name, request, result, options):
        if name not in (None, "line"):
            raise Refusal(f"Unknown figure `{name}`.")
        return {"data": [{"y": result.squares.tolist()}], "layout": {"theme": options.theme, "count": request.count}}

    def export(self, format, request, result, table=None, options=None):
        return Export(f"{table}\n{result.squares.tolist()}\n".encode(), "text/csv", f"toy.{format}")


ANALYSES = {
    name: Analysis(name, "A toy", ToyRequest, ToyResult, function, ToyViews(), lambda request: request.long, WARM_UP)
    for name, function in {"squares": squares, "spread": spread}.items()
}

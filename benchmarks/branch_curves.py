"""Curves of cycles in two parameters against AUTO-07p: the same curves, point for point, and the ratio of the times.

AUTO takes a stable cycle of ours as its first guess, follows it in p to the event, and then follows the event both ways
to the border. Every point that it gives is compared with the curves of an unprompted map. Both times are those of that
one curve from its event on, in processor time. Ours includes the stability beside the curve, which AUTO does not give.
"""

import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

import hopfscope
from benchmarks.cycles import AUTO, auto_run, compile_for_auto
from benchmarks.measuring import Disagreement, duration, print_table
from hopfscope.analyses.diagram.builder import ComputedBranch
from hopfscope.analyses.map.branch_curves.diagrams import CutDiagram, events_on
from hopfscope.analyses.map.schema import MapRequest
from hopfscope.branches.curves.tracing import trace_curve
from hopfscope.branches.records import DiagramStart
from hopfscope.core.work import Work

_CODES = {"fold": 5, "period-doubling": 7, "torus": 8, "homoclinic": -4}
"""AUTO's codes for the events. The last is that of a period that was asked for."""
_LONG_PERIOD = 60.0
_SAME_PLACE, _SAME_PERIOD = 1e-3, 1e-3


class PlaneOfCycles(NamedTuple):
    type: str
    equations: dict[str, str]
    """In the parameters p and q, written so that they are Fortran too once ^ is **."""
    p: tuple[float, float]
    q: tuple[float, float]
    start: tuple[float, float]
    """A place with a stable cycle, from which the event is met as p moves in the direction of `step`."""
    state: Sequence[float]
    step: float


PLANES = {
    "Rössler": PlaneOfCycles(
        "period-doubling",
        {"x": "-v - z", "v": "x + q*v", "z": "0.2 + z*(x - p)"},
        (1.5, 4),
        (0.15, 0.25),
        (2.3, 0.2),
        [1, 1, 0],
        0.5,
    ),
    "Morris–Lecar": PlaneOfCycles(
        "fold",
        {
            "v": "(p - 2*(v + 60) - 8*n*(v + 84) - 2*(1 + tanh((v + 1.2)/18))*(v - 120))/20",
            "n": "q*(0.5*(1 + tanh((v - 12)/17.4)) - n)*cosh((v - 12)/34.8)",
        },
        (45, 130),
        (0.04, 0.2),
        (70, 0.1),
        [-20, 0],
        8,
    ),
    "Langford": PlaneOfCycles(
        "torus",
        {
            "x": "(z - 0.7)*x - 3.5*v",
            "v": "3.5*x + (z - 0.7)*v",
            "z": "0.6 + p*z - z^3/3 - (x^2 + v^2)*(1 + q*z) + 0.1*z*x^3",
        },
        (0.3, 1),
        (0.05, 0.6),
        (0.4, 0.25),
        [0.8, 0, 0.7],
        0.2,
    ),
    "Bogdanov–Takens": PlaneOfCycles(
        "homoclinic", {"x": "v", "v": "p + q*x + x^2 - x*v"}, (-0.3, 0.1), (-1, -0.2), (-0.02, -0.6), [0.1, 0], -0.2
    ),
}


def _equation_file(plane: PlaneOfCycles) -> str:
    names = list(plane.equations)
    return "\n".join(
        [
            "subroutine func(ndim, y, icp, par, ijac, f, dfdu, dfdp)",
            "integer ndim, icp(*), ijac",
            f"double precision y(ndim), par(*), f(ndim), dfdu(*), dfdp(*), p, q, {', '.join(names)}",
            "p = par(1); q = par(2)",
            *(f"{name} = y({i})" for i, name in enumerate(names, 1)),
            *(f"f({i}) = {rate.replace('^', '**')}" for i, rate in enumerate(plane.equations.values(), 1)),
            "end subroutine",
            *(f"subroutine {unused}\nend subroutine" for unused in ("stpnt", "bcnd", "icnd", "fopt", "pvls")),
            "",
        ]
    )


def _body(plane: PlaneOfCycles) -> dict[str, Any]:
    model = {"equations": plane.equations, "parameters": dict(zip("pq", plane.start, strict=True))}
    return {"model": model, "x": ("p", *plane.p, 60), "y": ("q", *plane.q, 60), "branch_curves": True}


def _first_branch(plane: PlaneOfCycles) -> list[ComputedBranch]:
    request, initial = MapRequest.model_validate(_body(plane)), dict(zip(plane.equations, plane.state, strict=True))
    start = DiagramStart.model_validate({"value": plane.start[0], "initial": initial, "t_end": 600})
    return CutDiagram.on(request, request.x, {}).through_run(start, Work()).computed


def _first_cycle(plane: PlaneOfCycles) -> np.ndarray:
    """Rows of a time and a state over one period."""
    point = _first_branch(plane)[0].followed.points[0].point
    times = np.linspace(0, point.period or 0, 400)
    return np.column_stack([times, *(point.solution.sample(name, np.zeros(1), times) for name in plane.equations)])


def _by_auto(plane: PlaneOfCycles, intervals: int) -> tuple[float, np.ndarray]:
    """The time, and rows of p, q and the period."""
    size, step, is_loop = len(plane.state), abs(plane.step), plane.type == "homoclinic"
    common: dict[str, object] = {"NDIM": size, "IPS": 2, "NTST": intervals, "NCOL": 4, "IAD": 3, "IID": 0, "JAC": 0}
    common |= {"NMX": 2000, "NPR": 5000, "ITMX": 10, "ITNW": 7, "NWTN": 3, "IADS": 1, "IPLT": 0, "MXBF": 0}
    common |= {"EPSL": 1e-7, "EPSU": 1e-7, "EPSS": 1e-5, "DSMIN": step * 1e-6, "DSMAX": step, "THL": {11: 0.0}}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        compile_for_auto(folder, _equation_file(plane))
        np.savetxt(folder / "cycle.dat", _first_cycle(plane))
        first = {"dat": "'cycle'", "IRS": 0, "ICP": [1, 11], "ISP": 2, "ILP": int(not is_loop), "ISW": 1}
        first |= {"PAR": dict(enumerate(plane.start, 1)), "DS": plane.step / 10}
        stops = {1: list(plane.p)} | ({11: [_LONG_PERIOD]} if is_loop else {})
        _, rows = auto_run(folder, common | first | {"UZSTOP": stops})
        label, seconds = int(rows[np.fmod(rows[:, 2], 10) == _CODES[plane.type]][0, 3]), 0.0
        common |= {"ISP": 0, "ILP": 0, "ISW": 1 if is_loop else 2, "UZSTOP": {1: list(plane.p), 2: list(plane.q)}}
        common |= {"ICP": [1, 2] if is_loop else [1, 2, 11]}
        if not is_loop:
            seconds, rows = auto_run(folder, common | {"IRS": label, "DS": step / 10})
            label = int(rows[-1, 3])
        start, found = (folder / "fort.3").read_bytes(), []
        for way in (1, -1):
            (folder / "fort.3").write_bytes(start)
            taken, rows = auto_run(folder, common | {"IRS": label, "DS": way * step / 5})
            periods = np.full(len(rows), np.nan) if is_loop else rows[:, 7 + size]
            seconds += taken
            found.append(np.column_stack([rows[:, 4], rows[:, 6 + size], periods]))
    return seconds, np.vstack(found)


def _our_time(plane: PlaneOfCycles) -> float:
    axes = MapRequest.model_validate(_body(plane)).ranges()
    seeds = (event.seed for branch in _first_branch(plane) for event in events_on(branch, axes, Work()))
    seed, times = next(seed for seed in seeds if seed.condition.type == plane.type), []
    for _ in range(3):
        started = time.process_time()
        trace_curve(seed, Work)
        times.append(time.process_time() - started)
    return min(times)


def _rows() -> Iterator[Sequence[str]]:
    for name, plane in PLANES.items():
        (theirs, points), (fewer, _) = _by_auto(plane, 100), _by_auto(plane, 20)
        ours, started = _our_time(plane), time.process_time()
        result = hopfscope.map(**_body(plane))
        whole, sizes = time.process_time() - started, np.ptp([plane.p, plane.q], axis=1)
        places = shapely.points(points[:, :2] / sizes)
        curves = [curve for curve in result.branch_curves if curve.type == plane.type]
        lines = [shapely.LineString(np.column_stack([curve.x, curve.y]) / sizes) for curve in curves]
        gap, best = min((line.distance(places).max(), index) for index, line in enumerate(lines))
        lengths, periods = lines[best].project(shapely.points(lines[best].coords)), curves[best].period
        assert periods is not None
        period = np.abs(np.interp(lines[best].project(places), lengths, periods) / points[:, 2] - 1).max()
        if gap > _SAME_PLACE or period > _SAME_PERIOD:
            raise Disagreement(f"{name}: {gap:.1e} in a place, {period:.1e} in a period")
        differences = f"{gap:.0e}", "" if np.isnan(period) else f"{period:.0e}"
        times = map(duration, (theirs, fewer, ours, whole))
        yield name, plane.type, str(len(points)), *differences, *times, f"{ours / theirs:.1f}"


def run() -> None:
    if not (AUTO / "lib").is_dir() or not shutil.which("gfortran"):
        print("The comparison of branch curves needs AUTO-07p and gfortran.\n")
        return
    times = ["AUTO", "with 20 intervals", "hopfscope", "the whole map", "ratio"]
    print_table(["model", "curve", "points", "place", "period", *times], _rows())

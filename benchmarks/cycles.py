"""Branches of cycles against AUTO-07p: the same answers, point for point, and the ratio of the times.

AUTO (Debian's `auto-07p`, with `gfortran`) follows the constant state to its Hopf points, and the cycles from there
with their multipliers. Its time is that of its two runs, without compiling. Ours is that of the whole diagram. Both are
processor time. We are then asked again, for a solution at each of AUTO's own values of the parameter.
"""

import os
import resource
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hopfscope
from benchmarks.measuring import Disagreement, duration, print_table
from hopfscope.branches.records import DiagramResult

AUTO = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"))
_FOLD, _HOPF = 5, 3
"""AUTO's codes for a fold of cycles and a Hopf point."""
_STEEP = 1e3
"""Where the period changes this many times faster than the parameter, the parameter does not name a cycle."""
_SAME_PERIOD, _SAME_FOLD, _SAME_MAXIMUM = 1e-6, 1e-7, 5e-3
"""The relative differences that are allowed. AUTO's maximum is only that of its mesh points."""


class Oscillator(NamedTuple):
    equations: dict[str, str]
    """In the parameter p, written so that they are Fortran too once ^ is **."""
    low: float
    high: float
    state: Sequence[float]
    """Roughly the constant state at `low`."""
    longest_step: float
    hopf: int = 0
    """From which of its Hopf points, in order, AUTO starts."""
    longest_period: float = 1e3


OSCILLATORS = {
    "Brusselator": Oscillator({"u": "1 - (p + 1)*u + u^2*v", "v": "p*u - u^2*v"}, 1.5, 6, [1, 1.5], 0.5),
    "stirred tank": Oscillator(
        {"u": "-u + p*(1 - u)*exp(v)", "v": "-4*v + 17*p*(1 - u)*exp(v)"},
        0,
        0.3,
        [0, 0],
        0.2,
        hopf=-1,
        longest_period=27,
    ),
    "van der Pol canard": Oscillator({"u": "100*(v - u^3/3 + u)", "v": "p - u"}, 0.9, 1.05, [0.9, -0.657], 0.05),
    "Hodgkin–Huxley": Oscillator(
        {
            "v": "p - 120*m^3*h*(v - 50) - 36*n^4*(v + 77) - 0.3*(v + 54.4)",
            "m": "0.1*(v + 40)/(1 - exp(-(v + 40)/10))*(1 - m) - 4*exp(-(v + 65)/18)*m",
            "h": "0.07*exp(-(v + 65)/20)*(1 - h) - h/(1 + exp(-(v + 35)/10))",
            "n": "0.01*(v + 55)/(1 - exp(-(v + 55)/10))*(1 - n) - 0.125*exp(-(v + 65)/80)*n",
        },
        0,
        200,
        [-64.99972, 0.052934, 0.596111, 0.317681],
        3,
    ),
}


def _equation_file(oscillator: Oscillator) -> str:
    names = list(oscillator.equations)
    rates = [f"f({i}) = {rate.replace('^', '**')}" for i, rate in enumerate(oscillator.equations.values(), 1)]
    return "\n".join(
        [
            "subroutine func(ndim, y, icp, par, ijac, f, dfdu, dfdp)",
            "integer ndim, icp(*), ijac",
            f"double precision y(ndim), par(*), f(ndim), dfdu(*), dfdp(*), p, {', '.join(names)}",
            "p = par(1)",
            *(f"{name} = y({i})" for i, name in enumerate(names, 1)),
            *rates,
            "end subroutine",
            "subroutine stpnt(ndim, y, par, t)",
            "integer ndim",
            "double precision y(ndim), par(*), t",
            f"par(1) = {oscillator.low}",
            *(f"y({i}) = {value}" for i, value in enumerate(oscillator.state, 1)),
            "end subroutine",
            *(f"subroutine {unused}\nend subroutine" for unused in ("bcnd", "icnd", "fopt", "pvls")),
            "",
        ]
    )


def compile_for_auto(folder: Path, equation_file: str) -> None:
    (folder / "model.f90").write_text(equation_file)
    compiler = ["gfortran", "-O2", "-fdefault-real-8", "-fdefault-double-8", "-fopenmp", "-o", "model", "model.f90"]
    subprocess.run([*compiler, *map(str, (AUTO / "lib").glob("*.o"))], cwd=folder, check=True)


def auto_run(folder: Path, constants: dict[str, object]) -> tuple[float, np.ndarray]:
    """The processor time, and the rows of the branch: its number, the point, its type, its label, p, the norm, …."""
    (folder / "fort.2").write_text("".join(f"{name} = {value}\n" for name, value in constants.items()))
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(["./model"], cwd=folder, check=True, capture_output=True, env={"OMP_NUM_THREADS": "1"}, timeout=60)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    rows = [line.split() for line in (folder / "fort.7").read_text().splitlines() if line.split()[:1] != ["0"]]
    shutil.copy(folder / "fort.8", folder / "fort.3")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, np.array(rows, dtype=np.float64)


def _by_auto(oscillator: Oscillator) -> tuple[float, np.ndarray]:
    with tempfile.TemporaryDirectory() as name:
        folder, step = Path(name), oscillator.longest_step
        compile_for_auto(folder, _equation_file(oscillator))
        common: dict[str, object] = {
            "NDIM": len(oscillator.state),
            "NTST": 100,
            "NCOL": 4,
            "IAD": 3,
            "ISP": 2,
            "ILP": 1,
            "ISW": 1,
            "IID": 0,
        }
        common |= {
            "JAC": 0,
            "NMX": 2000,
            "NPR": 5000,
            "ITMX": 10,
            "ITNW": 7,
            "NWTN": 3,
            "IADS": 1,
            "IPLT": 0,
            "MXBF": 0,
        }
        common |= {"EPSL": 1e-7, "EPSU": 1e-7, "EPSS": 1e-5, "DS": step / 20, "DSMIN": step * 1e-6, "DSMAX": step}
        common |= {"RL0": oscillator.low - 1e-6, "RL1": oscillator.high}
        first, states = auto_run(folder, common | {"IPS": 1, "IRS": 0, "ICP": [1]})
        label = int(states[np.fmod(states[:, 2], 10) == _HOPF][oscillator.hopf, 3])
        stops = {"UZSTOP": {11: oscillator.longest_period}, "THL": {11: 0.0}}
        second, cycles = auto_run(folder, common | stops | {"IPS": 2, "IRS": label, "ICP": [1, 11]})
    return first + second, cycles


def _by_us(oscillator: Oscillator, at: Sequence[float] = ()) -> tuple[float, DiagramResult]:
    model = {"equations": oscillator.equations, "parameters": {"p": oscillator.low}}
    started = time.process_time()
    result = hopfscope.diagram(model, vary=("p", oscillator.low, oscillator.high), at=at)
    return time.process_time() - started, result


def _differences(oscillator: Oscillator, cycles: np.ndarray) -> tuple[int, float, float, float]:
    """How many of AUTO's points were compared, and the largest difference in a period, a maximum and a fold."""
    types, values = np.fmod(cycles[:, 2], 10), cycles[:, 4]
    is_gentle = np.abs(np.diff(np.log(cycles[:, -1]))) < _STEEP * np.abs(np.diff(values) / values[1:])
    inner = cycles[1:-1][is_gentle[1:] & is_gentle[:-1] & (types[1:-1] == 0)]
    _, result = _by_us(oscillator, inner[:, 4].tolist())
    if result.unresolved:
        raise Disagreement(result.unresolved[0].reason)
    orbits = [branch for branch in result.branches if branch.type == "orbit"]
    points, periods, maxima = [point for branch in orbits for point in branch.points], [], []
    for row in inner:
        ours = min((point for point in points if point.value == row[4]), key=lambda point: abs(point.period - row[-1]))
        low, high = np.array([(ours.min[name], ours.max[name]) for name in oscillator.equations]).T
        periods.append(abs(ours.period / row[-1] - 1))
        maxima.append(np.max(np.abs(high - row[6:-1]) / (high - low)))
    # Where the parameter stands still AUTO reports folds that are rounding, so it is ours that are looked for.
    folds = [event.value for branch in orbits for event in branch.events if event.type == "fold"]
    gaps = [np.abs(cycles[types == _FOLD, 4] / fold - 1).min(initial=1.0) for fold in folds]
    return len(periods) + len(gaps), max(periods), max(maxima), max(gaps, default=0.0)


def _rows() -> Iterator[Sequence[str]]:
    for name, oscillator in OSCILLATORS.items():
        (theirs, cycles), ours = _by_auto(oscillator), min(_by_us(oscillator)[0] for _ in range(3))
        count, period, maximum, fold = _differences(oscillator, cycles)
        if period > _SAME_PERIOD or maximum > _SAME_MAXIMUM or fold > _SAME_FOLD:
            raise Disagreement(f"{name}: {period:.1e} in a period, {maximum:.1e} in a maximum, {fold:.1e} in a fold")
        differences = f"{period:.0e}", f"{maximum:.0e}", f"{fold:.0e}" if fold else ""
        yield name, str(count), *differences, duration(theirs), duration(ours), f"{ours / theirs:.1f}"


def run() -> None:
    if not (AUTO / "lib").is_dir() or not shutil.which("gfortran"):
        print("The comparison of cycles needs AUTO-07p and gfortran.\n")
        return
    print_table(["model", "points", "period", "maxima", "folds", "AUTO", "hopfscope", "ratio"], _rows())

"""Runs in two dimensions, in CPU time, with an exponential stepper in plain NumPy as the peer where one applies."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.fft import dctn, idctn

import hopfscope
from benchmarks.measuring import Body, Disagreement, duration, print_table
from hopfscope.core.schema import Floats

SIDE, T_END, CELLS = 60, 100, 96
SPOTS = {
    "equations": {"u": "lap(u) + 0.1 - u + u^2*v", "v": "20*lap(v) + 0.9 - u^2*v"},
    "parameters": {},
    "domain": {"length": SIDE, "width": SIDE},
}
MODES = [(11, 3), (4, 12), (9, 8), (13, 0), (1, 10), (7, 7)]
"""The start that both tools are given is the steady state with a little of each of these modes."""
_CONTOUR = np.exp(1j * np.pi * (np.arange(16) + 0.5) / 16)


def _peer(steps: int, places: Floats) -> Floats:
    """u[j, i] at the end, by the fourth-order method of Cox and Matthews (2002) on cosines."""
    step, q, x = T_END / steps, np.pi / SIDE * np.arange(CELLS), (np.arange(CELLS) + 0.5) * SIDE / CELLS
    linear = -step * np.multiply.outer([1, 20], np.add.outer(q**2, q**2))
    z, whole, half = linear[..., None] + _CONTOUR, np.exp(linear), np.exp(linear / 2)
    grown = np.exp(z)
    forms = (-4 - z + grown * (4 - 3 * z + z * z), 2 + z + grown * (z - 2), -4 - 3 * z - z * z + grown * (4 - z))
    first, middle, last = (step * (form / z**3).mean(axis=-1).real for form in forms)
    partway = step * ((np.exp(z / 2) - 1) / z).mean(axis=-1).real

    def reactions(series: Floats) -> Any:
        u, v = idctn(series, axes=(1, 2), norm="forward")
        made = u * u * v
        return dctn([0.1 - u + made, 0.9 - made], axes=(1, 2), norm="forward")

    u = 1 + 0.01 * sum(np.outer(np.cos(q[n] * x), np.cos(q[m] * x)) for m, n in MODES)
    series = dctn([u, np.full_like(u, 0.9)], axes=(1, 2), norm="forward")
    for _ in range(steps):
        at_start = reactions(series)
        at_a = reactions(a := half * series + partway * at_start)
        at_b = reactions(half * series + partway * at_a)
        at_c = reactions(half * a + partway * (2 * at_b - at_start))
        series = whole * series + first * at_start + 2 * middle * (at_a + at_b) + last * at_c
    cosines = np.cos(np.outer(places, q)) * np.where(q > 0, 2, 1)
    return np.asarray(cosines @ series[0] @ cosines.T)


def _timed(action: Callable[[], Any]) -> tuple[float, Any]:
    started = time.process_time()
    value = action()
    return time.process_time() - started, value


def _rows() -> Iterator[Sequence[str]]:
    ripples = " + ".join(f"cos({m}*pi*x/{SIDE})*cos({n}*pi*y/{SIDE})" for m, n in MODES)
    initial = {"u": f"1 + 0.01*({ripples})", "v": "0.9"}
    spots: Body = {"model": SPOTS, "t_end": T_END, "initial": initial, "points": 61}
    exact = hopfscope.simulation(**spots, tolerance=1e-5).values["u"][-1]
    seconds, own = _timed(lambda: hopfscope.simulation(**spots))
    peer_seconds, peer = _timed(lambda: _peer(10 * T_END, own.x))
    error, peer_error = (np.abs(u - exact).max() / np.ptp(exact) for u in (own.values["u"][-1], peer))
    if peer_error > 0.02:
        raise Disagreement("The exponential stepper and hopfscope end on different spots.")
    yield "spots from six modes", duration(seconds), f"{error:.0e}", duration(peer_seconds), f"{peer_error:.0e}"
    taxis = hopfscope.model("predator-taxis").model_dump(exclude_defaults=True, exclude={"examples"})
    square = taxis | {"domain": {"length": "l*pi", "width": "l*pi"}}
    others: dict[str, Body] = {
        "spots from noise": {"model": SPOTS, "t_end": T_END},
        "predator-taxis": {"model": square},
    }
    for name, body in others.items():
        seconds, own = _timed(partial(hopfscope.simulation, **body))
        yield f"{name}, to t = {own.t_end:g}", duration(seconds), f"{own.resolution.error:.0e} (estimated)", "", ""


def run() -> None:
    print_table(["run", "hopfscope", "error", f"NumPy, {CELLS}² cosines", "error"], _rows())

"""Simulations against jitcdde by the method of lines, with its compilation left out."""

import contextlib
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import jitcdde
import numpy as np
import symengine
from scipy.interpolate import CubicSpline

from benchmarks.measuring import Body, Client, Disagreement, duration, print_table, seconds_of
from benchmarks.workloads import RUNS
from hopfscope.core.schema import Floats
from hopfscope.expressions.expression import OPERATIONS, Expr, constant, evaluate, ordered, substitute
from hopfscope.expressions.keys import Input, Steady, X
from hopfscope.models.initial import InitialValues
from hopfscope.models.problem import Problem
from hopfscope.models.request import ModelRequest
from hopfscope.states.choice import choose_state

CELLS = 128
_SYMBOLIC: dict[str, Callable[..., Any]] = OPERATIONS | {"div": lambda a, b: a / b, "pow": pow, "exp": symengine.exp}


def _symbolic(root: Expr, inputs: Mapping[Input, Any]) -> Any:
    known: dict[Expr, Any] = {}
    for node in ordered([root]):
        if node.args:
            known[node] = _SYMBOLIC[node.op](*(known[a] for a in node.args))
        else:
            known[node] = inputs[node.value] if node.op == "variable" else node.value
    return known[root]


def _lines(problem: Problem, width: float) -> list[Any]:
    """Conservative second-order differences, cell by cell."""
    model, count = problem.model, len(problem.model.species)
    numbers = {name: constant(value) for name, value in problem.named.items()}
    fluxes, sources = substitute(model.fluxes[0], numbers), substitute(model.sources, numbers)

    def value(key: Input, cell: int) -> Any:
        delay = problem.delays.lengths[key.delay]
        return (
            jitcdde.y(cell * count + key.channel, jitcdde.t - delay) if delay else jitcdde.y(cell * count + key.channel)
        )

    def flux(species: int, face: int) -> Any:
        if face in (0, CELLS):
            return 0
        sides = {key: (value(key, face - 1), value(key, face)) for key in model.inputs}
        return _symbolic(
            fluxes[species], {k: (b - a) / width if k.order else (a + b) / 2 for k, (a, b) in sides.items()}
        )

    return [
        (flux(i, cell + 1) - flux(i, cell)) / width + _symbolic(sources[i], {k: value(k, cell) for k in model.inputs})
        for cell in range(CELLS)
        for i in range(count)
    ]


def _peer(body: Body, times: Floats, length: float) -> tuple[float, Floats, Floats]:
    """Its seconds, its x, and values[species, frame, cell]."""
    problem = ModelRequest(model=body["model"], parameters=body.get("parameters", {})).problem()
    x = (np.arange(CELLS) + 0.5) * length / CELLS
    known: dict[Any, Any] = {
        X: x,
        **problem.named,
        **{Steady(i): value for i, value in enumerate(choose_state(problem))},
    }
    start = np.array(evaluate(list(InitialValues(problem.model, body["initial"]).expressions.values()), known))
    solver = jitcdde.jitcdde(_lines(problem, length / CELLS), delays=list(problem.delays.lengths[1:]), verbose=False)
    # jitcdde calls setuptools, which would read the project's pyproject.toml as that of the module.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        solver.compile_C(simplify=False, chunk_size=32)
    solver.constant_past(start.T.ravel())
    solver.set_integration_parameters(rtol=1e-6, atol=1e-10, first_step=1e-5)
    solver.adjust_diff()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seconds, frames = seconds_of(lambda: [start.T.ravel(), *(solver.integrate(t) for t in times[1:])])
    return seconds, x, np.reshape(frames, (len(times), CELLS, -1)).transpose(2, 0, 1)


def _error(values: Any, x: Any, reference: Body) -> float:
    """The largest difference over all frames, as a share of each species' range."""
    exact = CubicSpline(reference["x"], np.array(list(reference["values"].values())), axis=2, bc_type="clamped")(x)
    return float((np.abs(np.array(values) - exact).max(axis=(1, 2)) / np.ptp(exact, axis=(1, 2))).max())


def _rows(client: Client) -> Iterator[Sequence[str]]:
    for name, body in RUNS.items():
        reference = client.once("simulation", body | {"tolerance": 1e-8}).reply.json()
        seconds, x, values = _peer(body, np.array(reference["t"]), reference["x"][-1])
        allowed = _error(values, x, reference)
        early = {"x": reference["x"], "values": {key: rows[:20] for key, rows in reference["values"].items()}}
        if _error(values[:, :20], x, early) > 0.02:
            raise Disagreement(f"jitcdde and hopfscope part ways at the start of {name}.")
        for problem in ({}, *({"tolerance": 10.0**-k} for k in range(4, 8))):
            own = client.warm("simulation", body | problem)
            answer = own.reply.json()
            if (error := _error(list(answer["values"].values()), answer["x"], reference)) <= allowed:
                break
        else:
            raise Disagreement(f"No tolerance makes {name} as accurate as jitcdde.")
        mine = f"{duration(own.seconds)}, error {error:.1e}" + "".join(f" (tolerance {v:g})" for v in problem.values())
        yield name, mine, f"{duration(seconds)}, error {allowed:.1e}", f"{seconds / own.seconds:,.0f}"


def run(client: Client) -> None:
    print_table(["simulation", "hopfscope", f"jitcdde, {CELLS} cells, rtol 1e-6", "ratio"], _rows(client))

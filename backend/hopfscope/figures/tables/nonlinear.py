"""The tables of a simulation, an atlas and a diagram."""

from collections.abc import Sequence

import numpy as np

from hopfscope.analyses.atlas.records import AtlasResult
from hopfscope.branches.records import Branch, BranchPoint, DiagramRequest, DiagramResult
from hopfscope.figures.drawing.text import spelled
from hopfscope.figures.tables.point import OMEGA_HEADING
from hopfscope.figures.tables.table import Column, ResultTable, by_species, cell_of, column, parameter, species
from hopfscope.runs.records import Frames, Pattern, SimulationResult
from hopfscope.runs.request import AtlasRequest, SimulationRequest


def _extremes(solutions: Sequence[Pattern] | Sequence[BranchPoint]) -> list[Column]:
    return [
        column("period", (solution.period for solution in solutions), "period"),
        *species(by_species(solution.min for solution in solutions), "min_{}", r"$\min {}$"),
        *species(by_species(solution.max for solution in solutions), "max_{}", r"$\max {}$"),
    ]


def _patterns(patterns: Sequence[Pattern]) -> list[Column]:
    kinds = column("type", (pattern.type for pattern in patterns), "type")
    columns = [kinds, column("mode", (pattern.mode for pattern in patterns), "mode")]
    if any(isinstance(pattern.mode, tuple) for pattern in patterns):
        columns.append(column("shape", (pattern.shape or "" for pattern in patterns), "shape"))
        columns.append(column("speed", (pattern.speed for pattern in patterns), "speed"))
    if any(pattern.forcing_period for pattern in patterns):
        columns.append(column("forcing_period", (pattern.forcing_period for pattern in patterns), "forcing period"))
        columns.append(column("response", (pattern.response or "" for pattern in patterns), "response"))
        ratios = ("{}:{}".format(*pattern.locking) if pattern.locking else "" for pattern in patterns)
        columns.append(column("locking", ratios, "locking"))
    return [*columns, *_extremes(patterns)]


def _field(caption: str, result: SimulationResult, frames: Frames | SimulationResult) -> ResultTable:
    if result.y is not None:
        axes = [column("t", frames.t[:, None, None]), column("x", result.x), column("y", result.y[:, None])]
        return ResultTable(caption, [*axes, *species(frames.values)])
    if len(result.x) == 1:
        return ResultTable(
            caption, [column("t", frames.t), *species({name: v[:, 0] for name, v in frames.values.items()})]
        )
    return ResultTable(
        caption, [column("t", frames.t[:, None]), column("x", result.x[None, :]), *species(frames.values)]
    )


def values(request: SimulationRequest, result: SimulationResult) -> ResultTable:
    return _field("The solution", result, result)


def detail(request: SimulationRequest, result: SimulationResult) -> ResultTable:
    return _field("A finely sampled stretch of the solution", result, result.detail or result)


def amplitudes(request: SimulationRequest, result: SimulationResult) -> ResultTable:
    axes = [column("t", result.t[:, None]), column("mode", np.array([list(map(cell_of, result.modes))]))]
    caption = "Coefficients of the cosine modes" if result.y is None else "Amplitudes of the modes"
    return ResultTable(caption, [*axes, *species(result.amplitudes)])


def probes(request: SimulationRequest, result: SimulationResult) -> ResultTable:
    places = (column(name, own[None, :]) for name, own in zip("xy", np.transpose(request.probes or []), strict=False))
    return ResultTable(
        "The solution at the probes", [column("t", result.t[:, None]), *places, *species(result.probes or {})]
    )


def pattern(request: SimulationRequest, result: SimulationResult) -> ResultTable:
    return ResultTable("The end of the run", [column("t", result.t[-1:], "$t$"), *_patterns([result.pattern])])


def outcomes(request: AtlasRequest, result: AtlasResult) -> ResultTable:
    rows = [(i, j, found) for j, row in enumerate(result.outcomes) for i, cell in enumerate(row) for found in cell]
    sides = [(request.x, [result.x[i] for i, _, _ in rows]), (request.y, [result.y[j] for _, j, _ in rows])]
    return ResultTable(
        "What runs settle on",
        [
            *(parameter(spelled(request, axis.name), places) for axis, places in sides if axis),
            *_patterns([found for _, _, found in rows]),
            column("coexisting", (result.coexisting[j][i] for i, j, _ in rows)),
            column("stopped", (found.stopped.cause if found.stopped else "" for _, _, found in rows)),
        ],
    )


def _mixtures(rows: Sequence[Branch], latex: str | None = None) -> list[Column]:
    """The two modes with which each row's branch was born. There is such a column only if some branch has two."""
    return [column("mixture", (row.mixture_text for row in rows), latex)] if any(row.mixture for row in rows) else []


def _waves(rows: Sequence[tuple[Branch, BranchPoint]], in_latex: bool = False) -> list[Column]:
    """The kind of wave in each row, and its speed. There are such columns only if some branch is a wave."""
    kinds, speeds = [branch.wave or "" for branch, _ in rows], [point.speed for _, point in rows]
    headings = ("wave", "speed") if in_latex else (None, None)
    return [column("wave", kinds, headings[0]), column("speed", speeds, headings[1])] if any(kinds) else []


def branches(request: DiagramRequest, result: DiagramResult) -> ResultTable:
    rows = [(index, branch, point) for index, branch in enumerate(result.branches) for point in branch.points]
    points = [point for _, _, point in rows]
    return ResultTable(
        "Branches of solutions",
        [
            column("branch", (index for index, _, _ in rows)),
            column("type", (branch.type for _, branch, _ in rows)),
            column("mode", (branch.mode for _, branch, _ in rows)),
            *_mixtures([branch for _, branch, _ in rows]),
            parameter(result.parameter, (point.value for point in points)),
            *_waves([(branch, point) for _, branch, point in rows]),
            *_extremes(points),
            column("stable", (point.stable for point in points)),
            column("unstable", (point.unstable for point in points)),
            column("error", (point.error for point in points)),
        ],
    )


def events(request: DiagramRequest, result: DiagramResult) -> ResultTable:
    rows = [(index, branch, event) for index, branch in enumerate(result.branches) for event in branch.events]
    drifts = [event.drift for _, _, event in rows]
    return ResultTable(
        "Bifurcations on the branches",
        [
            column("branch", (index for index, _, _ in rows), "branch"),
            column("branch_type", (branch.type for _, branch, _ in rows), "of"),
            *_mixtures([branch for _, branch, _ in rows], "mixture"),
            column("type", (event.type for _, _, event in rows), "event"),
            column("mode", (event.mode for _, _, event in rows), "mode"),
            parameter(result.parameter, (event.value for _, _, event in rows)),
            column("omega", (event.omega for _, _, event in rows), OMEGA_HEADING),
            column("period", (branch.points[event.point].period for _, branch, event in rows), "period"),
            *_waves([(branch, branch.points[event.point]) for _, branch, event in rows], in_latex=True),
            column("angle", (event.angle for _, _, event in rows)),
            column("pitchfork", (event.pitchfork for _, _, event in rows), "pitchfork"),
            *([column("drift", drifts, "drift")] if any(drifts) else []),
        ],
    )

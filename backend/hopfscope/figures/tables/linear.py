"""The tables of a scan and of a map."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hopfscope.analyses.map.schema import Curve, MapRequest, MapResult
from hopfscope.analyses.scan.schema import ScanRequest, ScanResult
from hopfscope.core.schema import Complex
from hopfscope.figures.tables.point import OMEGA_HEADING, special_form_columns
from hopfscope.figures.tables.table import (
    Column,
    ResultTable,
    by_species,
    column,
    concatenated,
    counts,
    parameter,
    species,
    steady,
)
from hopfscope.normal_forms.records import NormalForm


def _complex(name: str, values: Sequence[Complex | None], real: str | None = None) -> list[Column]:
    return [
        column(f"{name}_re", (value and value.re for value in values), real),
        column(f"{name}_im", (value and value.im for value in values)),
    ]


def repeated_column(name: str, values: Iterable[Any], lengths: Sequence[int]) -> Column:
    """A value for each line, in a table with a row for each vertex."""
    return column(name, np.repeat(column(name, values).values, np.array(lengths, dtype=np.int64)))


def direction_of(form: NormalForm) -> str:
    return "transcritical" if form.quadratic else form.criticality


def bifurcations(request: ScanRequest, result: ScanResult) -> ResultTable:
    points = result.bifurcations
    forms: list[NormalForm | None] = [point.normal_form for point in points]
    vectors = by_species(point.eigenvector for point in points)
    columns = [
        column("type", (point.type for point in points), "type"),
        column("mode", (point.mode for point in points), "mode"),
        parameter(result.parameter, (point.value for point in points)),
        column("omega", (point.omega for point in points), OMEGA_HEADING),
        column("change", (point.change for point in points), "change"),
        column("on_boundary", (point.on_boundary for point in points)),
        *steady((point.state for point in points), printed=False),
        *species({name: [entry.re for entry in vector] for name, vector in vectors.items()}, "eigenvector_{}_re"),
        *species({name: [entry.im for entry in vector] for name, vector in vectors.items()}, "eigenvector_{}_im"),
    ]
    if any(forms):
        columns += [
            *_complex("linear", [form.linear if form else None for form in forms]),
            *_complex("cubic", [form.cubic if form else None for form in forms], "Re cubic"),
            column("lyapunov", (form and form.lyapunov for form in forms)),
            column("criticality", (direction_of(form) if form else "" for form in forms), "direction"),
        ]
    if any(form and form.quadratic for form in forms):
        columns.append(column("quadratic", (form and form.quadratic for form in forms), "quadratic"))
    if any(form and form.quintic is not None for form in forms):
        columns.append(column("quintic", (form and form.quintic for form in forms), "quintic"))
    if any(form and form.cross for form in forms):
        columns += [
            *_complex("cross", [form.cross if form else None for form in forms], "Re cross"),
            column("stable_wave", ((form.stable_wave or "") if form else "" for form in forms), "stable wave"),
        ]
    return ResultTable("Critical values", columns)


def stable_intervals(request: ScanRequest, result: ScanResult) -> ResultTable:
    ends = np.array(result.stable_intervals).reshape(-1, 2)
    return ResultTable(
        f"Stable intervals of {result.parameter}", [column("from", ends[:, 0], "from"), column("to", ends[:, 1], "to")]
    )


def followed_state(request: ScanRequest, result: ScanResult) -> ResultTable:
    branch = result.branch
    columns = [parameter(result.parameter, branch.value), *species(branch.state, "{}_star")]
    return ResultTable("The steady state", [*columns, column("unstable_roots", branch.unstable_roots)])


def growth(request: ScanRequest, result: ScanResult) -> ResultTable:
    curves = result.growth
    return ResultTable(
        "The rightmost root of each mode",
        [
            repeated_column("mode", (curve.mode for curve in curves), [len(curve.value) for curve in curves]),
            parameter(result.parameter, concatenated(curve.value for curve in curves)),
            column("re", concatenated(curve.rate for curve in curves)),
            column("im", concatenated(curve.omega for curve in curves)),
        ],
    )


def switching(request: ScanRequest, result: ScanResult) -> ResultTable:
    functions = result.switching
    lengths = [len(function.value) for function in functions]
    return ResultTable(
        "Beretta–Kuang functions",
        [
            *(
                repeated_column(name, (getattr(f, name) for f in functions), lengths)
                for name in ("mode", "winding", "branch")
            ),
            parameter(result.parameter, concatenated(function.value for function in functions)),
            column("omega", concatenated(function.omega for function in functions)),
            column("S", concatenated(function.s for function in functions)),
        ],
    )


def curves(request: MapRequest, result: MapResult) -> ResultTable:
    return _curve_table("Bifurcation curves", result, result.curves)


def coexisting(request: MapRequest, result: MapResult) -> ResultTable:
    return _curve_table("Bifurcation curves of the coexisting states", result, result.coexisting_curves)


def _curve_table(caption: str, result: MapResult, lines: Sequence[Curve]) -> ResultTable:
    lengths = [len(curve.x) for curve in lines]
    states = {name: concatenated(values) for name, values in by_species(curve.state for curve in lines).items()}
    speeds = concatenated(np.full(len(curve.x), np.nan) if curve.speed is None else curve.speed for curve in lines)
    return ResultTable(
        f"{caption}, each with its unstable side on the left",
        [
            repeated_column("curve", range(len(lines)), lengths),
            *(
                repeated_column(name, (getattr(curve, name) for curve in lines), lengths)
                for name in ("type", "mode", "change")
            ),
            parameter(result.x_name, concatenated(curve.x for curve in lines)),
            parameter(result.y_name, concatenated(curve.y for curve in lines)),
            column("omega", concatenated(curve.omega for curve in lines)),
            *([column("speed", speeds)] if np.isfinite(speeds).any() else []),
            column("on_boundary", (flag for curve in lines for flag in curve.on_boundary)),
            column(
                "criticality", (word or "" for curve in lines for word in curve.criticality or [None] * len(curve.x))
            ),
            *species(states, "{}_star"),
            repeated_column("pitchfork", (curve.pitchfork for curve in lines), lengths),
        ],
    )


def meeting_points(request: MapRequest, result: MapResult) -> ResultTable:
    points = result.points
    forms = [point.normal_form for point in points]
    cubics = np.array([form.cubic if form and form.cubic else np.full((2, 2), np.nan) for form in forms]).reshape(
        -1, 2, 2
    )
    cases = [(form and (form.unfolding or (form.resonance and "resonant"))) or "" for form in forms]
    return ResultTable(
        "Points where two bifurcation curves meet",
        [
            column("type", (point.type for point in points), "type"),
            *(column(f"mode_{i + 1}", (point.modes[i] for point in points), f"$k_{i + 1}$") for i in range(2)),
            parameter(result.x_name, (point.x for point in points)),
            parameter(result.y_name, (point.y for point in points)),
            *(column(f"omega_{i + 1}", (point.omegas[i] for point in points), rf"$\omega_{i + 1}$") for i in range(2)),
            column("on_boundary", (point.on_boundary for point in points), "on boundary"),
            column("unfolding", cases, "unfolding" if any(cases) else None),
            *(column(f"cubic_{i + 1}{j + 1}", cubics[:, i, j]) for i, j in np.ndindex(2, 2)),
            *steady((point.state for point in points), printed=False),
        ],
    )


def special_points(request: MapRequest, result: MapResult) -> ResultTable:
    points = result.special_points
    return ResultTable(
        "Points of codimension two",
        [
            column("type", (point.type for point in points), "type"),
            column("mode", (point.mode for point in points), "mode"),
            parameter(result.x_name, (point.x for point in points)),
            parameter(result.y_name, (point.y for point in points)),
            column("omega", (point.omega for point in points), OMEGA_HEADING),
            column("unstable_roots", (point.unstable_roots for point in points)),
            column("coexisting", (not point.curves for point in points)),
            *special_form_columns([point.normal_form for point in points]),
            *steady((point.state for point in points), printed=False),
        ],
    )


def cells(request: MapRequest, result: MapResult) -> ResultTable:
    names = np.array([*map(str, result.mode_labels), ""])
    return ResultTable(
        "The verdict in each cell",
        [
            parameter(result.x_name, result.x[None, :]),
            parameter(result.y_name, result.y[:, None]),
            column("verdict", np.array(result.verdicts)[result.verdict]),
            column("unstable_roots", counts(result.unstable_roots)),
            column("leading_mode", names[result.leading_mode] if result.mode_labels else counts(result.leading_mode)),
        ],
    )

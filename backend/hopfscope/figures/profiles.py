"""The figures and tables of steady profiles, and of the eigenfunctions about them."""

from collections.abc import Sequence

import numpy as np

from hopfscope.analyses.equilibria import EquilibriaResult
from hopfscope.analyses.scan.schema import Bifurcation, ScanResult
from hopfscope.figures.drawing.canvas import DASHED, DOTTED, Attributes, Canvas, axis, padded, requested_item
from hopfscope.figures.drawing.text import critical_name, math, number, slot
from hopfscope.figures.tables.table import Column, ResultTable, column, concatenated, species
from hopfscope.models.request import ModelRequest
from hopfscope.spectrum.records import StabilityResult
from hopfscope.states.records import EigenfunctionValues, ProfileValues


def has_listed_profiles(result: EquilibriaResult | StabilityResult) -> bool:
    return any(entry.profile for entry in result.equilibria)


def has_leading_eigenfunction(result: StabilityResult) -> bool:
    return bool(result.leading and result.leading.eigenfunction)


def has_critical_profiles(result: ScanResult) -> bool:
    return any(point.profile for point in result.bifurcations)


def _panels(canvas: Canvas, x: np.ndarray, titles: Sequence[str], lines: Sequence[np.ndarray]) -> None:
    views = [padded(float(line.min()), float(line.max()), 0.08) for line in lines]
    upright = (axis(title, range=view) for title, view in zip(titles, views, strict=True))
    canvas.panels(axis(math("x"), range=[x[0], x[-1]]), *upright)


def _draw_steady(canvas: Canvas, profiles: Sequence[tuple[str, ProfileValues]]) -> None:
    """Profiles by their names in the legend. The one that is analysed stands out."""
    names, theme = canvas.species(profiles[0][1].values), canvas.theme
    lines = [concatenated(profile.values[name] for _, profile in profiles) for name in names]
    _panels(canvas, profiles[0][1].x, [f"{math(name)}*" for name in names], lines)
    for index, (key, profile) in enumerate(profiles):
        look = (
            (theme.ink, 2.4, "solid")
            if key == "analysed"
            else (theme.muted, 1.4, DASHED if key == "saddle" else "solid")
        )
        for panel, name in enumerate(names):
            hover = f"<b>{key}</b><br>{math('x')} = {slot('x')}<br>{math(name)}* = {slot('y')}"
            trace: Attributes = {"kind": "profile", "hover": hover, "legendgroup": key, "meta": {"index": index}}
            canvas.line(profile.x, profile.values[name], *look, panel=panel, **trace)
        if len(profiles) > 1:
            canvas.line_key(key, *look)


def draw_listed_profiles(canvas: Canvas, request: ModelRequest, result: EquilibriaResult | StabilityResult) -> None:
    keys = ["analysed" if e.chosen else "saddle" if e.saddle else "other profile" for e in result.equilibria]
    _draw_steady(canvas, [(key, e.profile) for key, e in zip(keys, result.equilibria, strict=True) if e.profile])


def _draw_eigenfunction(canvas: Canvas, shape: EigenfunctionValues, mode: int) -> None:
    names, colour = canvas.species(shape.re), canvas.theme.mode(mode)
    parts = [{"real part": shape.re[name]} for name in names]
    if any(values.any() for values in shape.im.values()):
        for name, own in zip(names, parts, strict=True):
            own |= {"imaginary part": shape.im[name], "modulus": np.hypot(shape.re[name], shape.im[name])}
    lines = [concatenated([np.zeros(1), *own.values()]) for own in parts]
    _panels(
        canvas, shape.x, [f"eigenfunction, {math(name)}" if len(names) == 1 else math(name) for name in names], lines
    )
    looks = [(colour, 2.2, "solid"), (colour, 1.6, DASHED), (canvas.theme.muted, 1.2, DOTTED)]
    for panel, own in enumerate(parts):
        canvas.rule(panel, y=0)
        for (key, values), look in zip(own.items(), looks, strict=False):
            hover = f"{math('x')} = {slot('x')}<br>{key} = {slot('y')}"
            canvas.line(shape.x, values, *look, kind="eigenfunction", hover=hover, panel=panel, legendgroup=key)
            if len(own) > 1:
                canvas.line_key(key, *look)


def draw_leading_eigenfunction(canvas: Canvas, request: ModelRequest, result: StabilityResult) -> None:
    assert result.leading is not None
    assert result.leading.eigenfunction is not None
    _draw_eigenfunction(canvas, result.leading.eigenfunction, result.leading.mode)


def _chosen_point(canvas: Canvas, result: ScanResult) -> Bifurcation:
    return requested_item(result.bifurcations, canvas.options.point, "point")


def _name_point(canvas: Canvas, result: ScanResult, point: Bifurcation) -> None:
    """In the title of the x axis, since in a narrow figure a heading would run into the legend."""
    name = f"{critical_name(point.type, point.mode)} at {math(result.parameter)} = {number(point.value)}"
    for key, own in canvas.layout.items():
        if key.startswith("xaxis") and (own.get("title") or {}).get("text"):
            own["title"] = own["title"] | {"text": f"{math('x')} ({name})"}


def _draw_nothing(canvas: Canvas) -> None:
    canvas.panels(axis(math("x")), axis(""))
    canvas.message("the answer does not hold it for this point")


def draw_critical_eigenfunction(canvas: Canvas, request: ModelRequest, result: ScanResult) -> None:
    point = _chosen_point(canvas, result)
    if point.eigenfunction:
        _draw_eigenfunction(canvas, point.eigenfunction, point.mode)
    else:
        _draw_nothing(canvas)
    _name_point(canvas, result, point)


def draw_critical_profile(canvas: Canvas, request: ModelRequest, result: ScanResult) -> None:
    point = _chosen_point(canvas, result)
    if point.profile:
        _draw_steady(canvas, [("analysed", point.profile)])
    else:
        _draw_nothing(canvas)
    _name_point(canvas, result, point)


def _stacked(key: str, records: Sequence[ProfileValues | EigenfunctionValues | None], **fields: str) -> list[Column]:
    """A row for each point of each record, with its index. `fields` gives the columns' names for each field."""
    present = [(i, record) for i, record in enumerate(records) if record]
    columns = [
        column(key, concatenated(np.full(len(record.x), i) for i, record in present)),
        column("x", concatenated(record.x for _, record in present)),
    ]
    for field, pattern in fields.items():
        parts = [getattr(record, field) for _, record in present]
        columns += species(
            {name: concatenated(part[name] for part in parts) for name in next(iter(parts), ())}, pattern
        )
    return columns


def listed_profile_table(request: ModelRequest, result: EquilibriaResult | StabilityResult) -> ResultTable:
    return ResultTable("Steady profiles", _stacked("state", [e.profile for e in result.equilibria], values="{}_star"))


def leading_eigenfunction_table(request: ModelRequest, result: StabilityResult) -> ResultTable:
    columns = _stacked("", [result.leading.eigenfunction if result.leading else None], re="{}_re", im="{}_im")
    return ResultTable("The eigenfunction of the rightmost root", columns[1:])


def critical_profile_table(request: ModelRequest, result: ScanResult) -> ResultTable:
    profiles = [point.profile for point in result.bifurcations]
    return ResultTable("The profile at each bifurcation", _stacked("point", profiles, values="{}_star"))


def critical_eigenfunction_table(request: ModelRequest, result: ScanResult) -> ResultTable:
    shapes = [point.eigenfunction for point in result.bifurcations]
    return ResultTable("The critical eigenfunctions", _stacked("point", shapes, re="{}_re", im="{}_im"))

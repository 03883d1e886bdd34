"""The bifurcation diagram, and one solution on it with its roots or multipliers."""

from itertools import pairwise

import numpy as np

from hopfscope.branches.records import Branch, BranchPoint, DiagramRequest, DiagramResult
from hopfscope.core.schema import Range
from hopfscope.domains.rectangle import Rectangle
from hopfscope.figures.drawing.canvas import DASHED, Canvas, axis, padded, requested_item
from hopfscope.figures.drawing.field import SPACE_LABEL, TIME_LABEL, draw_fields
from hopfscope.figures.drawing.lines import styled_stretches, subdivided
from hopfscope.figures.drawing.pictures import Pictures, draw_pictures
from hopfscope.figures.drawing.plane import Path, PlaneAxes
from hopfscope.figures.drawing.text import critical_name, math, number, parameter_title, slot, type_name
from hopfscope.figures.drawing.theme import mix, mode_rank
from hopfscope.figures.drawing.unresolved import hatch_unresolved
from hopfscope.figures.point import draw_half_plane, draw_spectrum

_EVENT_SYMBOLS = {
    "hopf": "circle",
    "turing": "diamond",
    "fold": "square",
    "period-doubling": "triangle-up",
    "torus": "hexagram",
    "branch": "x",
    "pitchfork": "star-triangle-down",
    "drift": "cross",
}
_BEAD_SPACING = 0.05
_BASE_TYPES = ("constant", "profile")
_HELD = 1e-7
"""An extreme that varies by less than this fraction of the other one is held by a boundary condition."""
_STYLES = {True: ("stable", 2.4, "solid"), False: ("unstable", 1.4, DASHED)}


def _name(branch: Branch) -> str:
    if branch.type == "constant":
        return "constant state"
    if branch.type == "profile":
        return "steady profile"
    is_uniform = not (mode_rank(branch.mode) or branch.points[0].solution.chebyshev)
    shape = "uniform" if is_uniform else f"mode {branch.mode}"
    if branch.mixture:
        shape = "modes " + branch.mixture_text.replace("-", "−")
    kind = f"{branch.wave} wave" if branch.wave else "cycle" if branch.type == "orbit" else "pattern"
    return f"{'secondary ' * (branch.origin == 'switch')}{kind}, {shape}{_way(branch, ' ←', '')}"


def _way(branch: Branch, falling: str, otherwise: str) -> str:
    """The first word if a wave sets out toward falling x, and else the second."""
    return falling if next((point.speed for point in branch.points if point.speed), 0.0) < 0 else otherwise


def _bead(branch: Branch) -> str:
    """The symbol along an orbit. That of a travelling wave points its way."""
    if branch.wave == "travelling":
        return _way(branch, "triangle-left", "triangle-right")
    return "star" if branch.wave == "modulated" else "circle"


def _colour(canvas: Canvas, branch: Branch) -> str:
    """That of its mode. A mixture of two modes has the colour halfway between theirs."""
    if branch.mixture:
        first, second = (canvas.theme.mode(part.mode) for part in branch.mixture)
        return mix(first, second, 0.5)
    return canvas.theme.mode(None if branch.type in _BASE_TYPES else branch.mode)


def _heights(branch: Branch, species: str | None) -> dict[str, np.ndarray]:
    """The lines of a branch, by name: the extremes of a species, or without one the period.

    An extreme that a boundary condition holds is left out, as it would hide the trivial profile and its stability.
    """
    if species is None:
        return {"period": np.array([point.period for point in branch.points], dtype=np.float64)}
    highest = np.array([point.max[species] for point in branch.points])
    if branch.type == "constant":
        return {f"{math(species)}*": highest}
    lines = {f"max {math(species)}": highest, f"min {math(species)}": np.array([p.min[species] for p in branch.points])}
    least = _HELD * max(map(np.ptp, lines.values())) if branch.points[0].solution.chebyshev else 0.0
    return {name: line for name, line in lines.items() if np.ptp(line) >= least}


def draw_diagram(canvas: Canvas, request: DiagramRequest, result: DiagramResult) -> None:
    species = canvas.species(result.species)[0] if canvas.options.measure == "extremes" else None
    shown = [
        (index, branch, _heights(branch, species))
        for index, branch in enumerate(result.branches)
        if branch.points
        and (species or branch.type == "orbit")
        and (
            branch.type in _BASE_TYPES or any(map(canvas.shows, [branch.mode, *(part.mode for part in branch.mixture)]))
        )
    ]
    heights = np.concatenate([line for _, _, lines in shown for line in lines.values()] or [np.arange(2.0)])
    view, span = padded(np.nanmin(heights), np.nanmax(heights)), request.vary
    title = f"extremes of {math(species)}" if species else "period"
    canvas.panels(axis(parameter_title(request.file(), result.parameter), span), axis(title, range=view))
    plane = PlaneAxes(span, Range(name="height", start=view[0], end=view[1]), result.parameter, "")
    hatch_unresolved(canvas, result.unresolved, (result.parameter, span.start, span.end), (None, view[0], view[1]))
    if not shown:
        canvas.message("no branches yet" if result.pending else "no periodic orbits in this range")

    is_mixed = any(branch.type == "pattern" or branch.wave for _, branch, _ in shown)
    # The two halves of a pitchfork have the same extremes, so what is stable is drawn last.
    for stable in (False, True):
        for index, branch, lines in shown:
            _draw_branch(canvas, plane, index, branch, lines, stable, is_mixed and branch.type == "orbit")
    for word, width, dash in _STYLES.values() if shown else ():
        canvas.line_key(word, canvas.theme.muted, width, dash)
    for index, branch, lines in reversed(shown):
        _draw_events(canvas, result.parameter, index, branch, lines)


def _draw_branch(
    canvas: Canvas,
    plane: PlaneAxes,
    index: int,
    branch: Branch,
    lines: dict[str, np.ndarray],
    stable: bool,
    beaded: bool,
) -> None:
    """Its stable or its unstable stretches. Where patterns or waves are shown, beads tell the kinds of orbit apart."""
    name, colour, (word, width, dash) = _name(branch), _colour(canvas, branch), _STYLES[stable]
    values = np.array([point.value for point in branch.points])
    bead = _bead(branch)
    size = 5 if bead == "circle" else 8
    canvas.line_key(name, colour, 2.4, marker=canvas.marker(colour, bead, size + 2) if beaded else None)
    for is_stable, stretch in styled_stretches(a.stable and b.stable for a, b in pairwise(branch.points)):
        for measure, heights in lines.items() if is_stable == stable else ():
            # A wave has no period where it comes to rest.
            vertices = np.arange(len(values))[stretch][np.isfinite(heights[stretch])]
            if len(vertices) < 2:
                continue
            points, nearest = subdivided(plane.to_unit(values[vertices], heights[vertices]))
            details = np.column_stack([np.arange(len(values)), values, heights])[vertices][nearest]
            hover = f"<b>{name}</b><br>{word}<br>{math(plane.x_name)} = {slot('customdata[1]')}"
            hover += f"<br>{measure} = {slot('customdata[2]')}"
            pointer = {"kind": "branch", "hover": hover, "meta": {"index": index}, "customdata": details}
            canvas.line(*plane.from_unit(points), colour, width, dash, legendgroup=name, **pointer)
            if beaded:
                path = Path(points)
                beads = plane.from_unit(path.at(path.spaced(1 + int(path.length / _BEAD_SPACING))))
                marker = canvas.marker(colour if stable else canvas.theme.paper, bead, size, colour)
                canvas.markers(*beads, marker, legendgroup=name)


def _draw_events(canvas: Canvas, parameter: str, index: int, branch: Branch, lines: dict[str, np.ndarray]) -> None:
    """A bifurcation of the constant state has its mode's colour, and one of another branch is hollow."""
    theme, events = canvas.theme, branch.events
    if not events:
        return
    edges = [
        theme.mode(event.mode) if event.type in ("hopf", "turing") else _colour(canvas, branch) for event in events
    ]
    fills = [
        edge if event.type in ("hopf", "turing") else theme.paper for event, edge in zip(events, edges, strict=True)
    ]
    text = [
        f"<b>{critical_name(event.name, event.mode)}</b><br>{math(parameter)} = {number(event.value, 8)}"
        for event in events
    ]
    for heights in lines.values():
        canvas.marks(
            [event.value for event in events],
            heights[[event.point for event in events]],
            canvas.marker(fills, [_EVENT_SYMBOLS[event.name] for event in events], 9, edges),
            kind="event",
            hover="%{text}",
            meta={"index": index},
            text=text,
            customdata=np.arange(len(events))[:, None],
            legendgroup=_name(branch),
        )
    for kind in dict.fromkeys(event.name for event in events):
        fill = theme.muted if kind in ("hopf", "turing") else theme.paper
        canvas.marker_key(type_name(kind), canvas.marker(fill, _EVENT_SYMBOLS[kind], 9, theme.muted))


def has_solutions(result: DiagramResult) -> bool:
    return any(branch.points for branch in result.branches)


def _chosen(canvas: Canvas, result: DiagramResult) -> tuple[Branch, BranchPoint]:
    branch = requested_item(result.branches, canvas.options.branch, "branch")
    return branch, requested_item(branch.points, canvas.options.point, "point")


def draw_solution(canvas: Canvas, request: DiagramRequest, result: DiagramResult) -> None:
    """A profile, a field, or two periods of a cycle. `meta` says how to start a run on it."""
    branch, point = _chosen(canvas, result)
    solution, species = point.solution, canvas.species(result.species)
    canvas.layout["meta"] |= {"value": point.value, "initial": solution.initial()}
    stability = "stable" if point.stable else "unstable"
    speed = f", speed {number(point.speed, 4)}" if point.speed else ""
    canvas.heading(f"{_name(branch)}, {stability}, {math(result.parameter)} = {number(point.value)}{speed}")
    highest, in_y = np.max(
        [series.highest_modes for series in (solution.chebyshev or solution.series).values()], axis=0
    )
    if solution.length and solution.width and (highest or in_y):
        sides = (solution.length, highest), (solution.width, in_y)
        x, y = (np.linspace(0, size, int(np.clip(6 * mode, 64, 256)) + 1) for size, mode in sides)
        x += solution.origin
        groups = [Pictures(name, [solution.field(name, x, y)], [""]) for name in species]
        draw_pictures(canvas, Rectangle(solution.length, solution.width, origin=solution.origin), x, y, groups, lines=1)
        return
    x = solution.origin + np.linspace(0, solution.length or 1, int(np.clip(8 * highest, 128, 1024)) + 1)
    t = np.linspace(0, 2 * point.period, 321) if point.period else np.zeros(1)
    if solution.phases and solution.period and not highest:
        t = np.union1d(t, solution.period * np.add.outer([0, 1], solution.phases))
    fields = {name: solution.sample(name, x, t) for name in species}
    if point.period and highest:
        draw_fields(canvas, t, x, fields, (0, t[-1]))
        return
    along, title = (t, TIME_LABEL) if solution.period else (x, SPACE_LABEL)
    curves = {name: values[:, 0] if solution.period else values[0] for name, values in fields.items()}
    across = axis(title, range=[along[0], along[-1]], visible=bool(solution.period or solution.length))
    canvas.panels(across, *(axis(math(name), range=_view(curve), nticks=5) for name, curve in curves.items()))
    for panel, (name, curve) in enumerate(curves.items()):
        canvas.line(
            along,
            curve,
            _colour(canvas, branch),
            2.2,
            kind="solution",
            hover=f"{math(name)} = {slot('y')}",
            panel=panel,
        )


def _view(curve: np.ndarray) -> list[float]:
    return padded(curve.min(), curve.max(), 0.1) if np.ptp(curve) else padded(*sorted([0, 2 * curve[0]]))


def draw_multipliers(canvas: Canvas, request: DiagramRequest, result: DiagramResult) -> None:
    """The Floquet multipliers of a cycle and the unit circle, or the roots of a steady solution or of a wave."""
    _, point = _chosen(canvas, result)
    if not point.roots and not point.multipliers:
        canvas.panels(axis("", visible=False), axis("", visible=False))
        canvas.message("not listed at this point: choose one beside it")
        return
    if point.roots:
        modes = dict.fromkeys(root.mode for root in point.roots)
        draw_half_plane(canvas, [(mode, [root for root in point.roots if root.mode == mode]) for mode in modes])
        return
    theme, angles = canvas.theme, np.linspace(0, 2 * np.pi, 181)
    canvas.panels(axis("Re <i>μ</i>"), axis("Im <i>μ</i>", scaleanchor="x"))
    canvas.line(np.cos(angles), np.sin(angles), theme.muted, 1, fill="toself", fillcolor=theme.tint(theme.stable, 0.6))
    draw_spectrum(canvas, [(multiplier.mode, multiplier) for multiplier in point.multipliers], "<i>μ</i>")
    if point.trivial_multiplier is not None:
        marker = canvas.marker(theme.ink, "x-thin", 8, theme.ink)
        canvas.markers([point.trivial_multiplier], [0], marker, kind="root", hover=f"trivial multiplier {slot('x', 9)}")
        canvas.marker_key("trivial", marker)

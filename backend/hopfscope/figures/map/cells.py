"""The cells of a map, as one heatmap for each verdict, since a heatmap's hover text cannot depend on its value."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.schema import MapResult
from hopfscope.core.schema import Integers
from hopfscope.domains.domain import ModeLabel
from hopfscope.figures.drawing.canvas import Attributes, Canvas
from hopfscope.figures.drawing.plane import PlaneAxes
from hopfscope.figures.drawing.theme import mix, mode_rank, steps

_MOST_CELLS_ACROSS = 1001
_MOST_LEVELS = 7


def draw_cells(canvas: Canvas, plane: PlaneAxes, result: MapResult) -> None:
    theme = canvas.theme
    rows, columns = (slice(None, None, -(-len(axis) // _MOST_CELLS_ACROSS)) for axis in (result.y, result.x))
    x, y = result.x[columns], result.y[rows]
    verdict, counts, modes = (
        cells[rows, columns] for cells in (result.verdict, result.unstable_roots, result.leading_mode)
    )
    where = {name: verdict == index for index, name in enumerate(result.verdicts)}
    nowhere = np.zeros(verdict.shape, dtype=bool)
    unstable = where.get("unstable", nowhere)
    counted = unstable & (counts >= 0)
    # Where the modes' colours fill the unstable cells, none may be taken for stability.
    calm = theme.paper if canvas.options.cells == "mode" else theme.stable
    if where.get("stable", nowhere).any():
        canvas.area_key("stable", calm)

    # The counted cells need no gaps, which keeps them in small integers: the layers above cover the rest.
    if counted.any():
        counts, modes = np.where(counted, counts, 0), np.where(counted, modes, 0)
        has_modes = bool(modes.min() >= 0)
        hover = "<b>unstable</b><br>unstable roots: %{customdata[0]}"
        labels = result.mode_labels or range(modes.max() + 1)
        slots = "(%{customdata[1]}, %{customdata[2]})" if result.mode_labels else "%{customdata[1]}"
        hover += f"<br>leading mode: {slots}" if has_modes else ""
        shading = _shading(canvas, counts, modes if has_modes else None, labels, counted)
        shown = np.maximum(modes, 0)
        details = np.dstack([counts, np.array(labels)[shown] if result.mode_labels else shown])
        canvas.add("cells", f"{hover}<br>{plane.hover(4)}", type="heatmap", x=x, y=y, customdata=details, **shading)

    layers = [
        ("stable", where.get("stable", nowhere), calm),
        ("marginal", where.get("marginal", nowhere), mix(theme.stable, theme.muted, 0.35)),
        ("unstable, no finite count", unstable & ~counted, theme.infinite),
        ("ill-posed", where.get("ill-posed", nowhere), theme.ill_posed),
        ("no steady state", where.get("absent", nowhere), theme.absent),
        ("not yet computed", where.get("pending", nowhere), theme.grid),
    ]
    covered = np.logical_or.reduce([counted, *(mask for _, mask, _ in layers)])
    for name, mask, colour in [*layers, ("unresolved", ~covered, theme.tint(theme.warning))]:
        if mask.any():
            box = _extent(mask.any(axis=1)), _extent(mask.any(axis=0))
            canvas.add(
                "cells",
                f"<b>{name}</b><br>{plane.hover(4)}",
                type="heatmap",
                x=x[box[1]],
                y=y[box[0]],
                z=np.where(mask[box], np.float32(0), np.float32("nan")),
                hoverongaps=False,
                showscale=False,
                **steps([colour]),
            )
            if mask.mean() > 0.002:
                canvas.area_key(name, colour)


def _extent(present: NDArray[np.bool_]) -> slice:
    """From the first to the last, and one beyond: a heatmap needs two centres to know the size of a cell."""
    indices = np.flatnonzero(present)
    return slice(max(indices[0] - 1, 0), indices[-1] + 2)


def _shading(
    canvas: Canvas, counts: Integers, modes: Integers | None, labels: Sequence[ModeLabel], counted: NDArray[np.bool_]
) -> Attributes:
    theme = canvas.theme
    if canvas.options.cells == "count":
        most, levels = int(counts.max()), np.unique(counts[counted])
        shading = {
            "z": counts,
            "colorscale": [[0, theme.unstable], [1, theme.most_unstable]],
            "zmin": 0,
            "zmax": max(most, 6),
        }
        if len(levels) > _MOST_LEVELS:
            bar = {"title": {"text": "unstable roots", "side": "right"}, "thickness": 12, "outlinewidth": 0}
            return shading | {"colorbar": bar}
        for level in levels:
            name = f"{level} unstable root{'s' * int(level > 1)}" if level == levels[0] else str(level)
            canvas.area_key(name, mix(theme.unstable, theme.most_unstable, level / max(most, 6)))
        return shading | {"showscale": False}
    if canvas.options.cells == "mode" and modes is not None:
        leading = [labels[mode] for mode in np.unique(modes[counted])]
        for mode in leading if len(leading) <= len(theme.modes) else ():
            canvas.area_key(f"mode {mode} leads", theme.tint(theme.mode(mode), 0.3))
        colours = [theme.tint(colour, 0.3) for colour in theme.modes]
        ranks = np.array([mode_rank(label) % len(colours) for label in labels], dtype=modes.dtype)
        return {"z": ranks[modes], "showscale": False, **steps(colours)}
    canvas.area_key("unstable", theme.unstable)
    return {"z": np.zeros_like(counts), "showscale": False, **steps([theme.unstable])}

"""The cells of a map, as one heatmap for each verdict, since a heatmap's hover text cannot depend on its value."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Integers
from hopfscope.figures.drawing.canvas import Attributes, Canvas
from hopfscope.figures.drawing.theme import mix, steps
from hopfscope.figures.map.plane import Plane
from hopfscope.linear.map.types import MapResult

_MOST_CELLS_ACROSS = 1001


def draw_cells(canvas: Canvas, plane: Plane, result: MapResult) -> None:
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
    if where.get("stable", nowhere).any():
        canvas.area_key("stable", theme.stable)

    # The counted cells need no gaps, which keeps them in small integers: the layers above cover the rest.
    if counted.any():
        counts, modes = np.where(counted, counts, 0), np.where(counted, modes, 0)
        has_modes = bool(modes.min() >= 0)
        hover = "<b>unstable</b><br>unstable roots: %{customdata[0]}"
        hover += "<br>leading mode: %{customdata[1]}" if has_modes else ""
        shading = _shading(canvas, counts, modes if has_modes else None, counted)
        details = np.stack([counts, np.maximum(modes, 0)], axis=-1)
        canvas.add("cells", f"{hover}<br>{plane.hover(4)}", type="heatmap", x=x, y=y, customdata=details, **shading)

    layers = [
        ("stable", where.get("stable", nowhere), theme.stable),
        ("marginal", where.get("marginal", nowhere), mix(theme.stable, theme.muted, 0.35)),
        ("unstable, no finite count", unstable & ~counted, theme.infinite),
        ("ill-posed", where.get("ill-posed", nowhere), theme.ill_posed),
        ("no steady state", where.get("absent", nowhere), theme.absent),
        ("not yet computed", where.get("pending", nowhere), theme.paper),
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
            if mask.mean() > 0.002 and colour != theme.paper:
                canvas.area_key(name, colour)


def _extent(present: NDArray[np.bool_]) -> slice:
    """From the first to the last, and one beyond: a heatmap needs two centres to know the size of a cell."""
    indices = np.flatnonzero(present)
    return slice(max(indices[0] - 1, 0), indices[-1] + 2)


def _shading(canvas: Canvas, counts: Integers, modes: Integers | None, counted: NDArray[np.bool_]) -> Attributes:
    theme = canvas.theme
    if canvas.options.cells == "count":
        most = int(counts.max())
        ticks: dict[str, Any] = {"dtick": 1 if (counts % 2).any() else 2} if most <= 12 else {}
        bar = {"title": {"text": "unstable roots", "side": "right"}, "thickness": 12, "outlinewidth": 0, **ticks}
        scale = [[0, theme.unstable], [1, theme.most_unstable]]
        return {"z": counts, "colorscale": scale, "zmin": 0, "zmax": max(most, 1), "colorbar": bar}
    if canvas.options.cells == "mode" and modes is not None:
        leading = np.unique(modes[counted])
        for mode in leading if len(leading) <= len(theme.modes) else ():
            canvas.area_key(f"mode {mode} leads", theme.tint(theme.mode(mode), 0.42))
        colours = [theme.tint(colour, 0.42) for colour in theme.modes]
        return {"z": modes % len(colours), "showscale": False, **steps(colours)}
    canvas.area_key("unstable", theme.unstable)
    return {"z": np.zeros_like(counts), "showscale": False, **steps([theme.unstable])}

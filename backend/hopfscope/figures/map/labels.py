"""Names beside curves, each where it is in nobody's way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.figures.drawing.canvas import Canvas
from hopfscope.figures.map.plane import Path, Plane

_GRID = 40
_CANDIDATES = 11
_OFFSET = 0.024
_APART = 0.05
_MOST_LABELS = 40
_POSITIONS = [
    *("middle right", "top right", "top center", "top left"),
    *("middle left", "bottom left", "bottom center", "bottom right"),
]


class Label(NamedTuple):
    path: Path
    text: str
    colour: str
    on_boundary: bool


def _squares(points: Floats) -> tuple[np.ndarray, ...]:
    return tuple(np.clip((points * _GRID).astype(int), 0, _GRID - 1).T)


def _crowding(labels: Sequence[Label]) -> Floats:
    """How much line runs through each square of a coarse grid and its neighbours."""
    ink = np.zeros((_GRID + 2, _GRID + 2))
    points = np.concatenate(
        [label.path.at(label.path.spaced(1 + int(2 * _GRID * label.path.length))) for label in labels]
    )
    np.add.at(ink[1:-1, 1:-1], _squares(points), 1)
    return ink[1:-1, 1:-1] + sum(ink[i : i + _GRID, j : j + _GRID] for i in range(3) for j in range(3))


def draw_labels(canvas: Canvas, plane: Plane, labels: Sequence[Label], obstacles: Floats) -> None:
    """Each label stands on the right of its curve, the stable side. The boundary chooses first, then long curves."""
    if not labels:
        return
    crowding = _crowding(labels)
    taken = obstacles
    placed: list[tuple[Label, Floats, str]] = []
    off_centre = np.abs(np.linspace(-1, 1, _CANDIDATES))
    for label in sorted(labels, key=lambda label: (not label.on_boundary, -label.path.length))[:_MOST_LABELS]:
        if label.path.length < (0.02 if label.on_boundary else 0.08):
            continue
        arc = label.path.spaced(_CANDIDATES)
        anchors, normals = label.path.at(arc), label.path.tangents(arc)[:, ::-1] * [1, -1]
        centres = anchors + _OFFSET * normals
        clearance = np.linalg.norm(centres[:, None] - taken, axis=2).min(axis=1, initial=1.0)
        free = (clearance > (0.5 if label.on_boundary else 1) * _APART) & (np.abs(centres - 0.5).max(axis=1) < 0.475)
        if free.any():
            cost = crowding[_squares(centres)] + (12 if label.on_boundary else 3) * off_centre
            best = int(np.argmin(np.where(free, cost, np.inf)))
            octant = round(float(np.arctan2(normals[best, 1], normals[best, 0])) / (np.pi / 4)) % 8
            placed.append((label, anchors[best] + 0.006 * normals[best], _POSITIONS[octant]))
            taken = np.vstack([taken, centres[best]])
    if placed:
        x, y = plane.from_unit(np.array([anchor for _, anchor, _ in placed]))
        canvas.add(
            x=x,
            y=y,
            mode="text",
            text=[f"<b>{label.text}</b>" if label.on_boundary else label.text for label, _, _ in placed],
            textposition=[position for _, _, position in placed],
            textfont={
                "color": [label.colour for label, _, _ in placed],
                "size": [14 if label.on_boundary else 12 for label, _, _ in placed],
            },
        )

"""Names beside curves, each where it is in nobody's way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.figures.drawing.canvas import Canvas
from hopfscope.figures.drawing.plane import Path, PlaneAxes

_GRID = 40
_CANDIDATES = 11
_OFFSET = 0.024
_LETTER = 0.009
_APART = 0.05
_CROWDED = 9
"""More line than a label's own curve puts near it."""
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


def _letters(label: Label, centres: Floats, normals: Floats) -> Floats:
    """[candidate, letter, coordinate]: roughly where the letters fall. A word grows away from its curve."""
    word, _, subscript = label.text.partition("<sub>")
    reach = _LETTER * (len(subscript) / 3 if "," in subscript else 0 if subscript else len(word) / 2)
    shifts = reach * (np.linspace(-1, 1, 3 if reach else 1) + np.rint(1.3 * normals[:, :1]))
    return centres[:, None] + shifts[..., None] * [1, 0]


def draw_labels(canvas: Canvas, plane: PlaneAxes, labels: Sequence[Label], obstacles: Floats) -> None:
    """The boundary chooses first, and is labelled on its stable side; then the other curves, longest first."""
    if not labels:
        return
    crowding = _crowding(labels)
    taken = obstacles
    placed: list[tuple[Label, Floats, str]] = []
    off_centre = np.tile(np.abs(np.linspace(-1, 1, _CANDIDATES)), 2)
    sides = np.repeat([[1, -1], [-1, 1]], _CANDIDATES, axis=0)
    for label in sorted(labels, key=lambda label: (not label.on_boundary, -label.path.length))[:_MOST_LABELS]:
        if label.path.length < (0.02 if label.on_boundary else 0.08):
            continue
        arc = np.tile(label.path.spaced(_CANDIDATES), 2)
        anchors, normals = label.path.at(arc), label.path.tangents(arc)[:, ::-1] * sides
        letters = _letters(label, anchors + _OFFSET * normals, normals)
        clearance = np.linalg.norm(letters[:, :, None] - taken, axis=3).min(axis=(1, 2), initial=1.0)
        crowd = crowding[_squares(letters.reshape(-1, 2))].reshape(len(arc), -1).max(axis=1)
        free = (clearance > (0.7 if label.on_boundary else 1) * _APART) & (
            np.abs(letters - 0.5).max(axis=(1, 2)) < 0.475
        )
        if label.on_boundary:
            free[_CANDIDATES:] = False
        else:
            is_repeated = any(other.text == label.text for other, _, _ in placed)
            free &= crowd <= (_CROWDED if is_repeated else 2 * _CROWDED)
        if free.any():
            best = int(np.argmin(np.where(free, crowd + (12 if label.on_boundary else 2) * off_centre, np.inf)))
            octant = round(float(np.arctan2(normals[best, 1], normals[best, 0])) / (np.pi / 4)) % 8
            placed.append((label, anchors[best] + 0.006 * normals[best], _POSITIONS[octant]))
            taken = np.vstack([taken, letters[best]])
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

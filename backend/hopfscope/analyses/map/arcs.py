"""The arcs that a map draws. They are the stretches of a traced curve that belong to the map's own state, directed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.geometry import (
    OMEGA,
    PLACE,
    SAG,
    arclengths,
    extents,
    headings_of,
    lies_on_the_border,
    planar_lengths,
    unit_vectors,
)
from hopfscope.analyses.map.plane import MapPlane
from hopfscope.analyses.map.schema import CurveType
from hopfscope.core.schema import Floats, Integers
from hopfscope.core.work import Work
from hopfscope.critical.arclength import CurveEnd
from hopfscope.critical.changes import Brackets, narrowed, runs_of
from hopfscope.critical.constraints import ConstraintKind
from hopfscope.critical.defining_system import DefiningSystem
from hopfscope.critical.eigenvectors import critical_vectors
from hopfscope.critical.solution_curve import SolutionCurve
from hopfscope.spectrum.blocks import Block, strongest_mode

Labeller = Callable[[Floats, Floats], np.ndarray]
"""A function from points on a curve and its heading at each to a label for each."""

_PARTS, _ROUNDS, _SHARP = 12, 5, 3e-6
"""A change of label is located to this distance. Many parts in each round need few calls of the labeller."""
_FLICKER = 1e-3
"""A label that holds for less than this length, between two stretches of one other label, is taken for noise."""
_SPECK = 2e-5
"""Anything smaller than this fraction of the map is too small to draw."""
_MOST_PIECES = 30
"""More pieces of one curve are rounding errors. The counts there then stay unexplained, which is reported."""
_ROOT = 1e-4
"""The reduced determinant is of order 1, and at a root it is far below this."""


@dataclass(frozen=True, eq=False)
class Arc:
    """It is directed with the unstable side, or the side without the state, on the left."""

    type: CurveType
    block: Block
    mode: int
    change: int
    """The roots gained from right to left, which is 0 where the state ends or the map changes to another branch."""
    system: DefiningSystem
    points: Floats

    @property
    def is_crossing(self) -> bool:
        """Whether a root crosses while the steady equations stay regular."""
        return self.type in ("hopf", "turing")

    @property
    def is_extinction(self) -> bool:
        return self.system.kind == ConstraintKind.HELD


def sharpen_labels(
    system: DefiningSystem, points: Floats, labels: np.ndarray, label: Labeller, work: Work, fixed: Any = False
) -> tuple[Floats, np.ndarray]:
    """The vertices and their labels, with two close ones around each change of label that is at no `fixed` vertex."""

    def subdivide(starts: Floats, ends: Floats) -> tuple[Floats, np.ndarray]:
        inner, headings = system.subdivided(starts, ends, _PARTS, work), unit_vectors(ends - starts)
        return inner, label(np.concatenate(inner), headings.repeat(_PARTS - 1, axis=0)).reshape(len(inner), -1)

    fixed = np.broadcast_to(fixed, len(points))
    steps = np.flatnonzero((labels[1:] != labels[:-1]) & ~fixed[1:] & ~fixed[:-1])
    if not len(steps):
        return points, labels
    pairs = np.column_stack([steps, steps + 1])
    found = narrowed(Brackets(points[pairs], labels[pairs], steps), planar_lengths, subdivide, _SHARP, _ROUNDS)
    ends, at = np.concatenate(found.points), found.origins.repeat(2) + 1
    is_new = np.all(
        [(ends != other).any(axis=1) for other in (points[at - 1], points[at], np.roll(ends, 1, 0))], axis=0
    )
    at = at[is_new]
    return np.insert(points, at, ends[is_new], axis=0), np.insert(labels, at, found.labels.ravel()[is_new])


def _without_specks(points: Floats) -> Floats:
    """Drop the vertices that crowd together where a curve ends, but keep both ends."""
    lengths = arclengths(points)
    kept = (np.diff(lengths // SAG, prepend=0) > 0) & (lengths > _SPECK) & (lengths < lengths[-1] - _SPECK)
    kept[[0, -1]] = True
    return points[kept]


def _without_flicker(points: Floats, labels: np.ndarray) -> np.ndarray:
    lengths, labels = arclengths(points), labels.copy()
    for _, start, end in runs_of(labels)[1:-1]:
        if labels[start - 1] == labels[end] and lengths[end] - lengths[start - 1] < _FLICKER:
            labels[start:end] = labels[end]
    return labels


def pieces_of(points: Floats, labels: np.ndarray, is_closed: bool = False) -> list[tuple[int, Floats]]:
    """The stretches of one label other than 0, without those that are too short to see or lie on the border."""
    pieces = [(label, points[start:end]) for label, start, end in runs_of(labels)]
    if is_closed and len(pieces) > 1 and pieces[0][0] == pieces[-1][0]:
        pieces[0] = (pieces[0][0], np.concatenate([pieces.pop()[1], pieces[0][1][1:]]))
    return [
        (label, _without_specks(piece))
        for label, piece in pieces
        if label and extents(piece).max() > _SPECK and not lies_on_the_border(piece)
    ]


def directed_pieces(
    curve: SolutionCurve, classify: Callable[[Floats, Floats], tuple[np.ndarray, Any]], work: Work
) -> list[tuple[int, Floats]]:
    """The stretches of a curve, each with its class, the longest first.

    From points and headings, `classify` gives a direction and a class for each. The direction is 1 to keep the curve
    as it is, −1 to reverse it, and 0 to leave it out. The class is any whole number from 0 up.
    """

    def label(points: Floats, headings: Floats) -> Integers:
        directions, classes = classify(points, headings)
        return np.asarray(directions * (classes + 1))

    points = _without_specks(curve.points)
    labels = _without_flicker(points, label(points, headings_of(points)))
    pieces = pieces_of(*sharpen_labels(curve.system, points, labels, label, work), curve.ends[1] == CurveEnd.CLOSED)
    pieces.sort(key=lambda piece: -arclengths(piece[1])[-1])
    return [(abs(code) - 1, piece[:: np.sign(code)]) for code, piece in pieces[:_MOST_PIECES]]


def signs(is_positive: NDArray[np.bool_]) -> Integers:
    return np.where(is_positive, 1, -1)


def _unstable_side(system: DefiningSystem, points: Floats, headings: Floats) -> Integers:
    """1 where the critical root is unstable on the left of the heading, and −1 where it is so on the right.

    It is 0 where there is no root, because along a kink the determinant leaps across zero and Newton's steps end there.

    With the state eliminated, the Jacobian bordered by the heading has the determinant det J · (g_n × g_ω), where n
    is the left normal. For a pair d Re λ/dn has the sign of −g_n × g_ω, and for a real root that of −g_n/g′.
    """
    n, (residuals, jacobians) = system.species, map(np.nan_to_num, system.linearised(points))
    border = np.zeros_like(points)
    border[PLACE] = headings
    bordered, steady = np.hstack([jacobians, border[:, None]]), jacobians[:, :n, system.free : system.free + n]
    sign = -np.linalg.slogdet(bordered)[0] * np.linalg.slogdet(steady)[0]
    if system.kind != ConstraintKind.HOPF:
        sign *= np.sign(system.slopes_at_zero(points))
    return np.asarray(signs(sign > 0) * (np.abs(residuals[:, n:]).max(axis=1) < _ROOT))


def crossing_arcs(plane: MapPlane, block: Block, curve: SolutionCurve, is_shown: bool = True) -> list[Arc]:
    """The arcs of a curve on which a root crosses. It is cut where the unstable side or the strongest mode changes.

    They are those on the map's own state if it `is_shown`, and otherwise the rest.
    """
    oscillates = curve.system.kind == ConstraintKind.HOPF
    is_double = not oscillates and plane.family.drifts(block)

    def classify(points: Floats, headings: Floats) -> tuple[Integers, Any]:
        is_kept = plane.shows(points) if is_shown else ~plane.shows(points) & plane.is_counted(points)
        directions = is_kept * _unstable_side(curve.system, points, headings)
        if is_double:
            directions *= plane.family.rests_at(points, block)
        if len(block) == 1:
            return directions, block[0]
        return directions, strongest_mode(
            block, critical_vectors(plane.family, block, points, points[OMEGA] * oscillates)
        )

    return [
        Arc("hopf" if oscillates else "turing", block, mode, 2 if oscillates or is_double else 1, curve.system, points)
        for mode, points in directed_pieces(curve, classify, plane.work)
    ]

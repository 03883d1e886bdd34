"""Which stretches of a map's curves bound the stable region: those with no unstable root just to their right."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.linear.critical.track import between
from hopfscope.linear.map.arcs import Arc, beside, directions, sharpen_labels, state_beside
from hopfscope.linear.map.meetings import Meeting
from hopfscope.linear.map.plane import Plane

_BESIDE = 2e-7
_SHALLOW = 4
"""A stable sliver may pass between the nodes, so a curve is tried wherever a node near it has at most this count."""


@dataclass(frozen=True)
class Outline:
    """An arc with its meeting points among its vertices."""

    points: Floats
    on_boundary: NDArray[np.bool_]


def _with_meetings(plane: Plane, arc: Arc, stops: list[tuple[float, Floats]]) -> tuple[Floats, NDArray[np.bool_]]:
    """The vertices with the meeting points, and which are *joints*: those, and the two ends.

    There is an ordinary vertex between any two joints, which speaks for the stretch between them.
    """
    along = np.concatenate([np.arange(len(arc.points)), [place for place, _ in stops]])
    points = np.vstack([arc.points, *(point for _, point in stops)])
    joints = np.arange(len(points)) >= len(arc.points) - 1
    joints[0] = True
    order = np.argsort(along, kind="stable")
    points, joints = points[order], joints[order]
    # An ordinary vertex next to a joint would be on the other curve too, for all that a count can tell.
    close = np.hypot(*np.diff(points[:, :2], axis=0).T) < 100 * _BESIDE
    crowded = ~joints & (np.append(close & joints[1:], False) | np.append(False, close & joints[:-1]))
    points, joints = points[~crowded], joints[~crowded]
    bare = np.flatnonzero(joints[1:] & joints[:-1])
    if len(bare):
        middles, _ = between(arc.equations, points[bare], points[bare + 1], np.array([0.5]), plane.work)
        points, joints = np.insert(points, bare + 1, middles[:, 0], axis=0), np.insert(joints, bare + 1, False)
    return points, joints


def _witnesses(plane: Plane, arc: Arc, points: Floats, headings: Floats) -> Floats:
    """The points whose stability decides for these."""
    if not arc.change:
        return state_beside(plane, points, headings)
    return plane.points(beside(points, headings, _BESIDE))


def _bounds(plane: Plane, arc: Arc, points: Floats, headings: Floats) -> NDArray[np.bool_]:
    return plane.is_stable(_witnesses(plane, arc, points, headings))


def outlines(plane: Plane, arcs: list[Arc], meetings: list[Meeting]) -> list[Outline]:
    stops: list[list[tuple[float, Floats]]] = [[] for _ in arcs]
    for meeting in meetings:
        for side, index in enumerate(meeting.arcs):
            stops[index].append((meeting.along[side], meeting.on(side)))
    lines = [_with_meetings(plane, arc, own) for arc, own in zip(arcs, stops, strict=True)]
    tried = [np.flatnonzero(~joints & (plane.depths(points) <= _SHALLOW)) for points, joints in lines]
    witnesses = [
        _witnesses(plane, arc, points[vertices], directions(points)[vertices])
        for arc, (points, _), vertices in zip(arcs, lines, tried, strict=True)
        if len(vertices)
    ]
    stable = plane.is_stable(np.concatenate(witnesses)) if witnesses else np.zeros(0, dtype=np.bool_)
    verdicts = np.split(stable, np.cumsum([len(vertices) for vertices in tried]))
    done = []
    for arc, (points, joints), vertices, verdict in zip(arcs, lines, tried, verdicts, strict=False):
        flags = np.zeros(len(points), dtype=np.bool_)
        flags[vertices] = verdict
        flags |= joints & (np.append(flags[1:], False) | np.append(False, flags[:-1]))
        # The boundary may also leave a curve where it meets a wall, an edge, or the end of another.
        done.append(Outline(*sharpen_labels(plane, arc.equations, points, flags, partial(_bounds, plane, arc), joints)))
    return done

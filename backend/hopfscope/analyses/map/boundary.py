"""The stretches of a map's curves that bound the stable region, which have no unstable root just to their right."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.arcs import Arc, sharpen_labels
from hopfscope.analyses.map.geometry import ExactCurve, chord_lengths, headings_of, places_to_the_right
from hopfscope.analyses.map.meetings import Meeting
from hopfscope.analyses.map.plane import MapPlane
from hopfscope.analyses.map.steady_curves import distance_from_a_crossing, sides_of
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.critical.changes import next_to
from hopfscope.critical.singular import singularity
from hopfscope.numerics.tolerances import COINCIDENT

_BESIDE = 2e-7
"""Roots are counted this far from a curve, which is beyond the error of its points and leaves little room between."""
_ALONG_THE_NULL_VECTOR = 1e-5
"""This step from a fold moves the zero root clear of rounding, and no other root noticeably."""
_LOST = 1e-2
"""If the map's state beside a curve differs from the curve's by this fraction, the field has lost it there."""


def with_joints(
    curve: ExactCurve, vertices: Floats, meetings: list[tuple[float, Floats]], work: Work
) -> tuple[Floats, NDArray[np.bool_]]:
    """The vertices with the meeting points put in at their positions, and which are *joints*: those, and the ends.

    There is an ordinary vertex between any two joints, which speaks for the stretch between them. Only where three
    curves meet in one point do the joints follow each other.
    """
    order = np.argsort([*range(len(vertices)), *(position for position, _ in meetings)], kind="stable")
    points = np.vstack([vertices, *(point for _, point in meetings)])[order]
    is_joint = (order == 0) | (order >= len(vertices) - 1)
    # An ordinary vertex next to a joint would be on the other curve too, for all that a count can tell.
    is_short = chord_lengths(points) < 100 * _BESIDE
    kept = is_joint | ~(np.append(is_short & is_joint[1:], False) | np.append(False, is_short & is_joint[:-1]))
    points, is_joint = points[kept], is_joint[kept]
    is_bare = is_joint[1:] & is_joint[:-1]
    is_bare[1:-1] &= chord_lengths(points)[1:-1] > COINCIDENT
    if len(bare := np.flatnonzero(is_bare)):
        middles = curve.subdivided(points[bare], points[bare + 1], 2, work)[:, 0]
        points, is_joint = np.insert(points, bare + 1, middles, axis=0), np.insert(is_joint, bare + 1, False)
    return points, is_joint


def _is_stable_beside(plane: MapPlane, points: Floats, headings: Floats) -> NDArray[np.bool_]:
    """Whether the state just to the right is stable. Where the field has lost it, the curve's own stands in."""
    nearby = plane.points(places_to_the_right(points, headings, _BESIDE))
    is_kept = plane.gaps(points, nearby) <= _LOST
    return plane.is_stable(np.where(is_kept[:, None], nearby, points[:, : nearby.shape[1]]))


def _is_stable_at_a_fold(plane: MapPlane, arc: Arc, points: Floats, own: Floats) -> NDArray[np.bool_]:
    """Whether the branch that leaves each fold toward the points `own` is stable."""
    family, sizes, moved = plane.family, arc.system.sizes, points.copy()
    null = singularity(family, points, sizes).right
    toward = np.sign((null * (family.states(own) - family.states(points)) / sizes**2).sum(axis=1))
    moved[:, family.state_columns] += _ALONG_THE_NULL_VECTOR * toward[:, None] * null
    return plane.is_stable(moved)


def _bounds(plane: MapPlane, arc: Arc, points: Floats, headings: Floats) -> NDArray[np.bool_]:
    """Whether these points of an arc are on the boundary. Where the state changes, either side may be stable."""
    if arc.is_crossing:
        return _is_stable_beside(plane, points, headings)
    if arc.type == "transcritical" and not arc.is_extinction:
        left, right, _ = sides_of(plane, points, headings, distance_from_a_crossing(arc.system))
        return np.asarray(plane.is_stable(left) != plane.is_stable(right))
    left, right, ends_here = sides_of(plane, points, headings)
    is_stable = _is_stable_at_a_fold(plane, arc, points, right) if arc.type == "fold" else plane.is_stable(right)
    return np.asarray(ends_here & (is_stable != plane.is_stable(left)))


def _bounds_of_all(plane: MapPlane, arcs: list[Arc], tried: list[tuple[Floats, Floats]]) -> list[NDArray[np.bool_]]:
    """`_bounds` for each arc at its points and headings. The Hopf and Turing arcs are many, and go in one count."""
    batch = [pair for arc, pair in zip(arcs, tried, strict=True) if arc.is_crossing]
    together = _is_stable_beside(plane, *map(np.concatenate, zip(*batch, strict=True))) if batch else np.empty(0, bool)
    parts = iter(np.split(together, np.cumsum([len(points) for points, _ in batch], dtype=np.int64)))
    return [
        next(parts) if arc.is_crossing else _bounds(plane, arc, *pair) for arc, pair in zip(arcs, tried, strict=True)
    ]


def mark_boundary(plane: MapPlane, arcs: list[Arc], meetings: list[Meeting]) -> list[tuple[Arc, NDArray[np.bool_]]]:
    """Each arc with its meeting points among its vertices, and which of those vertices are on the boundary."""
    on_arcs: list[list[tuple[float, Floats]]] = [[] for _ in arcs]
    for meeting in meetings:
        for index, position, point in zip(meeting.arcs, meeting.positions, meeting.points, strict=True):
            on_arcs[index].append((position, point))
    lines = [with_joints(arc.system, arc.points, own, plane.work) for arc, own in zip(arcs, on_arcs, strict=True)]
    shallow = plane.shallow_depth(arc.block for arc in arcs)
    tried = [~is_joint & (plane.depths(points) <= shallow) for points, is_joint in lines]
    probes = [(points[chosen], headings_of(points)[chosen]) for (points, _), chosen in zip(lines, tried, strict=True)]
    marked, verdicts = [], _bounds_of_all(plane, arcs, probes)
    for arc, (points, is_joint), flags, found in zip(arcs, lines, tried, verdicts, strict=True):
        flags[flags] = found
        while (joining := is_joint & ~flags & next_to(flags)).any():
            flags |= joining
        # The boundary may also leave a curve where it meets a limit curve, an edge, or the end of another.
        points, flags = sharpen_labels(arc.system, points, flags, partial(_bounds, plane, arc), plane.work, is_joint)
        marked.append((replace(arc, points=points), flags))
    return marked

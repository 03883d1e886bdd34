"""Polylines in the plane of a map.

A *place* is a pair of fractions of the two axes. A point of a curve is its place, then its state, and then its ω.
"""

from typing import Protocol

import numpy as np
import shapely
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.numerics.tolerances import TINY

PLACE, OMEGA = np.s_[..., :2], np.s_[..., -1]
"""These index the place and the frequency of points[..., :]."""

SAG = 5e-5
"""The chords of a curve may stray from it by this fraction of the map, which is far below a pixel."""
NEAR_A_CHORD = 4 * SAG
"""The chords of two polylines along one curve are no further apart than this, with a margin of two."""
_ON_THE_BORDER = 1e-6
"""A curve ends about this far from a border that it only creeps toward."""


class ExactCurve(Protocol):
    """What gives the points of a curve between the vertices of its polyline, about a constant state or a profile."""

    def subdivided(self, starts: Floats, ends: Floats, parts: int, work: Work) -> Floats:
        """The inner points[arc, :, :] that divide each arc into this many parts."""


def planar_lengths(chords: Floats) -> Floats:
    return np.hypot(chords[..., 0], chords[..., 1])


def chord_lengths(points: Floats) -> Floats:
    return planar_lengths(np.diff(points[PLACE], axis=-2))


def arclengths(points: Floats) -> Floats:
    """The length of a polyline up to each vertex."""
    return np.concatenate([[0], np.cumsum(chord_lengths(points))])


def extents(points: Floats) -> Floats:
    """The width and the height of the box around the points."""
    return np.asarray(np.ptp(points[PLACE], axis=0))


def unit_vectors(chords: Floats) -> Floats:
    return chords[PLACE] / (planar_lengths(chords)[..., None] + TINY)


def headings_of(points: Floats) -> Floats:
    """Unit vectors along a polyline, at its vertices."""
    chords = unit_vectors(np.diff(points, axis=0))
    return unit_vectors(np.concatenate([chords[:1], chords[:-1] + chords[1:], chords[-1:]]))


def rightward(headings: Floats) -> Floats:
    return headings[:, ::-1] * [1, -1]


def places_to_the_right(points: Floats, headings: Floats, distance: float) -> Floats:
    """The places at this distance from the points, kept within the map. A negative distance leads to the left."""
    return (points[PLACE] + distance * rightward(headings)).clip(0, 1)


def border_distances(points: Floats) -> Floats:
    return np.asarray(np.minimum(points[PLACE], 1 - points[PLACE]).min(axis=-1))


def lies_on_the_border(points: Floats) -> bool:
    return bool((border_distances((points[1:] + points[:-1]) / 2) < _ON_THE_BORDER).all())


def is_near(polyline: Floats, points: Floats) -> NDArray[np.bool_]:
    """Which of points[..., :] have a place on the curve, for all that its polyline can tell."""
    distances = shapely.distance(shapely.LineString(polyline[PLACE]), shapely.points(points[PLACE]))
    return np.asarray(distances < NEAR_A_CHORD)

"""Where the curves of a map cross, from their polylines.

Chords that cross at a clear angle stand for one crossing of their curves. Where two curves are nearly tangent, their
chords may cross though they do not, or miss two crossings. Those chords are divided on the exact curves, over and
over, until each pair crosses clearly or is clearly apart.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.geometry import NEAR_A_CHORD, PLACE, SAG, ExactCurve, planar_lengths
from hopfscope.core.schema import Floats, Integers
from hopfscope.core.work import Work
from hopfscope.numerics.tolerances import COINCIDENT, TINY

_PARTS, _DIVISIONS = 4, 8
"""Each division leaves a sixteenth of the sag, so the last is at rounding level."""
_MOST_PAIRS = 600
"""Around a point of tangency the pairs stay few. They multiply where two curves run together."""
_PRECISION = 1e-11
"""A point on a curve is known to about this fraction of the map."""


class Chords(NamedTuple):
    starts: Floats
    ends: Floats
    turns: Floats
    """A bound on the angle between each chord and its curve."""

    def part(self, which: Integers | NDArray[np.bool_]) -> "Chords":
        return Chords(self.starts[which], self.ends[which], self.turns[which])


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def chords_of(points: Floats) -> Chords:
    """The chords of the polylines points[..., vertex, :]. The curvature at either end of each bounds its turn."""
    along = np.diff(points[PLACE], axis=-2)
    before, after, lengths = along[..., :-1, :], along[..., 1:, :], planar_lengths(along)
    angles = np.abs(np.arctan2(_cross(before, after), (before * after).sum(axis=-1)))
    at_vertices = 2 * angles / (lengths[..., :-1] + lengths[..., 1:] + TINY)
    # A single chord has no neighbour, and may have the whole sag.
    curvatures = np.zeros(lengths.shape) if angles.size else 8 * SAG / (lengths**2 + TINY)
    curvatures[..., 1:] = at_vertices
    curvatures[..., :-1] = np.maximum(curvatures[..., :-1], at_vertices)
    starts, ends = (part.reshape(-1, points.shape[-1]) for part in (points[..., :-1, :], points[..., 1:, :]))
    return Chords(starts, ends, (curvatures * lengths).ravel())


def _least_heights(along_a: Floats, ends: Floats) -> Floats:
    """How near a chord with these ends[end, pair, :] comes above one from 0, or infinity if they do not overlap."""
    lengths = planar_lengths(along_a)
    heights, feet = _cross(along_a, ends) / lengths, (along_a * ends).sum(axis=-1) / lengths**2
    overlap = feet.clip(0, 1)
    heights = heights[0] + (overlap - feet[0]) / (feet[1] - feet[0]) * (heights[1] - heights[0])
    return np.where(overlap[0] != overlap[1], np.abs(heights).min(axis=0), np.inf)


def compare_chords(a: Chords, b: Chords) -> tuple[NDArray[np.bool_], NDArray[np.bool_], Floats, Floats]:
    """Whether the curves of each pair cross once, whether the chords cannot tell, and the crossing on each chord."""
    along_a, along_b, offset = (a.ends - a.starts)[PLACE], (b.ends - b.starts)[PLACE], (b.starts - a.starts)[PLACE]
    length_a, length_b, area = planar_lengths(along_a), planar_lengths(along_b), _cross(along_a, along_b)
    is_shallow = np.abs(area) <= (a.turns + b.turns) * length_a * length_b + _PRECISION * (length_a + length_b)
    sags = np.minimum((a.turns * length_a + b.turns * length_b) / 4, NEAR_A_CHORD) + _PRECISION
    with np.errstate(all="ignore"):
        fractions = np.array([_cross(offset, along_b), _cross(offset, along_a)]) / area
        meet = (np.abs(fractions - 0.5) <= 0.5 + COINCIDENT).all(axis=0)
        is_close = meet | (_least_heights(along_a, np.array([offset, offset + along_b])) <= sags)
    s, t = np.where(meet, fractions, 0.5)[..., None]
    on_a, on_b = a.starts + s * (a.ends - a.starts), b.starts + t * (b.ends - b.starts)
    return meet & ~is_shallow, is_shallow & is_close, on_a, on_b


def _divided(system: ExactCurve, chords: Chords, work: Work) -> Chords:
    inner = system.subdivided(chords.starts, chords.ends, _PARTS, work)
    return chords_of(np.concatenate([chords.starts[:, None], inner, chords.ends[:, None]], axis=1))


def divide_until_clear(
    systems: tuple[ExactCurve, ExactCurve], a: Chords, b: Chords, work: Work
) -> tuple[Floats, Floats, Floats]:
    """The crossings on pairs of chords that cannot tell, as points of each curve, and the points left undecided."""
    firsts, seconds = [a.starts[:0]], [b.starts[:0]]
    for _ in range(_DIVISIONS):
        if not 0 < len(a.turns) <= _MOST_PAIRS:
            break
        pair, i, j = np.indices((len(a.turns), _PARTS, _PARTS)).reshape(3, -1)
        a = _divided(systems[0], a, work).part(pair * _PARTS + i)
        b = _divided(systems[1], b, work).part(pair * _PARTS + j)
        crosses, is_unclear, on_a, on_b = compare_chords(a, b)
        firsts.append(on_a[crosses])
        seconds.append(on_b[crosses])
        a, b = a.part(is_unclear), b.part(is_unclear)
    return np.concatenate(firsts), np.concatenate(seconds), a.starts

"""Where two curves of a map cross: found on their polylines, then solved for by Newton's method."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hopfscope.core.schema import Floats, Unresolved
from hopfscope.linear.critical.family import Constraint, critical
from hopfscope.linear.critical.limits import CRITICAL_LIMITS
from hopfscope.linear.critical.track import sharpened, weights
from hopfscope.linear.map.arcs import Arc
from hopfscope.linear.map.plane import SAG, Plane

_CHUNK = 256
_MOST_CHORDS = 20_000


@dataclass(frozen=True, eq=False)
class Meeting:
    arcs: tuple[int, int]
    """The Turing mode first, else the lower mode, else the lower frequency."""
    point: Floats
    """The place, the state and both frequencies."""
    along: tuple[float, float]
    """Where it lies on each arc: the index of a vertex, plus a share of the chord to the next."""

    def on(self, side: int) -> Floats:
        """As a point of the first arc (0) or of the second (1)."""
        return np.append(self.point[:-2], self.point[side - 2])


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _crossings(starts: Floats, ends: Floats, first: int) -> Iterator[tuple[int, int, float, float]]:
    """(chord, earlier chord, the share of each) where a chord of the chunk from `first` crosses an earlier one."""
    last = min(first + _CHUNK, len(starts))
    lows, highs = np.minimum(starts[:last], ends[:last]).T.copy(), np.maximum(starts[:last], ends[:last]).T.copy()
    overlap = (lows[0, first:, None] <= highs[0]) & (highs[0, first:, None] >= lows[0])
    overlap &= (lows[1, first:, None] <= highs[1]) & (highs[1, first:, None] >= lows[1])
    a, b = np.divmod(np.flatnonzero(overlap), last)
    a, b = a[a + first > b] + first, b[a + first > b]
    along_a, along_b, offset = ends[a] - starts[a], ends[b] - starts[b], starts[b] - starts[a]
    with np.errstate(all="ignore"):
        s, t = _cross(offset, along_b) / _cross(along_a, along_b), _cross(offset, along_a) / _cross(along_a, along_b)
    inside = (np.abs(s - 0.5) <= 0.5 + 1e-9) & (np.abs(t - 0.5) <= 0.5 + 1e-9)
    return zip(*(array[inside].tolist() for array in (a, b, s, t)), strict=True)


def _same_root(one: Arc, other: Arc, omega: float, other_omega: float) -> bool:
    """Whether a crossing is only a joint: between chords of one curve, or where a Hopf curve ends on a real root's."""
    if one.block != other.block:
        return False
    if one.type != other.type:
        return max(omega, other_omega) < 0.02 * (one if one.type == "hopf" else other).equations.scales[-1]
    if one.type == "hopf":
        return abs(omega - other_omega) < 1e-4 * omega
    return one.equations is other.equations or len(one.block) == 1


def _rough_meetings(plane: Plane, arcs: list[Arc]) -> tuple[list[tuple[tuple[int, int], Floats]], Floats]:
    """The crossings of the polylines, nearest to the stable region first; and the places that were not looked at."""
    chosen = [i for i, arc in enumerate(arcs) if arc.type in ("hopf", "turing")]
    if not chosen or plane.family.neutral:
        return [], np.empty((0, 2))
    starts = np.concatenate([arcs[i].points[:-1] for i in chosen])
    ends = np.concatenate([arcs[i].points[1:] for i in chosen])
    depths = np.minimum(plane.depths(starts), plane.depths(ends))
    order = np.argsort(depths, kind="stable")
    # Where the state runs off to infinity at the border, all curves crowd into the same place without meeting.
    far = ((np.abs(plane.family.states(starts)) > 30 * plane.usual) & (plane.usual > 0)).any(axis=1)
    order = order[~(far & (np.minimum(starts[:, :2], 1 - starts[:, :2]).min(axis=1) < 1e-3))[order]]
    owners = np.repeat(chosen, [len(arcs[i].points) - 1 for i in chosen])[order].tolist()
    starts, ends = starts[order], ends[order]
    found: list[tuple[tuple[int, int], Floats]] = []
    for first in range(0, len(order), _CHUNK):
        plane.work.check()
        if first >= _MOST_CHORDS:
            return found, starts[first:, :2]
        for a, b, s, t in _crossings(starts[:, :2], ends[:, :2], first):
            one, other = arcs[owners[a]], arcs[owners[b]]
            p, q = starts[a] + s * (ends[a] - starts[a]), starts[b] + t * (ends[b] - starts[b])
            if _same_root(one, other, p[-1], q[-1]):
                continue
            if len(found) == CRITICAL_LIMITS.meeting_points:
                return found, starts[a:, :2]
            if (one.type == "hopf", one.mode, p[-1]) < (other.type == "hopf", other.mode, q[-1]):
                found.append(((owners[a], owners[b]), np.append(p, q[-1])))
            else:
                found.append(((owners[b], owners[a]), np.append(q, p[-1])))
    return found, np.empty((0, 2))


def _place_on(arc: Arc, point: Floats) -> float | None:
    """The vertex index and share of the chord at which `point` lies on the arc, if it does."""
    scale = weights(arc.equations, point)
    offsets, chords = (point - arc.points[:-1]) * scale, np.diff(arc.points, axis=0) * scale
    shares = ((offsets * chords).sum(axis=1) / ((chords * chords).sum(axis=1) + 1e-300)).clip(0, 1)
    gaps = offsets - shares[:, None] * chords
    nearest = int(np.argmin((gaps * gaps).sum(axis=1)))
    return nearest + float(shares[nearest]) if np.hypot(*gaps[nearest, :2]) < 10 * SAG else None


def find_meetings(plane: Plane, arcs: list[Arc]) -> tuple[list[Meeting], list[Unresolved]]:
    rough, skipped = _rough_meetings(plane, arcs)
    groups: dict[tuple[int, int], list[Floats]] = defaultdict(list)
    for pair, point in rough:
        groups[pair].append(point)
    meetings: list[Meeting] = []
    doubtful = []
    for (a, b), guesses in groups.items():
        constraints: list[Constraint] = [critical(arcs[i].block, arcs[i].type == "hopf") for i in (a, b)]
        sizes = plane.family.states(arcs[a].equations.scales)
        points, errors, _ = sharpened(plane.family, constraints, np.array(guesses), sizes, plane.work)
        points[:, -2:] *= [arcs[a].type == "hopf", arcs[b].type == "hopf"]
        before = len(meetings)
        for point, error in zip(points, errors, strict=True):
            along = [
                _place_on(arcs[i], np.append(point[:-2], omega)) for i, omega in zip((a, b), point[-2:], strict=True)
            ]
            if error > 1e-6 or along[0] is None or along[1] is None:
                if np.minimum(point[:2], 1 - point[:2]).min() > 1e-3:
                    doubtful.append(point)
            elif all(np.abs(point[:2] - other.point[:2]).max() > 1e-7 for other in meetings[before:]):
                meetings.append(Meeting((a, b), point, (along[0], along[1])))
    notes = []
    if doubtful:
        reason = "Curves touch or run together here, so that the points where they meet could not all be solved for."
        notes.append(plane.family.unresolved(reason, np.array(doubtful)))
    if len(skipped):
        reason = (
            f"There are more points than {CRITICAL_LIMITS.passed('meeting_points')}, or too many curves to compare. "
            "Those nearest to the stable region are given."
        )
        notes.append(plane.family.unresolved(reason, skipped))
    return meetings, notes

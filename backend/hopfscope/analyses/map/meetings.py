"""The points at which two curves of a map cross. They are found on the polylines, and solved for by Newton's method."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
import shapely

from hopfscope.analyses.map.arcs import Arc
from hopfscope.analyses.map.bands import with_floor
from hopfscope.analyses.map.contacts import Chords, chords_of, compare_chords, divide_until_clear
from hopfscope.analyses.map.geometry import OMEGA, PLACE, SAG, border_distances, planar_lengths
from hopfscope.analyses.map.plane import MapPlane
from hopfscope.core.schema import Floats, Integers, Unresolved
from hopfscope.critical.arclength import SAME_SOLUTION
from hopfscope.critical.constraints import critical_root
from hopfscope.critical.limits import CRITICAL_LIMITS
from hopfscope.critical.refinement import refine_points
from hopfscope.numerics.tolerances import TINY

_CHUNK, _MOST_CHORDS = 256, 20_000
"""Chords are compared so many at a time, so that the search can stop at a limit, and no more than these in all."""
_SAME_FREQUENCY = 1e-4
"""Two chords of one block whose frequencies agree to this fraction belong to the same root."""
_FADED_FREQUENCY = 0.02
"""A Hopf curve whose frequency has fallen to this fraction is ending on the curve of a real root."""
_AT_THE_BORDER = 1e-3
"""Many curves merge this near to a border on which a rate of movement vanishes or the equations are singular."""
_RUNNING_OFF = 30
"""A state this many times its usual size is running off to infinity, where curves crowd together without meeting."""
_LARGEST_ERROR = 1e-6
"""A meeting point that truncation leaves less certain than this fraction of the map is reported, and not listed."""
RUN_TOGETHER = "Curves touch or run together here, so that the points where they meet could not all be solved for."

_ChordPairs: TypeAlias = dict[tuple[int, int], list[tuple[int, int]]]
"""For two arcs, the pairs of their chords that may meet."""


class Meeting(NamedTuple):
    arcs: tuple[int, int]
    """The Turing mode comes first, or else the lower mode, or else the lower frequency."""
    points: Floats
    """The meeting as a point of each arc. The two differ only in ω."""
    positions: tuple[float, float]
    """Where it lies on each arc, as the index of a vertex plus a fraction of the chord to the next."""


def _is_same_root(one: Arc, other: Arc, point: Floats, other_point: Floats) -> bool:
    """Whether a crossing is only a joint between chords of one curve, or the end of a Hopf curve on a real root's."""
    omega, other_omega = point[-1], other_point[-1]
    if one.block != other.block:
        return False
    if one.type != other.type:
        return max(omega, other_omega) < _FADED_FREQUENCY * (one if one.type == "hopf" else other).system.scales[OMEGA]
    if one.type == "hopf":
        return abs(omega - other_omega) < _SAME_FREQUENCY * omega
    return one.system is other.system or len(one.block) == 1


def _ordered_chords(plane: MapPlane, arcs: list[Arc]) -> tuple[Chords, Integers]:
    """The chords of the Hopf and Turing arcs, with those nearest to the stable region first, and the arc of each."""
    parts = {i: chords_of(arc.points) for i, arc in enumerate(arcs) if arc.is_crossing}
    chords = Chords(*map(np.concatenate, zip(*parts.values(), strict=True)))
    order = np.argsort(np.minimum(plane.depths(chords.starts), plane.depths(chords.ends)), kind="stable")
    is_huge = np.abs(plane.family.states(chords.starts)) > _RUNNING_OFF * with_floor(
        plane.family.densities, plane.usual
    )
    order = order[~(is_huge.any(axis=1) & (border_distances(chords.starts) < _AT_THE_BORDER))[order]]
    return chords.part(order), np.repeat(list(parts), [len(part.turns) for part in parts.values()])[order]


def close_pairs(chords: Chords) -> Iterator[tuple[int, Integers, Integers]]:
    """For each chunk, its first index, and each chord and earlier chord that may meet without being neighbours."""
    places = np.array([chords.starts, chords.ends])[PLACE][:, : _MOST_CHORDS + 2 * _CHUNK]
    boxes = shapely.box(*(places.min(axis=0) - 2 * SAG).T, *(places.max(axis=0) + 2 * SAG).T)
    tree = shapely.STRtree(boxes)
    for first in range(0, len(boxes), _CHUNK):
        a, b = tree.query(boxes[first : first + _CHUNK]) + np.array([[first], [0]])
        a, b = np.divmod(np.sort((a * len(boxes) + b)[a > b]), len(boxes))
        is_apart = (chords.ends[a] != chords.starts[b]).any(axis=1) & (chords.starts[a] != chords.ends[b]).any(axis=1)
        yield first, a[is_apart], b[is_apart]


class _Search:
    """The crossings of the polylines, with those nearest to the stable region first."""

    def __init__(self, plane: MapPlane, arcs: list[Arc]) -> None:
        self._plane, self._arcs = plane, arcs
        self.found: list[tuple[tuple[int, int], Floats]] = []
        """The two arcs, and the first one's point with the second one's ω appended."""
        self._copies = [len(plane.family.coincident(arc.block)) for arc in arcs]
        self._points = 0
        """How many points those stand for, with the coincident modes."""
        self.touching: list[Floats] = []
        self.skipped: list[Floats] = []
        """The places at which a limit stopped the search."""

    def _add(self, i: int, j: int, p: Floats, q: Floats) -> None:
        one, other = self._arcs[i], self._arcs[j]
        self._points += self._copies[i] * self._copies[j]
        is_ordered = (one.type == "hopf", one.mode, p[-1]) < (other.type == "hopf", other.mode, q[-1])
        self.found.append(((i, j), np.append(p, q[OMEGA])) if is_ordered else ((j, i), np.append(q, p[OMEGA])))

    def run(self) -> None:
        plane, arcs, limit = self._plane, self._arcs, CRITICAL_LIMITS.meeting_points
        chords, owners = _ordered_chords(plane, arcs)
        unclear_pairs: _ChordPairs = defaultdict(list)
        for first, a, b in close_pairs(chords):
            plane.work.check()
            # The corners of the stable region are found whatever the limit is.
            is_deep = min(plane.depths(np.array([chords.starts[first], chords.ends[first]]))) > 0
            if first >= _MOST_CHORDS or (self._points > limit and is_deep):
                self.skipped += list(chords.starts[first:][PLACE])
                break
            crosses, is_unclear, on_a, on_b = compare_chords(chords.part(a), chords.part(b))
            for k in np.flatnonzero(crosses | is_unclear):
                i, j = int(owners[a[k]]), int(owners[b[k]])
                if _is_same_root(arcs[i], arcs[j], on_a[k], on_b[k]):
                    continue
                if crosses[k]:
                    self._add(i, j, on_a[k], on_b[k])
                else:
                    unclear_pairs[min(i, j), max(i, j)].append((a[k], b[k]) if i < j else (b[k], a[k]))
        shallow = plane.shallow_depth(arc.block for arc in arcs)
        for depth, (i, j) in self._by_depth(chords, unclear_pairs, limit):
            ones, others = map(chords.part, np.array(unclear_pairs[i, j]).T)
            if self._points > limit and depth > shallow:
                self.skipped.append(ones.starts[0][PLACE])
                continue
            on_a, on_b, undecided = divide_until_clear((arcs[i].system, arcs[j].system), ones, others, plane.work)
            for p, q in zip(on_a, on_b, strict=True):
                if not _is_same_root(arcs[i], arcs[j], p, q):
                    self._add(i, j, p, q)
            self.touching += list(undecided[PLACE])
        if self._points > limit:
            self._keep_shallowest(limit)

    def _counts_at(self, places: Floats) -> Floats:
        """Many curves may pass through one square of the grid, so the roots are counted at the places themselves."""
        totals = self._plane.family.survey(self._plane.points(places), self._plane.work).total
        return np.where(totals < 0, np.inf, totals)

    def _by_depth(self, chords: Chords, pairs: _ChordPairs, limit: int) -> list[tuple[float, tuple[int, int]]]:
        """The pairs of arcs. If they may pass the limit, they come by the least count at an end of their chords."""
        if not pairs or self._points + sum(self._copies[i] * self._copies[j] for i, j in pairs) <= limit:
            return [(0, arcs) for arcs in pairs]
        used, depths = np.unique(np.concatenate(list(pairs.values()))), np.zeros(len(chords.starts))
        depths[used] = np.minimum(self._counts_at(chords.starts[used]), self._counts_at(chords.ends[used]))
        return sorted((depths[np.array(own)].max(axis=1).min(), arcs) for arcs, own in pairs.items())

    def _keep_shallowest(self, limit: int) -> None:
        counts = self._counts_at(np.array([point for _, point in self.found]))
        ranked = [self.found[k] for k in np.argsort(counts, kind="stable")]
        kept = int((np.cumsum([self._copies[i] * self._copies[j] for (i, j), _ in ranked]) <= limit).sum())
        self.found = ranked[:kept]
        self.skipped += [point[PLACE] for _, point in ranked[kept:]]


def _position_on(arc: Arc, point: Floats) -> float | None:
    """The index of a vertex plus the fraction of a chord at which `point` lies on the arc, if it does."""
    weights = arc.system.weights(point)
    offsets, chords = (point - arc.points[:-1]) * weights, np.diff(arc.points, axis=0) * weights
    fractions = ((offsets * chords).sum(axis=1) / ((chords * chords).sum(axis=1) + TINY)).clip(0, 1)
    gaps = offsets - fractions[:, None] * chords
    nearest = int(np.argmin((gaps * gaps).sum(axis=1)))
    return nearest + float(fractions[nearest]) if planar_lengths(gaps[nearest]) < 10 * SAG else None


def _solve(
    plane: MapPlane, arcs: list[Arc], pair: tuple[int, int], guesses: Floats
) -> tuple[list[Meeting], list[Floats]]:
    """The distinct meetings of two arcs near these guesses, and the places at which none could be solved for."""
    both = [arcs[index] for index in pair]
    constraints = [critical_root(arc.block, arc.type == "hopf") for arc in both]
    solutions, errors, _ = refine_points(plane.family, constraints, guesses, both[0].system.sizes, plane.work)
    meetings: list[Meeting] = []
    failures = []
    for (*common, omega, other_omega), error in zip(solutions, errors, strict=True):
        points = np.array([[*common, omega], [*common, other_omega]])
        points[OMEGA] *= [arc.type == "hopf" for arc in both]
        first, second = map(_position_on, both, points)
        if error > _LARGEST_ERROR or first is None or second is None:
            failures.append(points[0][PLACE])
        elif all(np.abs(points - other.points)[PLACE].max() > SAME_SOLUTION for other in meetings):
            meetings.append(Meeting(pair, points, (first, second)))
    return meetings, failures


def find_meetings(plane: MapPlane, arcs: list[Arc]) -> tuple[list[Meeting], list[Unresolved]]:
    if plane.family.varies_wavenumber or not any(arc.is_crossing for arc in arcs):
        return [], []
    search, guesses = _Search(plane, arcs), defaultdict(list)
    search.run()
    for pair, guess in search.found:
        guesses[pair].append(guess)
    meetings, doubtful, notes = [], search.touching, []
    for pair, own in guesses.items():
        found, failures = _solve(plane, arcs, pair, np.array(own))
        meetings += found
        doubtful += failures
    places = np.reshape(doubtful, (-1, 2))
    if len(places := places[~(border_distances(places) < _AT_THE_BORDER)]):
        notes.append(plane.family.unresolved(RUN_TOGETHER, places))
    if search.skipped:
        reason = (
            f"There are more points than {CRITICAL_LIMITS.described('meeting_points')}, or too many curves to compare. "
            "Those nearest to the stable region are given."
        )
        note = plane.family.unresolved(reason, np.array(search.skipped))
        # In two dimensions this is the rule on a large domain, and a box round the points would cover the map.
        notes.append(note if plane.family.problem.model.domain.dimension < 2 else Unresolved(reason=reason))
    return meetings, notes

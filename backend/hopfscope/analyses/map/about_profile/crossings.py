"""Where the curves of a map about a profile meet, and which of their stretches bound the stable region."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from hopfscope.analyses.map.about_profile.plane import ProfilePlane
from hopfscope.analyses.map.about_profile.stretches import BESIDE, Role, ShownStretch
from hopfscope.analyses.map.boundary import with_joints
from hopfscope.analyses.map.contacts import Chords, chords_of, compare_chords, divide_until_clear
from hopfscope.analyses.map.geometry import OMEGA, PLACE, SAG, arclengths, border_distances, rightward
from hopfscope.analyses.map.meetings import RUN_TOGETHER, close_pairs
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Integers, Unresolved
from hopfscope.critical.changes import next_to
from hopfscope.critical.limits import CRITICAL_LIMITS
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY
from hopfscope.profiles.critical_curves import POSITION
from hopfscope.profiles.critical_points import count_beside_critical
from hopfscope.profiles.defining_system import CriticalVector, RootKind
from hopfscope.profiles.spectrum import profile_spectrum

_FADED_FREQUENCY = 0.05
"""A Hopf curve whose frequency has fallen to this fraction is ending on the curve of a real root."""
_SHALLOW = 4
"""A stable sliver may pass between the nodes wherever one near it has at most this count."""
_TOUCHING = 1e-3
"""A curve that ends this near to another ends on it."""
_AT_THE_BORDER = 1e-3


class ProfileMeeting(NamedTuple):
    stretches: tuple[int, int]
    """The Turing mode comes first, or else the lower mode, or else the lower frequency."""
    points: Floats
    """The meeting as a point of each."""
    state: CriticalVector


def _depths(plane: ProfilePlane, totals: Integers, places: Floats) -> Floats:
    """The fewest unstable roots at a node around each place. One without a count may hide any."""
    return np.asarray(plane.grid.corners(totals.clip(0), places).min(axis=0))


def _is_one_root(one: ShownStretch, other: ShownStretch, point: Floats, other_point: Floats) -> bool:
    if one.curve is other.curve:
        gap = abs(point[POSITION] - other_point[POSITION])
        return bool(min(gap, len(one.curve.nodes) - 1 - gap) < 0.5)
    fastest = max(one.points[OMEGA].max(), other.points[OMEGA].max())
    return one.mode == other.mode and max(point[OMEGA], other_point[OMEGA]) < _FADED_FREQUENCY * fastest


def _chord_crossings(
    plane: ProfilePlane, stretches: list[ShownStretch], touching: list[Floats]
) -> Iterator[tuple[int, int, Floats, Floats]]:
    """The two stretches of each crossing of Hopf and Turing polylines, and its point on each."""
    parts = {i: chords_of(each.points) for i, each in enumerate(stretches) if each.change}
    if not parts:
        return
    chords = Chords(*map(np.concatenate, zip(*parts.values(), strict=True)))
    owners, unclear = np.repeat(list(parts), [len(part.turns) for part in parts.values()]), defaultdict(list)
    for _, a, b in close_pairs(chords):
        crosses, is_unclear, on_a, on_b = compare_chords(chords.part(a), chords.part(b))
        for k in np.flatnonzero(crosses | is_unclear):
            i, j = int(owners[a[k]]), int(owners[b[k]])
            if not _is_one_root(stretches[i], stretches[j], on_a[k], on_b[k]):
                if crosses[k]:
                    yield i, j, on_a[k], on_b[k]
                else:
                    unclear[i, j].append((a[k], b[k]))
    for (i, j), pairs in unclear.items():
        curves = stretches[i].curve, stretches[j].curve
        ones, others = map(chords.part, np.array(pairs).T)
        on_a, on_b, undecided = divide_until_clear(curves, ones, others, plane.work)
        yield from ((i, j, p, q) for p, q in zip(on_a, on_b, strict=True))
        touching += list(undecided[PLACE])


def _solved(stretches: list[ShownStretch], pair: tuple[int, int], guesses: list[Floats]) -> ProfileMeeting | None:
    curves = [stretches[i].curve for i in pair]
    ones = [curve.guess(float(point[POSITION])).state for curve, point in zip(curves, guesses, strict=True)]
    finer = max(ones, key=lambda state: state.mesh.size).profile(curves[0].problem.chart)
    problem, criticals = curves[0].problem, [one.criticals[0] for one in ones]
    guess = CriticalVector.of(finer, guesses[0][PLACE], [one.roots[0] for one in ones], criticals)
    if (node := problem.correct(guess, None)) is None or (
        node := problem.resolved(node, None)
    ).error > PROFILE_ACCURACY:
        return None
    state, points = node.state, []
    for curve, point, root in zip(curves, guesses, state.roots, strict=True):
        position = curve.position_of(state.place, float(point[POSITION]))
        if np.linalg.norm(curve.points(np.array(position))[PLACE] - state.place) > SAG:
            return None
        points.append([*state.place, *state.values @ state.mesh.weights, position, root.imag])
    return ProfileMeeting(pair, np.array(points), state)


def profile_meetings(
    plane: ProfilePlane, stretches: list[ShownStretch], totals: Integers
) -> tuple[list[ProfileMeeting], list[Unresolved]]:
    """Those nearest to the stable region come first."""
    meetings: list[ProfileMeeting] = []
    doubtful: list[Floats] = []
    found, notes = list(_chord_crossings(plane, stretches, doubtful)), []
    found.sort(key=lambda crossing: _depths(plane, totals, crossing[2][None])[0])
    for i, j, p, q in found[: CRITICAL_LIMITS.meeting_points]:
        if (stretches[i].type == "hopf", stretches[i].mode, p[-1]) > (
            stretches[j].type == "hopf",
            stretches[j].mode,
            q[-1],
        ):
            i, j, p, q = j, i, q, p
        if (meeting := _solved(stretches, (i, j), [p, q])) is None:
            doubtful.append(p[PLACE])
        elif not any(
            other.stretches == (i, j) and np.abs(other.state.place - meeting.state.place).max() < PROFILE_ACCURACY
            for other in meetings
        ):
            meetings.append(meeting)
    places = np.reshape(doubtful, (-1, 2))
    if len(places := places[border_distances(places) > _AT_THE_BORDER]):
        notes.append(plane.unresolved(RUN_TOGETHER, places))
    if skipped := [crossing[2] for crossing in found[CRITICAL_LIMITS.meeting_points :]]:
        reason = f"There are more points than {CRITICAL_LIMITS.described('meeting_points')}. Zoom in to see them all."
        notes.append(plane.unresolved(reason, np.array(skipped)))
    return meetings, notes


def _other_joints(stretches: list[ShownStretch]) -> Iterator[tuple[int, Floats]]:
    """The points of each stretch at which another ends, or crosses it without making a meeting point."""
    lines = [shapely.LineString(each.points[PLACE]) for each in stretches]
    for i, j in combinations(range(len(stretches)), 2):
        makes_points = stretches[i].change and stretches[j].change
        crossings = [] if makes_points else list(map(shapely.Point, shapely.get_coordinates(lines[i] & lines[j])[:8]))
        for own, other in ((i, j), (j, i)) if stretches[i].curve is not stretches[j].curve else ():
            tips = stretches[other].points[[0, -1]]
            tips = tips[border_distances(tips) > SAG]
            ends = [end for end in map(shapely.Point, tips[PLACE]) if lines[own].distance(end) < _TOUCHING]
            points = stretches[own].points
            for joint in (*crossings, *ends):
                near = np.interp(lines[own].project(joint), arclengths(points), points[POSITION])
                position = stretches[own].curve.position_of(shapely.get_coordinates(joint)[0], float(near))
                if points[POSITION].min() < position < points[POSITION].max():
                    yield own, stretches[own].curve.points(np.array(position))


def _is_stable(plane: ProfilePlane, place: Floats) -> bool:
    with suppress(Refusal):
        profile = plane.sheets.at(place.clip(0, 1))
        return profile is not None and profile_spectrum(profile, 1, plane.work).count == 0
    plane.work.check()
    return False


def _bounds(plane: ProfilePlane, stretch: ShownStretch, point: Floats) -> bool:
    """Whether the boundary passes through a point. Where the profile changes, either side may be stable."""
    if stretch.role == Role.ELSEWHERE:
        return False
    state, step = (
        stretch.curve.exact(float(point[POSITION])),
        BESIDE * rightward(stretch.headings(point[POSITION][None]))[0],
    )
    if stretch.role in (Role.CROSSING, Role.LIMIT) and count_beside_critical(plane.chart, state, plane.work) != 0:
        return False
    if stretch.role == Role.LIMIT and stretch.curve.kind == RootKind.INVASION:
        # A small population has the other roots of the profile without it, and is stable where it can invade that.
        return bool(state.criticals[0].normal @ step > 0)
    return stretch.role == Role.CROSSING or _is_stable(plane, point[PLACE] + step) != _is_stable(
        plane, point[PLACE] - step
    )


def marked_stretches(
    plane: ProfilePlane, stretches: list[ShownStretch], meetings: list[ProfileMeeting], totals: Integers
) -> list[tuple[ShownStretch, NDArray[np.bool_]]]:
    """Each stretch with its joints among its vertices, and which of those vertices are on the boundary.

    The count beside a curve changes only where another meets it, so one count speaks for all between two joints.
    """
    joints: list[list[tuple[float, Floats]]] = [[] for _ in stretches]
    exact = (pair for meeting in meetings for pair in zip(meeting.stretches, meeting.points, strict=True))
    for index, point in (*exact, *_other_joints(stretches)):
        joints[index].append((stretches[index].index_of(float(point[POSITION])), point))
    marked = []
    for stretch, own in zip(stretches, joints, strict=True):
        points, is_joint = with_joints(stretch.curve, stretch.points, own, plane.work)
        flags = np.zeros(len(points), dtype=np.bool_)
        for first, last in pairwise(np.flatnonzero(is_joint)):
            middle = points[(first + last) // 2]
            if last > first + 1 and _depths(plane, totals, middle[None])[0] <= _SHALLOW:
                flags[first + 1 : last] = _bounds(plane, stretch, middle)
        while (joining := is_joint & ~flags & next_to(flags)).any():
            flags |= joining
        marked.append((replace(stretch, points=points), flags))
    return marked

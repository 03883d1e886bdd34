"""A branch of steady profiles along one parameter, with the count of unstable roots and every bifurcation on it.

Between two stations, the roots that are seen to cross must account for the change of the count, and no other root may
come near the axis. Otherwise a station is put between them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations
from typing import TypeAlias

import numpy as np

from hopfscope.continuation.problem import BranchEnded, BranchStop, Node
from hopfscope.continuation.segment import VERTICAL_SLOPE, Segment
from hopfscope.continuation.stepper import Stepper, is_leaving_range
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY
from hopfscope.profiles.budget import Budget
from hopfscope.profiles.curve import ProfileCurve, ProfileVector
from hopfscope.profiles.events import (
    LostRoot,
    ProfileEvent,
    crossing_event,
    extinction_event,
    extinction_place,
    touching_event,
)
from hopfscope.profiles.linearised import NoLinearisation
from hopfscope.profiles.spectrum import ON_THE_AXIS
from hopfscope.profiles.stations import Station, crossing_passages, station_at
from hopfscope.profiles.washout import washout_event
from hopfscope.roots.pencil_roots import is_new_root

Vertex: TypeAlias = Station | ProfileEvent

_FIRST_STEP, _CUT = 0.0213, 0.47
"""Neither is round, so that no station falls on a round value of the parameter, where branches often cross."""
_DEEPEST, _DEEPEST_IN_DOUBT = 16, 3
"""A step is halved this often at most, or that often if the count at one of its ends is not finite or not certain."""
_UNBOUNDED = 1e6
_CRAWL, _COSTLY = 0.01, 120
"""A branch crawls if it spends that much of its budget on this fraction of the range."""
_AHEAD_OF_THE_END = 5e-3
"""The last station before an extinction is this fraction of the step away from it."""

_UNEXPLAINED = "Roots come near the imaginary axis here, and it could not be told whether or where they cross it."
_INFINITELY_MANY = "Here the number of unstable roots becomes infinite. Bifurcations on the way there are not listed."
_STAYS = "A root stays on the imaginary axis here. It is not counted as unstable."
_CEASES = "A species is about to cease to move, and layers grow ever thinner. A logarithmic range gets further."
_WASHED_OUT = "The drift washes a species out. Its last front is not followed, but the point where it is gone is exact."
_NO_END = "A density dies out here, but the branch point could not be located."


@dataclass
class ProfileBranch:
    vertices: list[Vertex]
    """In the order of travel."""
    ends: tuple[BranchStop, BranchStop] = ("range", "range")
    doubts: list[tuple[str, float, float]] = field(default_factory=list)
    """Each reason, with the two fractions between which it holds."""

    @property
    def counts(self) -> list[int | None]:
        """The number of unstable roots from each vertex to the next. The last repeats."""
        count = next(vertex.spectrum.count for vertex in self.vertices if isinstance(vertex, Station))
        counts: list[int | None] = []
        for vertex in self.vertices[:-1]:
            if isinstance(vertex, Station):
                count = vertex.spectrum.count
            elif counts and count is not None:
                count += vertex.change
            counts.append(count)
        return [*counts, count]


def _are_distinct(first: ProfileEvent, second: ProfileEvent) -> bool:
    if (first.node.state - second.node.state).norm > PROFILE_ACCURACY:
        return True
    vector = first.linear.vector_from(second.linear, second.root.right)
    return is_new_root(second.root._replace(right=vector / np.linalg.norm(vector)), [first.root])


class _Follower:
    def __init__(self, curve: ProfileCurve, work: Work) -> None:
        self.curve, self.work = curve, work
        self.doubts: list[tuple[str, float, float]] = []
        self._budget, self._covered = Budget("profile_points"), 0.0

    def _doubt(self, reason: str, *nodes: Node[ProfileVector]) -> None:
        fractions = [node.state.fraction for node in nodes]
        self.doubts.append((reason, min(fractions), max(fractions)))

    def station(self, node: Node[ProfileVector], *near: Station) -> Station:
        self._budget.spend(node.state.values.size)
        station = station_at(self.curve, node, self.work, *near)
        for reason in station.spectrum.doubts:
            self._doubt(reason, station.node, *(one.node for one in near[:1]))
        return station

    def _events(self, segment: Segment[ProfileVector], first: Station, last: Station) -> list[ProfileEvent]:
        slopes = first.node.tangent.fraction, last.node.tangent.fraction
        turns = slopes[0] * slopes[1] < 0 and max(map(abs, slopes)) > VERTICAL_SLOPE
        touches = turns and not (first.spectrum.counts.sum() - last.spectrum.counts.sum()) % 2
        if (passages := crossing_passages(first, last, segment.length, touches)) is None:
            raise LostRoot
        events = [crossing_event(self.curve, segment, first, last, passage, self.work) for passage in passages]
        for event in events:
            self._budget.spend(event.node.state.values.size)
        events += [touching_event(self.curve, segment, last, self.work)] if touches else []
        if sum(event.turns for event in events) % 2 != turns or not all(
            _are_distinct(*pair) for pair in combinations(events, 2)
        ):
            raise LostRoot
        chord = last.node.state - first.node.state
        return sorted(events, key=lambda event: chord.dot(event.node.state))

    def between(self, first: Station, last: Station, depth: int = 0) -> list[Vertex]:
        """The events between two stations, and the further stations that it takes to find them."""
        self.work.check()
        segment, spectra = Segment(self.curve, first.node, last.node), (first.spectrum, last.spectrum)
        finite = sum(spectrum.count is not None for spectrum in spectra)
        if all((np.abs(spectrum.listed.values.real) <= ON_THE_AXIS).any() for spectrum in spectra):
            self._doubt(_STAYS, first.node, last.node)
        try:
            if finite != 1:
                return list(self._events(segment, first, last)) if finite else []
        except LostRoot:
            pass
        if depth >= (_DEEPEST_IN_DOUBT if finite == 1 or any(spectrum.doubts for spectrum in spectra) else _DEEPEST):
            self._doubt(_INFINITELY_MANY if finite == 1 else _UNEXPLAINED, first.node, last.node)
            return []
        # A root that has crossed may be known at one end only.
        middle = self.station(segment.node(_CUT), *(one for one in (first, last) if one.spectrum.count is not None))
        return [*self.between(first, middle, depth + 1), middle, *self.between(middle, last, depth + 1)]

    def _ending(
        self, segment: Segment[ProfileVector], first: Station, place: float, species: int | None
    ) -> list[Vertex]:
        """The vertices up to where a density reaches zero."""
        ahead, vertices, last = place - _AHEAD_OF_THE_END * (species is not None), list[Vertex](), first
        if ahead > 0:
            last = self.station(segment.node(ahead), first)
            vertices = [*self.between(first, last), last]
        if species is not None:
            try:
                vertices.append(extinction_event(self.curve, segment, place, species, last, self.work))
            except LostRoot:
                self._doubt(_NO_END, last.node, segment.node(place))
        return vertices

    def _shortcut(self, node: Node[ProfileVector]) -> tuple[list[Vertex], BranchStop] | None:
        """The end of a branch that has slowed to a crawl, if it is being washed out or nears a singular end."""
        if any(abs(node.state.fraction - end) < 2 * _CRAWL for end in self.curve.singular_ends):
            self._doubt(_CEASES, node)
            return [], "failed"
        if (event := washout_event(self.curve, node, self.work)) is None:
            return None
        self._doubt(_WASHED_OUT, node, event.node)
        return [event], "extinction"

    def leg(
        self, start: Station, is_last: Callable[[ProfileEvent], bool] = lambda event: False
    ) -> tuple[list[Vertex], BranchStop]:
        """The vertices that come after a station, and why they end. At an event that `is_last` they are closed."""
        stepper, station, vertices = Stepper(self.curve, start.node.state, _FIRST_STEP), start, list[Vertex]()
        self._budget.spent, mark = 0.0, (start.node.state.fraction, 0.0)
        try:
            while not is_leaving_range(station.node):
                segment = stepper.advance(station.node)
                if (extinction := extinction_place(self.curve, segment)) is not None:
                    return [*vertices, *self._ending(segment, station, *extinction)], "extinction"
                closes = len(vertices) > 3 and _passes(segment, start.node)
                last = start if closes else self.station(segment.last, station)
                for vertex in [*self.between(station, last), last]:
                    vertices.append(vertex)
                    if isinstance(vertex, ProfileEvent) and is_last(vertex):
                        return vertices, "closed"
                self._covered += abs(last.node.state.fraction - station.node.state.fraction)
                self.work.report(self._covered / (0.2 + self._covered), "Following the profile")
                if closes or (station := last).node.state.norm > _UNBOUNDED:
                    return vertices, "closed" if closes else "unbounded"
                if abs(station.node.state.fraction - mark[0]) > _CRAWL:
                    mark = station.node.state.fraction, self._budget.spent
                elif self._budget.spent > mark[1] + _COSTLY:
                    if shortcut := self._shortcut(station.node):
                        return [*vertices, *shortcut[0]], shortcut[1]
                    mark = mark[0], self._budget.spent
        except BranchEnded as ended:
            if ended.kind == "limit":
                self._doubt(ended.reason, station.node)
            return vertices, "failed"
        except NoLinearisation:
            return vertices, "failed"
        return vertices, "range"


def _passes(segment: Segment[ProfileVector], node: Node[ProfileVector]) -> bool:
    """Whether a segment runs through a node, in its direction."""
    chord, offset = segment.last.state - segment.first.state, node.state - segment.first.state
    place = chord.dot(offset) / segment.length**2
    if not (0 < place <= 1 and chord.dot(node.tangent) > 0 and (offset - chord * place).norm < 0.2 * segment.length):
        return False
    return (segment.node(place).state - node.state).norm < 0.05 * segment.length


def follow_profile(curve: ProfileCurve, node: Node[ProfileVector], work: Work) -> ProfileBranch:
    """The branch through a node, followed both ways until it leaves the range or ends."""
    follower = _Follower(curve, work)
    start = follower.station(node)
    ahead, last = follower.leg(start)
    behind, first = ([], last) if last == "closed" else follower.leg(start.reversed())
    return ProfileBranch(
        [*(vertex.reversed() for vertex in behind[::-1]), start, *ahead], (first, last), follower.doubts
    )


def follow_half(
    curve: ProfileCurve,
    birth: ProfileEvent,
    node: Node[ProfileVector],
    work: Work,
    is_last: Callable[[ProfileEvent], bool],
) -> ProfileBranch:
    """The branch from a branch point through a node just beside it, as far as an event that `is_last`."""
    follower = _Follower(curve, work)
    start = follower.station(node)
    ahead, last = follower.leg(start, is_last)
    return ProfileBranch([birth, start, *ahead], ("closed", last), follower.doubts)

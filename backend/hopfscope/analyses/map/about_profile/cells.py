"""The search for the curves and the cells of a map about a profile.

The roots are counted at a lattice of nodes, and each root that is near the axis is pursued to its curve. The counts are
then spread over the grid, changing as they cross the curves. Where two of them disagree, the roots are counted halfway
between, until a curve explains the difference or the two nodes are neighbours.

Whether there is a profile with a finite count, which is the *kind* of a node, is spread in the same way beforehand.
"""

from collections import defaultdict
from collections.abc import Callable
from enum import IntEnum

import numpy as np
import shapely
from numpy.typing import NDArray

from hopfscope.analyses.map.about_profile.filling import Filling, edge_ends
from hopfscope.analyses.map.about_profile.plane import ProfilePlane
from hopfscope.analyses.map.about_profile.stretches import ShownStretch
from hopfscope.analyses.map.about_profile.tracing import ProfileTracing
from hopfscope.analyses.map.geometry import NEAR_A_CHORD, PLACE, headings_of, rightward
from hopfscope.continuation.problem import BranchEnded
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY, SteadyProfile
from hopfscope.models.instant import undetermined
from hopfscope.profiles.critical_curves import POSITION
from hopfscope.profiles.fine_scales import fine_scales
from hopfscope.profiles.instant_block import instant_signature
from hopfscope.profiles.linearised import LinearisedProfile, NoLinearisation
from hopfscope.profiles.search import is_same_profile
from hopfscope.profiles.soundings import Sounding
from hopfscope.spectrum.high_modes import Regime

COUNTED_LINES = 11
_REACH = 0.08
"""A root is pursued if it would reach the axis within this distance, which is most of the lattice's spacing."""
_ON_A_CURVE = 3e-7
_RIM = (-1e-9, -1e-9, 1 + 1e-9, 1 + 1e-9)
_AROUND_A_DOUBT = 0.03
"""A count in doubt is a slow one, so the region of such counts is outlined no more closely than this."""
_CLOSER_LOOKS, _HALVINGS = 12, 4
"""So many edges between neighbours that disagree are halved so often, in search of their curve."""
_LEAST_JUMP = 0.1
"""Profiles that differ by less than this fraction are taken to be joined."""
_UNKNOWN = -1


class NodeKind(IntEnum):
    COUNTED = 0
    ABSENT = 1
    ILL_POSED = 2
    INFINITE = 3
    UNDECIDED = 4


KIND_OF_REGIME = {
    Regime.FINITE: NodeKind.COUNTED,
    Regime.ILL_POSED: NodeKind.ILL_POSED,
    Regime.INFINITE: NodeKind.INFINITE,
}
_LOST = "The profile could not be followed into this region, so it is not known whether there is one."
_NO_COUNT = "The equations have no derivative at the profile here, or its finest waves are on the edge of stability."


class ProfileCells:
    def __init__(self, plane: ProfilePlane) -> None:
        self.plane, self.tracing, size = plane, ProfileTracing(plane), plane.grid.size
        self.profiles: dict[int, SteadyProfile | None] = {}
        self._kinds: dict[int, int] = {}
        self._counts: dict[int, int] = {}
        """It is `_UNKNOWN` where the count is in doubt."""
        self.soundings: dict[int, Sounding] = {}
        self.doubts: dict[str, list[Floats]] = defaultdict(list)
        self.is_broken = np.zeros(2 * size, dtype=np.bool_)
        """Marks the edges that a curve crosses at which the profile ends."""
        self.is_jump = np.zeros(2 * size, dtype=np.bool_)
        """Marks those across which the profile jumps without such a curve."""
        self.changes: dict[int, Integers] = defaultdict(lambda: np.zeros(2 * size, dtype=np.int16))
        """For each mode, the change in the count along each edge."""
        self.is_on_a_curve = np.zeros(size, dtype=np.bool_)
        self._is_on_a_limit = np.zeros(size, dtype=np.bool_)
        self._joined: dict[tuple[int, int], bool] = {}
        self._looked: set[int] = set()
        self._signatures: dict[int, Floats] = {}
        self._drawn, self.is_cut_short = 0, False

    def kind_at(self, place: Floats) -> tuple[NodeKind, SteadyProfile | None]:
        if self.plane.diffuses_backward(place):
            return NodeKind.ILL_POSED, None
        if (profile := self.plane.sheets.at(place)) is None:
            return NodeKind.UNDECIDED if self.plane.sheets.is_lost(place) else NodeKind.ABSENT, None
        try:
            linear = LinearisedProfile(profile)
            _ = linear.pencil
            self._note_signature(linear, place)
            return KIND_OF_REGIME.get(fine_scales(linear).regime, NodeKind.UNDECIDED), profile
        except NoLinearisation:
            return NodeKind.UNDECIDED, profile

    def _note_signature(self, linear: LinearisedProfile, place: Floats) -> None:
        """Between two places whose instant blocks differ in their signatures, that block is singular."""
        self._signatures.setdefault(instant_signature(linear), place)
        if len(self._signatures) > 1:
            reason = undetermined(linear.profile.collocation.model, "along a curve through here")
            self.doubts[reason] = list(self._signatures.values())

    def _probe(self, node: int) -> None:
        if node not in self._kinds:
            self._kinds[node], self.profiles[node] = kind, profile = self.kind_at(place := self.plane.places[node])
            self.tracing.is_finite &= kind not in (NodeKind.ILL_POSED, NodeKind.INFINITE)
            if kind == NodeKind.UNDECIDED:
                self.doubts[_NO_COUNT if profile else _LOST].append(place)

    def _sounding(self, place: Floats, profile: SteadyProfile) -> Sounding:
        known = list(self.soundings)
        near = self.soundings[known[np.abs(self.plane.places[known] - place).sum(axis=1).argmin()]] if known else None
        sounding = Sounding.take(self.plane.chart, place, profile, self.plane.work, near)
        self.plane.budget.spend(sounding.spectrum.profile.values.size, 1 + len(sounding.spectrum.listed.roots) // 8)
        return sounding

    def _sound(self, node: int) -> list[Sounding]:
        self._probe(node)
        if node in self._counts or self._kinds[node] != NodeKind.COUNTED or not (profile := self.profiles[node]):
            return []
        sounding = self._sounding(place := self.plane.places[node], profile)
        spectrum = sounding.spectrum
        if spectrum.regime != Regime.FINITE:
            self._kinds[node] = KIND_OF_REGIME.get(spectrum.regime, NodeKind.UNDECIDED)
            return []
        self.soundings[node], self._counts[node] = sounding, _UNKNOWN if spectrum.doubts else spectrum.count or 0
        for reason in spectrum.doubts:
            self.doubts[reason].append(place)
        return [] if spectrum.doubts else [sounding]

    def _through_near_nodes(self, stretch: ShownStretch) -> tuple[Floats, list[int]]:
        """The polyline with a vertex beside each node that it grazes, and the nodes that lie on the curve itself."""
        grid, curve, points = self.plane.grid, stretch.curve, stretch.points
        grazed = grid.crossed(points, NEAR_A_CHORD)[2]
        low, high = np.sort(points[POSITION][[0, -1]])
        extra, on_it = [], []
        for node in np.unique(edge_ends(grid)[0][grazed]).tolist():
            place = self.plane.places[node]
            nearest = points[np.linalg.norm(points[PLACE] - place, axis=1).argmin()][POSITION]
            point = curve.points(np.clip(curve.position_of(place, float(nearest)), low, high))
            if np.linalg.norm(point[PLACE] - place) < 3 * PROFILE_ACCURACY:
                point[PLACE] = curve.exact(float(point[POSITION])).place
            extra.append(point)
            on_it += [node] * bool(np.linalg.norm(point[PLACE] - place) < _ON_A_CURVE)
        merged = np.vstack([*extra, points])
        merged = merged[np.unique(merged[POSITION].round(9), return_index=True)[1]]
        return merged[:: 1 if points[0][POSITION] == low else -1], on_it

    def draw(self) -> None:
        """Enter the new stretches on the grid. A node on a curve counts as on its stable side, or its absent one."""
        for stretch in self.tracing.stretches[self._drawn :]:
            if stretch.change or stretch.ends_the_profile:
                points, on_it = self._through_near_nodes(stretch)
                shift = 2 * _ON_A_CURVE * (1 if stretch.ends_the_profile else -1)
                places = points[PLACE] + shift * rightward(headings_of(points))
                ends = places[[0, -1]] + 20 * _ON_A_CURVE * headings_of(points)[[0, -1]] * [[-1], [1]]
                line = shapely.clip_by_rect(shapely.LineString([ends[0], *places, ends[1]]), *_RIM)
                crossed = [
                    self.plane.grid.crossed(shapely.get_coordinates(part), 0.0) for part in shapely.get_parts(line)
                ]
                edges, leftward = (
                    np.concatenate([[], *(each[k] for each in crossed)]).astype(np.int64) for k in (0, 1)
                )
                self.is_broken[edges] |= stretch.ends_the_profile
                np.add.at(self.changes[stretch.mode], edges, stretch.change * leftward)
                (self._is_on_a_limit if stretch.ends_the_profile else self.is_on_a_curve)[on_it] = True
        self._drawn = len(self.tracing.stretches)

    def fill_kinds(self) -> tuple[Filling, Integers, NDArray[np.bool_]]:
        """The filling, the kind of each node, and which of its edges join different kinds."""
        sources = {node: kind for node, kind in self._kinds.items() if not self.is_on_a_curve[node]}
        is_open = ~self.plane.is_void & ~self._is_on_a_limit
        filling = Filling(self.plane.grid, is_open, self.is_broken | self.is_jump, sources)
        kinds = filling.from_sources(sources, NodeKind.UNDECIDED)
        kinds[self._is_on_a_limit & ~self.plane.is_void] = NodeKind.ABSENT
        return filling, kinds, kinds[filling.tails] != kinds[filling.heads]

    def fill_counts(self, kinds: Integers) -> tuple[Filling, Integers, NDArray[np.bool_]]:
        """The same for the counts."""
        sources = {node: count for node, count in self._counts.items() if not self.is_on_a_curve[node]}
        filling = Filling(self.plane.grid, kinds == NodeKind.COUNTED, self.is_broken | self.is_jump, sources)
        changes = sum(self.changes.values(), np.zeros(len(self.is_broken), dtype=np.int64))
        counts = filling.from_sources(sources, _UNKNOWN)
        is_known = counts != _UNKNOWN
        counts += filling.gathered(changes) * is_known
        differs = counts[filling.heads] - counts[filling.tails] != changes[filling.edges]
        is_compared = is_known[filling.heads] & is_known[filling.tails]
        return filling, counts, (differs | (counts[filling.tails] < 0) | (counts[filling.heads] < 0)) & is_compared

    def _are_joined(self, first: int, last: int) -> bool:
        """Whether the profile at one node leads to that at the other."""
        if (first, last) not in self._joined:
            own, other, places = self.profiles[first], self.profiles[last], self.plane.places
            if own is None or other is None or is_same_profile(own, other, _LEAST_JUMP):
                return True
            found = self.plane.sheets.carried(own, places[first], places[last])
            self._joined[first, last] = found is not None and is_same_profile(found, other)
        return self._joined[first, last]

    def _hidden_jumps(self, filling: Filling) -> NDArray[np.bool_]:
        """Which edges lie between two sources that show different profiles. Between neighbours that is entered."""
        pairs = np.sort([filling.sources[filling.tails], filling.sources[filling.heads]], axis=0).T
        jumps = (pairs[:, 0] != pairs[:, 1]) & self.plane.sheets.may_jump
        jumps[jumps] = [not self._are_joined(*pair) for pair in pairs[jumps].tolist()]
        self.is_jump[
            filling.edges[jumps & (filling.distances[filling.tails] + filling.distances[filling.heads] == 0)]
        ] = True
        return np.asarray(jumps)

    def _look_closer(self, filling: Filling, disagrees: NDArray[np.bool_]) -> bool:
        """Halve an edge between two neighbours that disagree, if one is left, and pursue the roots along it."""
        is_direct = disagrees & (filling.distances[filling.tails] + filling.distances[filling.heads] == 0)
        fresh = [i for i in np.flatnonzero(is_direct) if filling.edges[i] not in self._looked]
        if not fresh or len(self._looked) >= _CLOSER_LOOKS:
            return False
        chosen, known = fresh[len(fresh) // 3], len(self.tracing.stretches)
        self._looked.add(filling.edges[chosen])
        first, last = self.soundings[filling.tails[chosen]], self.soundings[filling.heads[chosen]]
        for _ in range(_HALVINGS):
            along, middle = last.place - first.place, (first.place + last.place) / 2
            self.tracing.follow_all([lead for end in (first, last) for lead in end.leads(2 * along.max(), along)], True)
            if len(self.tracing.stretches) > known or not (profile := self.plane.sheets.at(middle)):
                break
            inner = self._sounding(middle, profile)
            first, last = (inner, last) if inner.spectrum.count == first.spectrum.count else (first, inner)
        return True

    def _visit(self, nodes: list[int], visit: Callable[[int], list[Sounding] | None]) -> bool:
        """Look at these nodes until one leads to a new curve. The result tells whether anything has been learnt."""
        before = len(self._kinds), len(self._counts)
        for node in nodes:
            self.tracing.follow_all(lead for sounding in visit(node) or () for lead in sounding.leads(_REACH))
            self.tracing.follow_endings()
            if len(self.tracing.stretches) > self._drawn:
                return True
        return before != (len(self._kinds), len(self._counts))

    def _improve(self) -> bool:
        self.draw()
        filling, kinds, differs = self.fill_kinds()
        is_doubt = (kinds[filling.tails] == NodeKind.UNDECIDED) | (kinds[filling.heads] == NodeKind.UNDECIDED)
        nodes = filling.halfway((differs | self._hidden_jumps(filling)) & ~is_doubt)
        if self._visit(
            [*filling.orphans(), *nodes, *filling.halfway(differs & is_doubt, _AROUND_A_DOUBT)], self._probe
        ):
            return True
        filling, counts, differs = self.fill_counts(kinds)
        if self._look_closer(filling, differs):
            return True
        is_doubt = ((counts[filling.tails] == _UNKNOWN) != (counts[filling.heads] == _UNKNOWN)) & ~differs
        nodes = [*filling.orphans(), *filling.halfway(differs), *filling.halfway(is_doubt, _AROUND_A_DOUBT)]
        return self._visit(nodes, self._sound)

    def search(self, show: Callable[[], None]) -> None:
        """`show` is called whenever the cells may have changed."""
        plane, work = self.plane, self.plane.work
        columns, rows = (
            np.unique((np.linspace(ends[0], ends[1], COUNTED_LINES) * count).round().astype(np.int64))
            for ends, count in zip(plane.box.T, plane.grid.intervals, strict=True)
        )
        lattice = [
            node for node in (rows[:, None] * plane.grid.columns + columns).ravel().tolist() if not plane.is_void[node]
        ]
        try:
            work.report(0.0, "Following the profile")
            plane.find_profiles()
            for done, node in enumerate(lattice):
                work.report(0.1 + 0.3 * done / len(lattice), "Counting roots")
                self._sound(node)
            show()
            work.report(0.4, "Following the curves")
            self.tracing.follow_endings()
            trusted = (each for node, each in self.soundings.items() if self._counts[node] != _UNKNOWN)
            self.tracing.follow_all(lead for sounding in trusted for lead in sounding.leads(_REACH))
            work.report(0.7, "Checking the counts")
            while self._improve():
                show()
        except BranchEnded as ended:
            self.is_cut_short = True
            self.doubts[f"{ended.reason} Some curves may be missing. Zoom in to see them all."] += list(plane.box)
        plane.budget.limit = None

    def kinds(self) -> Integers:
        self.draw()
        return self.fill_kinds()[1]

"""Which steady profiles a diagram shows.

The *base* branches stand where the constant states do on the modal path. They are the one that a scan follows, those
that coexist with it, and those that cross them along an eigenfunction without nodes or with a further species.
Patterns and orbits are followed from their other bifurcations. Any further branch needs a switch in the request.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from hopfscope.analyses.diagram.builder import BranchTree, switches_naming
from hopfscope.analyses.diagram.profile_branch import ProfileBifurcation, ProfileRecorder
from hopfscope.analyses.scan.about_profile import profile_branch_doubts
from hopfscope.analyses.scan.profile_start import first_nodes
from hopfscope.branches.limits import DIAGRAM_LIMITS
from hopfscope.branches.records import DiagramRequest
from hopfscope.continuation.limits import past_limit
from hopfscope.continuation.problem import Node
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Unresolved
from hopfscope.core.work import Work
from hopfscope.profiles.branch import ProfileBranch, follow_half, follow_profile
from hopfscope.profiles.choice import ProfileChoice
from hopfscope.profiles.curve import ProfileCurve, ProfileVector
from hopfscope.profiles.departures import born_at, departure, is_invasion, is_on_side_branch, lies_on, mirror_image
from hopfscope.profiles.description import is_isolated_profile
from hopfscope.profiles.events import ProfileEvent
from hopfscope.profiles.stations import Station, station_at

_PROBES = (0.00137, 0.2513, 0.5071, 0.7487, 0.99871)
"""Coexisting profiles are looked for at these fractions, which avoid the ends and the round numbers."""
_MOST_PROBED_MARKS = 3
_SAME_PROFILE = 1e-4
"""Profiles within this distance are one. Beside a branch point they must also be near compared with their distance."""
_NOT_LEFT = "The other branch through this branch point could not be started, so it is not shown."
_CROWDED = "Another root crosses at this branch point or just beside it, so branches or events may be missing there."


@dataclass
class _Shown:
    followed: ProfileBranch
    bifurcations: list[ProfileBifurcation]
    is_base: bool


@dataclass
class ProfileTree:
    """The steady branches of a diagram, as they are collected. `offer` is shown the tree whenever it has grown."""

    request: DiagramRequest
    curve: ProfileCurve
    work: Work
    offer: Callable[[BranchTree], None] = lambda tree: None
    tree: BranchTree = field(default_factory=BranchTree)
    hopf_points: list[tuple[int, ProfileBifurcation]] = field(default_factory=list)
    """Those from which orbits are to be followed, each with the index of its branch."""

    def __post_init__(self) -> None:
        request = self.request
        values = [*request.at, *([request.start.value] if request.start else [])]
        marks = {float(request.vary.fraction(value)): value for value in values}
        self._recorder = ProfileRecorder(self.curve, marks, self.work)
        self._shown, self._hidden = list[_Shown](), list[ProfileBranch]()
        self._waiting: list[tuple[int, ProfileBifurcation, bool]] = []
        """Each event that is still to be left, with the index of its branch and whether it leads to a base branch."""

    def _note(self, reason: str, value: float | None = None) -> None:
        note = Unresolved(reason=reason, region={} if value is None else {self.request.vary.name: (value, value)})
        self.tree.unresolved += [] if note in self.tree.unresolved else [note]

    @property
    def _next(self) -> Work:
        """The share of the work for one more branch, of an unknown number."""
        count = len(self._shown) + len(self._hidden)
        return self.work.portion(count / (count + 2), (count + 1) / (count + 3))

    def _has_room(self, is_base: bool) -> bool:
        limit = "constant_branches" if is_base else "branches"
        count = sum(shown.is_base == is_base for shown in self._shown) + len(self._hidden) * (not is_base)
        if is_full := count >= getattr(DIAGRAM_LIMITS, limit):
            self._note(f"There are more branches of steady profiles. {past_limit(DIAGRAM_LIMITS, limit).reason}")
        return not is_full

    def _is_known(self, state: ProfileVector, tolerance: float = _SAME_PROFILE, hidden: bool = False) -> bool:
        branches = [*(shown.followed for shown in self._shown), *self._hidden * hidden]
        return any(lies_on(self.curve, branch, state, tolerance) for branch in branches)

    def _is_on(self, event: ProfileEvent, branches: list[_Shown]) -> bool:
        """Whether an event, or its mirror image, is a branch point of one of these."""
        states = event.node.state, mirror_image(event.node.state)
        points = (one.event for shown in branches for one in shown.bifurcations if one.listed.type == "branch")
        return any((point.node.state - state).norm < _SAME_PROFILE for point in points for state in states)

    def add(self, followed: ProfileBranch, is_base: bool, **fields: Any) -> None:
        branch, bifurcations = self._recorder.record(followed, **{"type": "profile", "mode": 0, **fields})
        self.tree.unresolved += profile_branch_doubts(self.curve, followed, self.request.vary.name)
        for one in bifurcations:
            is_own_birth = one.listed.point == 0 and branch.ends[0].type == "bifurcation"
            joins = one.listed.type == "branch" and self._is_on(one.event, self._shown)
            if one.listed.type != "fold" and not is_own_birth and not joins:
                one.listed.can_switch = not is_base
                self._waiting.append((len(self._shown), one, is_base and _leads_to_base(one)))
        self._shown.append(_Shown(followed, bifurcations, is_base))
        self.tree.branches.append(branch)
        self.offer(self.tree)

    def branch_out(self) -> None:
        """Follow what is wanted from each event, those of new branches too: base branches first, then by mode."""
        request = self.request
        while self._waiting:
            self._waiting.sort(key=lambda entry: (not entry[2], entry[1].listed.can_switch, entry[1].listed.mode))
            parent, one, is_base = self._waiting.pop(0)
            if one.listed.can_switch:
                named = switches_naming(request, one.listed, self.tree.branches[parent].events)
                self.tree.switched += named
                is_wanted = bool(named)
            else:
                is_wanted = is_base or request.modes is None or one.listed.mode in request.modes
            if is_wanted and one.listed.type == "branch":
                self._leave(parent, one, is_base)
            elif is_wanted and not is_invasion(one.event):
                self.hopf_points.append((parent, one))

    def _leave(self, parent: int, one: ProfileBifurcation, is_base: bool) -> None:
        """Follow each half of the other branch, unless a density is negative on it, or it or its image is known."""
        curve, event, before = self.curve, one.event, len(self._shown)
        origin = "switch" if one.listed.can_switch else "branch"
        for half in (1, -1):
            if (node := departure(curve, event, half)) is None:
                self._note(_NOT_LEFT, one.listed.value)
                continue
            tolerance = min(_SAME_PROFILE, 0.05 * (node.state - event.node.state).norm)
            if curve.profile(node.state).is_negative or self._is_known(node.state, tolerance):
                continue
            if self._is_known(mirror_image(node.state), tolerance):
                for branch in self.tree.branches[before:]:
                    branch.half = 0
            elif not self._has_room(is_base):
                return
            elif is_base:
                self.add(follow_profile(curve, node, self._next), True, origin=origin, parent=parent)
            else:
                followed = self._half(parent, one, node)
                self.add(followed, False, type="pattern", mode=one.listed.mode, origin=origin, parent=parent, half=half)
                self.tree.branches[-1].events[0].pitchfork = one.listed.pitchfork

    def _half(self, parent: int, one: ProfileBifurcation, node: Node[ProfileVector]) -> ProfileBranch:
        """It ends on its parent, on a base branch, or where it would go on as its own mirror image."""
        ancestors = [shown for i, shown in enumerate(self._shown) if shown.is_base or i == parent]

        def is_last(event: ProfileEvent) -> bool:
            state, tangent = event.node.state, event.node.tangent.state_part()
            is_even = (state - mirror_image(state)).norm < _SAME_PROFILE
            is_reflected = is_even and event.turns and tangent.dot(mirror_image(tangent)) < 0
            return not event.root.value.imag and (is_reflected or self._is_on(event, ancestors))

        followed = follow_half(self.curve, born_at(one.event, node), node, self._next, is_last)
        if one.others is not None and followed.counts[0] not in (one.others, one.others + 1):
            self._note(_CROWDED, one.listed.value)
        return followed

    def _candidates(self) -> list[Station]:
        """The profiles on no known branch that are positive or stable. The least like patterns are first."""
        curve, stations = self.curve, []
        marks = [fraction for fraction in self._recorder.marks if 0 < fraction < 1][:_MOST_PROBED_MARKS]
        for fraction in (*_PROBES, *marks):
            try:
                choice = ProfileChoice(curve.system, curve.values_at(fraction), self.work)
                for profile in filter(is_isolated_profile, choice.profiles()):
                    node = curve.node_at(profile, fraction)
                    if node and not any(map(self._is_known, (node.state, mirror_image(node.state)))):
                        station = station_at(curve, node, self.work)
                        stations += [station] if profile.is_positive or station.spectrum.count == 0 else []
            except Refusal as refusal:
                self.work.check()
                self._note(f"A coexisting profile may be missing. {refusal.detail}")
                continue
            for reason in choice.doubts:
                self._note(reason)
        return sorted(stations, key=_growing_patterns)

    def add_coexisting(self) -> None:
        """A branch that turns out to leave a known one is left to `modes` and `switch`."""
        for station in self._candidates():
            state, is_base = station.node.state, not _growing_patterns(station)
            if not is_base and self.request.modes is not None:
                continue
            if any(self._is_known(each, hidden=True) for each in (state, mirror_image(state))):
                continue
            if not self._has_room(is_base):
                return
            followed = follow_profile(self.curve, station.node, self._next)
            events = (vertex for vertex in followed.vertices if isinstance(vertex, ProfileEvent))
            if any(self._is_on(event, self._shown) for event in events):
                self._hidden.append(followed)
            else:
                self.add(followed, is_base, origin="profile")
                self.branch_out()

    def add_meant(self) -> None:
        """The branch that a scan follows."""
        nodes = first_nodes(self.curve, self.request.problem(), self.work)
        branches = (follow_profile(self.curve, node, self._next) for node in nodes)
        self.add(next(branch for branch in branches if len(branch.vertices) > 1), True, origin="profile")
        self.branch_out()


def _leads_to_base(one: ProfileBifurcation) -> bool:
    is_crossing = one.listed.type == "branch"
    return is_crossing and (not one.listed.mode or is_on_side_branch(one.event) or is_invasion(one.event))


def _growing_patterns(station: Station) -> int:
    """How many of the unstable roots are real and have eigenfunctions with nodes."""
    spectrum = station.spectrum
    real = (root for root in spectrum.listed.roots if root.value.real > 0 and not root.value.imag)
    return sum(spectrum.linear.nodes_of(root) > 0 for root in real)

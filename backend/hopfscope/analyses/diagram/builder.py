"""A tree of the diagram: one branch, and those onto which the request switches from it."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

from pydantic import Field, PrivateAttr

from hopfscope.analyses.diagram.origin import Origin, reached_origin
from hopfscope.analyses.diagram.origins import coincidence_note, unfollowed_note
from hopfscope.analyses.paths import is_discretised
from hopfscope.branches.corrector import Corrector
from hopfscope.branches.following.follower import Follower
from hopfscope.branches.following.location import Crossing
from hopfscope.branches.following.recording import FollowedBranch, FollowedPoint
from hopfscope.branches.following.switching import switch_at_crossing
from hopfscope.branches.records import (
    Branch,
    BranchEnd,
    BranchEvent,
    DiagramRequest,
    DiagramSwitch,
    WaveType,
    WeightedMode,
    mixture_name,
)
from hopfscope.core.schema import Range, Record, Unresolved
from hopfscope.discretisation.choice import why_not_followed
from hopfscope.discretisation.discretisation import DiscreteSolution, Discretisation
from hopfscope.models.model import Model

_SAME_EVENT = 1e-3
"""The value of a switch names an event if it is within this fraction of the range of it."""
_SAME_PLACE = 1e-5
"""Two events within this fraction of the range are taken for the two roots of a double one."""
_NO_SPEED = "Where the equations favour a direction, a wave that leaves a uniform cycle is not followed."
_BIRTHS = {
    "hopf": "It is born at a Hopf point.",
    "turing": "It is born at a Turing point.",
    "branch": "It is born at a branch point.",
    "period-doubling": "It is born at a period doubling.",
}


class ComputedBranch(NamedTuple):
    """A branch of patterns or orbits as it was followed in one direction, with the solutions themselves."""

    discretisation: Discretisation[DiscreteSolution]
    followed: FollowedBranch
    mode: int


class BranchTree(Record):
    """The first branch is the root. The `parent` of a branch that was switched onto is an index into `branches`."""

    branches: list[Branch] = Field(default_factory=list)
    origin: int | None = Field(None, description="The origin from which the root was followed.")
    joins: list[int] = Field(default_factory=list, description="The origins on which the root ends.")
    switched: list[int] = Field(default_factory=list, description="The request's switches that found an event.")
    unresolved: list[Unresolved] = Field(default_factory=list)
    _computed: list[ComputedBranch] = PrivateAttr(default_factory=list)

    @property
    def computed(self) -> list[ComputedBranch]:
        """It is there only in the process that followed the branches."""
        return self._computed

    def graft(self, other: "BranchTree") -> None:
        """Add a tree whose root was born on one of these branches."""
        for branch in other.branches[1:]:
            branch.parent = len(self.branches) + (branch.parent or 0)
        self.branches += other.branches
        self.switched += other.switched
        self._computed += other.computed
        self.unresolved += other.unresolved


def branch_name(
    model: Model, periodic: bool, mode: int, mixture: Sequence[WeightedMode] = (), travels: bool = False
) -> str:
    domain = model.domain
    if is_discretised(model):
        return f"the branch of mode-{mode} orbits"
    if travels or (periodic and mode and domain.is_periodic):
        return f"the branch of mode-{domain.mode_name(mode)} {_wave_type(periodic, travels)} waves"
    if mixture:
        parts = [(domain.mode_name(part.mode), part.weight) for part in mixture]
        return f"the branch of patterns along {mixture_name(parts)}"
    if not periodic:
        return f"the branch of mode-{domain.mode_name(mode)} patterns"
    return f"the branch of mode-{domain.mode_name(mode)} orbits" if mode else "the branch of uniform orbits"


def _wave_type(periodic: bool, travels: bool) -> WaveType:
    """What an orbit that varies round a ring is called, by whether it is periodic in its own frame."""
    return "standing" if not travels else "modulated" if periodic else "travelling"


def _gap(vary: Range, value: float, event: BranchEvent) -> float:
    return abs(float(vary.fraction(value) - vary.fraction(event.value)))


def switches_naming(request: DiagramRequest, event: BranchEvent, rivals: Sequence[BranchEvent]) -> list[int]:
    """The indices of the request's switches that fit this event, and none of the `rivals` on its branch better."""

    def gap(switch: DiagramSwitch, other: BranchEvent) -> float:
        fits = other.can_switch and other.type == switch.type and switch.mode in (None, other.mode)
        return _gap(request.vary, switch.value, other) if fits else 1.0

    return [
        index
        for index, switch in enumerate(request.switch)
        if gap(switch, event) <= min(_SAME_EVENT, *(gap(switch, rival) for rival in rivals))
    ]


class DiagramBuilder:
    """The builder collects the branches of one tree, and notes what is unresolved on them."""

    def __init__(
        self, request: DiagramRequest, corrector: Corrector[DiscreteSolution], origins: Sequence[Origin]
    ) -> None:
        self._request, self._vary, self._corrector, self._origins = request, request.vary, corrector, origins
        self._waiting: list[tuple[int, BranchEvent, Crossing]] = []
        """The events at which one can switch, each with the index of its branch."""
        self._tree, self._domain = BranchTree(), corrector.family.problem.model.domain

    def follower(self, name: str) -> Follower:
        return Follower(self._corrector.discretisation, name, self._corrector.work)

    def add(self, forward: FollowedBranch, backward: FollowedBranch | None, name: str, **fields: Any) -> None:
        """Add a branch that was followed from a bifurcation, or in both directions from one solution."""
        for followed in filter(None, (backward, forward)):
            self._note_end(followed, name)
            self._tree.computed.append(ComputedBranch(self._corrector.discretisation, followed, fields["mode"]))
        found = backward.points[:0:-1] + forward.points if backward else forward.points
        if not found:
            return
        self._note_doubts(found, name)
        self._bar_switches(found, name)
        points = [one.point for one in found]
        events = [one.event.model_copy(update={"point": index}) for index, one in enumerate(found) if one.event]
        self._waiting += [
            (len(self._tree.branches), one.event, one.crossing)
            for one in found
            if one.event and one.crossing and one.event.can_switch
        ]
        first = (
            backward.end
            if backward
            else BranchEnd(type="bifurcation", value=events[0].value, reason=_BIRTHS[events[0].type])
        )
        kind = "orbit" if any(point.period for point in points) else "pattern"
        has_waves = self._domain.is_periodic and not points[0].solution.chebyshev
        if kind == "orbit" and has_waves and any(point.resolution[0] for point in points):
            fields["wave"] = _wave_type(points[0].resolution[1] > 0, any(point.speed for point in points))
        self._tree.branches.append(Branch(type=kind, points=points, events=events, ends=(first, forward.end), **fields))

    def finish(self) -> BranchTree:
        """The tree, once every switch that names an event on it has been followed."""
        while self._waiting:
            parent, event, crossing = self._waiting.pop(0)
            rivals = self._tree.branches[parent].events
            wanted = switches_naming(self._request, event, rivals)
            self._tree.switched += wanted
            if wanted and not self._is_joined(parent, event):
                self._switch(parent, crossing)
                self._note_if_multiple(event, rivals)
        return self._tree

    def _is_joined(self, parent: int, event: BranchEvent) -> bool:
        """Whether a branch that left the same parent elsewhere has already come back to it here."""
        return any(
            branch.parent == parent
            and branch.ends[1].type == "bifurcation"
            and branch.events[-1].type == event.type
            and _gap(self._vary, branch.ends[1].value, event) < _SAME_EVENT
            for branch in self._tree.branches[1:]
        )

    def _switch(self, parent: int, crossing: Crossing) -> None:
        switch = switch_at_crossing(self._corrector, crossing)
        mode = crossing.mode if crossing.symmetry_class else self._tree.branches[parent].mode
        value = self._corrector.family.value(switch.state.fraction)
        travels = any(vector.passing_frequency for vector in (switch.state, switch.direction))
        name = branch_name(self._corrector.family.problem.model, switch.state.is_periodic, mode, travels=travels)
        name += f" from {self._vary.name} = {value:.6g}"
        is_double = crossing.spectrum.equation.multiplicity(crossing.symmetry_class) > 1
        if is_double and crossing.spectrum.node.state.resolution[0]:
            self._note(f"The root is double at which {name} begins. More branches may leave there.", [value])
        for half in switch.halves:
            followed = self.follower(name).from_bifurcation(switch.towards(half))
            # A branch that ends on an origin is in the diagram already, as the branch of that origin.
            if reached_origin(self._corrector.family, followed.parent, self._origins) is None:
                self.add(followed, None, name, mode=mode, origin="switch", half=half, parent=parent)

    def _note(self, reason: str, values: Sequence[float]) -> None:
        self._tree.unresolved.append(Unresolved(reason=reason, region={self._vary.name: (min(values), max(values))}))

    def _note_if_multiple(self, event: BranchEvent, rivals: list[BranchEvent]) -> None:
        together = [other for other in rivals if _gap(self._vary, other.value, event) < _SAME_PLACE]
        if len(modes := sorted({other.mode for other in together if other.type == event.type})) > 1:
            self._tree.unresolved.append(coincidence_note(self._domain, modes, self._vary.name, event.value))

    def _note_end(self, followed: FollowedBranch, name: str) -> None:
        end = followed.end
        if end.type in ("limit", "stalled"):
            subject = name[0].upper() + name[1:]
            self._note(f"{subject} stops at {self._vary.name} = {end.value:.6g}. {end.reason}", [end.value])
        index = reached_origin(self._corrector.family, followed.parent, self._origins)
        if index is None:
            return
        # The scan has this point more precisely than the extrapolation along the branch.
        last, origin = followed.points[-1], self._origins[index]
        end.value = last.point.value = origin.value
        if last.event:
            last.event.value, last.event.omega = origin.value, origin.omega or None
        self._tree.joins.append(index)

    def _bar_switches(self, points: list[FollowedPoint], name: str) -> None:
        """Note each event whose new branch is of a kind that is not followed, and allow no switch there."""
        for one in points:
            if one.event and one.event.can_switch and one.crossing:
                periodic = one.event.type == "hopf" or one.point.period is not None
                patterned = one.point.resolution[0] > 0 or one.crossing.symmetry_class > 0
                reason = why_not_followed(self._domain, patterned, periodic, bool(self._corrector.family.forcing))
                if not reason and self._domain.is_periodic and patterned and not one.point.resolution[0]:
                    reason = None if self._corrector.family.has_mirror else _NO_SPEED
                if reason:
                    one.event.can_switch, where = False, (self._vary.name, one.event.value)
                    note = unfollowed_note(reason, self._domain, one.event.type, one.event.mode, *where, name)
                    self._tree.unresolved.append(note)

    def _note_doubts(self, points: list[FollowedPoint], name: str) -> None:
        for doubt in dict.fromkeys(doubt for point in points for doubt in point.doubts):
            for holds, stretch in groupby(range(len(points)), key=lambda index: doubt in points[index].doubts):
                if holds:
                    # What is missing may lie anywhere up to the next solution on either side.
                    indices = list(stretch)
                    around = points[max(indices[0] - 1, 0) : indices[-1] + 2]
                    self._note(f"On {name}, {doubt}.", [one.point.value for one in around])

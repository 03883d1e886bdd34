"""The branches on one cut of a map, and the events on them from which curves start."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hopfscope.analyses.diagram.about_profile import steady_profile_tree
from hopfscope.analyses.diagram.builder import BranchTree, ComputedBranch
from hopfscope.analyses.diagram.constant_search import constant_scans
from hopfscope.analyses.diagram.origins import origins_on
from hopfscope.analyses.diagram.profile_start import profile_tree_from_run
from hopfscope.analyses.diagram.starts import tree_from_run, trees_from_origins
from hopfscope.analyses.held_choice import with_held_ends
from hopfscope.analyses.map.branch_curves.cuts import BranchKind, Cut
from hopfscope.analyses.map.schema import MapRequest
from hopfscope.analyses.paths import is_discretised
from hopfscope.branches.corrector import Corrector
from hopfscope.branches.curves.conditions import CurveCondition
from hopfscope.branches.curves.plane import BranchPlane, Patch
from hopfscope.branches.curves.tracing import CurveSeed
from hopfscope.branches.following.follower import Follower
from hopfscope.branches.following.inertia import inertia_of
from hopfscope.branches.following.recording import solution_point
from hopfscope.branches.following.switching import switch_at_crossing
from hopfscope.branches.records import DiagramRequest, DiagramStart
from hopfscope.branches.stability.spectrum import SolutionSpectrum
from hopfscope.core.schema import Range, Unresolved
from hopfscope.core.work import Work
from hopfscope.models.model import Model

_MOST_ORIGINS = 6
"""So many branches of one kind are followed on a cut. A long delay may have dozens, of which the later are unstable."""
_REACH, _STANDOFF = 0.08, 0.01
"""A branch through a point of a curve is followed over the first fraction of its axis to each side. It starts at the
second distance, relative to its swing, since its stability is undecided on the curve."""
_DOUBLINGS = 2
"""A cascade is followed through so many doublings of a stable orbit, which gives one more curve than that."""


class CutEvent(NamedTuple):
    seed: CurveSeed
    value: float
    mode: int
    critical_mode: int
    is_stable: bool
    """Whether it borders a stable stretch of its branch."""


def has_profile_branches(model: Model) -> bool:
    """The constant state between held ends has its branches on the discretised path too."""
    return is_discretised(model) or model.units.is_held


def _window(axis: Range, low: float, high: float) -> Range:
    ends = {"from": float(axis.at(max(low, 0))), "to": float(axis.at(min(high, 1)))}
    return Range.model_validate({"name": axis.name, "scale": axis.scale} | ends)


def events_on(branch: ComputedBranch, axes: Sequence[Range], work: Work) -> Iterator[CutEvent]:
    """An end at an infinite period is one too."""
    line, points = BranchPlane(branch.discretisation, axes, work), branch.followed.points
    for one in points:
        if (crossing := one.crossing) and crossing.type != "turing":
            is_periodic = crossing.spectrum.node.state.is_periodic
            unit = 1.0 if is_periodic else crossing.imaginary or crossing.spectrum.equation.rate or 1.0
            condition = CurveCondition(crossing.type, crossing.symmetry_class, unit)
            seed = CurveSeed(line, crossing.spectrum.node, condition, condition.is_complex * crossing.imaginary / unit)
            yield CutEvent(seed, one.point.value, branch.mode, crossing.mode, one.point.stable)
    if branch.followed.end.type == "infinite-period" and (last := points[-1]).node:
        seed = CurveSeed(line, last.node, CurveCondition("homoclinic"))
        yield CutEvent(seed, last.point.value, branch.mode, branch.mode, last.point.stable)


@dataclass
class CutDiagram:
    """A diagram whose branches are followed one at a time. What it cannot follow is added to `notes`."""

    request: DiagramRequest
    notes: list[Unresolved]

    def __post_init__(self) -> None:
        self._origins: Sequence[Any] = []
        self._about_profile = is_discretised(self.request.problem().model)

    @classmethod
    def on(cls, whole: MapRequest, vary: Range, parameters: dict[str, float], **fields: Any) -> "CutDiagram":
        whole = with_held_ends(whole, False) if whole.problem().model.units.is_held else whole
        common = {"model": whole.model, "parameters": whole.parameters | parameters, "equilibrium": whole.equilibrium}
        return cls(DiagramRequest.model_validate(common | {"vary": vary} | fields), [])

    @classmethod
    def along(cls, whole: MapRequest, cut: Cut, kind: BranchKind) -> "CutDiagram":
        free, held = (whole.y, whole.x) if cut.axis else (whole.x, whole.y)
        parameters, fields = {held.name: float(held.at(cut.level))}, dict[str, Any](modes=[kind.mode])
        if cut.birth and not has_profile_branches(whole.problem().model):
            parameters[free.name], fields["equilibrium"] = float(free.at(cut.birth[0])), cut.birth[1]
        return cls.on(whole, _window(free, *cut.window), parameters, **fields)

    def from_origins(
        self, work: Work, kind: BranchKind | None = None, near: float | None = None
    ) -> Iterator[ComputedBranch]:
        """The branches of a kind, or all. With a value, it is only those that are born nearest to it."""
        request = self.request
        if self._about_profile:
            self._origins = steady_profile_tree(request, work.portion(0, 1))[1]
        else:
            self._origins = origins_on(request, constant_scans(request, [], work), self.notes)
        origins = self._origins
        wanted = [i for i, one in enumerate(origins) if kind is None or (one.type == "hopf") == kind.is_periodic]
        if near is not None and wanted:
            nearest = min((origins[i].value for i in wanted), key=lambda value: abs(value - near))
            wanted = [i for i in wanted if origins[i].value == nearest]
        joined, count = set[int](), 0
        for index in (index for index in wanted if index not in joined):
            if kind and (count := count + 1) > _MOST_ORIGINS:
                self.notes.append(Unresolved(reason=f"Only the first {_MOST_ORIGINS} of its branches are followed."))
                return
            (tree,) = trees_from_origins(request, origins, [index], work)
            joined.update(tree.joins)
            yield from tree.computed

    def through_run(self, start: DiagramStart, work: Work) -> BranchTree:
        request = self.request.model_copy(update={"start": start})
        if self._about_profile:
            return profile_tree_from_run(request, start, self._origins, [], work)
        return tree_from_run(request, start, self._origins, work)


def with_doublings(branch: ComputedBranch, work: Work, depth: int = _DOUBLINGS) -> Iterator[ComputedBranch]:
    """A branch, and then those that are born where it is stable and doubles its period."""
    yield branch
    corrector, joined = Corrector(branch.discretisation, work), list[float]()
    for one in branch.followed.points if depth else ():
        crossing = one.crossing
        if not (crossing and crossing.type == "period-doubling" and one.point.stable and one.event):
            continue
        fraction = crossing.spectrum.node.state.fraction
        if one.event.can_switch and not np.isclose(joined, fraction, rtol=0, atol=1e-3).any():
            switch = switch_at_crossing(corrector, crossing)
            followed = Follower(branch.discretisation, "a branch of doubled orbits", work).from_bifurcation(switch)
            joined += [followed.parent.state.fraction] if followed.parent else []
            yield from with_doublings(branch._replace(followed=followed), work, depth - 1)


def branches_through(patch: Patch, mode: int, work: Work) -> Iterator[ComputedBranch]:
    """The two halves of a short stretch of the branch through a point of a curve."""
    line, (state, tangent) = patch.line, (patch.node.state, patch.node.tangent)
    vary = _window(line.axes[line.axis], state.fraction - _REACH, state.fraction + _REACH)
    corrector = Corrector(line.discretisation.along(line.family.along(line.family.problem, vary)), work)
    for way in (tangent, tangent * -1.0):
        guess = state + way * (_STANDOFF * patch.swing)
        node = corrector.correct(guess.with_fraction(float(vary.fraction(line.family.value(guess.fraction)))), way)
        if node and 0 <= node.state.fraction <= 1:
            spectrum = SolutionSpectrum(corrector, node)
            first = solution_point(spectrum, [inertia_of(spectrum, each) for each in spectrum.classes])
            follower = Follower(corrector.discretisation, "a branch across a curve", work)
            yield ComputedBranch(corrector.discretisation, follower.from_solution(spectrum, first), mode)

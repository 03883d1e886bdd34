"""The curves of one part of the job: those of one kind of branch, or the one through an event of the request."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, pairwise

import numpy as np
import shapely

from hopfscope.analyses.diagram.builder import ComputedBranch
from hopfscope.analyses.map.branch_curves.cuts import Anchor, BranchKind, Cut, CutPlan, anchors_of, places_of
from hopfscope.analyses.map.branch_curves.diagrams import (
    CutDiagram,
    CutEvent,
    branches_through,
    events_on,
    has_profile_branches,
    with_doublings,
)
from hopfscope.analyses.map.branch_curves.listing import lies_on_curve, listed_curve, reached_anchors
from hopfscope.analyses.map.schema import MapRequest, MapResult
from hopfscope.branches.curves.limits import BRANCH_CURVE_LIMITS
from hopfscope.branches.curves.plane import Patch
from hopfscope.branches.curves.records import BranchCurve, FollowedEvent
from hopfscope.branches.curves.tracing import log_period, trace_curve
from hopfscope.branches.records import DiagramStart
from hopfscope.continuation.limits import past_limit
from hopfscope.continuation.problem import BranchEnded
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Unresolved
from hopfscope.core.work import Work

_TASK_SHARE = 0.2
"""One cut, or one direction of a curve, may take this share of the time of a part."""
_PROBES = (0.03, 0.97, 0.51)
"""A run is made at each of these fractions of a whole cut, if nothing is known to be stable there."""
_OFF_LEVEL = 1e-6
"""The diagram of an event is moved by this fraction, as its own level may be one at which a term vanishes."""
_OUT_OF_TIME = f"It has used its share of {BRANCH_CURVE_LIMITS.described('branch_curve_seconds')}."
_BULGE = 0.1
"""A curve stays within this share of a chord's length of that chord."""
_SAME_EVENT = 1e-3
"""An event within this fraction of the diagram's range is the one that is meant, and no other is looked for."""


class Allowance(Work):
    """Work that ends a branch or a curve after so many seconds of this thread. Its progress is always `done`."""

    def __init__(self, whole: Work, seconds: float, done: float = 0.0) -> None:
        self._whole, self._end, self._done = whole, time.thread_time() + seconds, done

    def check(self) -> None:
        self._whole.check()
        if time.thread_time() > self._end:
            raise BranchEnded("limit", _OUT_OF_TIME)

    def report(self, fraction: float, message: str = "") -> None:
        self._whole.report(self._done, message)
        self.check()


class CurveSearch:
    """It collects `curves`, the `branches` that it has followed, and `notes` on what it has left unfinished."""

    def __init__(self, request: MapRequest, result: MapResult, seconds: float, work: Work) -> None:
        self._request, self._result, self._axes = request, result, (request.x, request.y)
        self._seconds, self._work, self._end = seconds, work, time.thread_time() + seconds
        self._model, self._done = request.problem().model, 0.0
        self._anchors, self._reached = anchors_of(self._axes, result), set[Anchor]()
        self._passed_over: list[CutEvent] = []
        self._changes: list[tuple[BranchCurve, Patch, Patch]] = []
        self.curves, self.branches, self.notes = list[BranchCurve](), list[ComputedBranch](), list[Unresolved]()

    def note(self, reason: str, *places: Floats) -> None:
        """It concerns the box around these places, or else the whole map."""
        names, region = (self._result.x_name, self._result.y_name), {}
        for name, axis, column in zip(names, self._axes, np.clip(places, 0, 1).T, strict=False):
            region[name] = float(axis.at(column.min())), float(axis.at(column.max()))
        self.notes.append(Unresolved(reason=reason, region=region))

    def of_kind(self, kind: BranchKind, with_runs: bool) -> None:
        """The cuts across the stable boundary come first, since their curves bound what is bistable."""
        plan = CutPlan(self._axes, self._result, kind, kind.is_costly or has_profile_branches(self._model))
        anchors = plan.own(self._anchors)
        cuts = [*plan.across_the_boundary(), *chain.from_iterable(map(plan.beside, anchors)), *plan.whole()]
        if with_runs and not cuts:
            cuts = [Cut(0, _PROBES[2]), Cut(1, _PROBES[2])]
        what = f"the {'cycles' if kind.is_periodic else 'patterns'} of mode {self._model.domain.mode_name(kind.mode)}"
        for number, cut in enumerate(cuts):
            self._done = number / len(cuts)
            if time.thread_time() > self._end:
                self.note(f"The search for the curves of {what} is not finished. {_OUT_OF_TIME}")
                return
            if cut.anchor not in self._reached:
                self._search(cut, kind, with_runs)
        while self._changes:
            self._explain(*self._changes.pop(0))
        for anchor in anchors:
            if anchor.known and anchor not in self._reached:
                self.note(
                    f"No curve of {what} was found to end at {anchor.name} at {self._at(anchor.place)}.", anchor.place
                )
        if any(not self._is_known(event) for event in self._passed_over):
            self.note(
                f"Where {what} are unstable on both sides of a bifurcation, that is followed only if it is a fold or "
                "leaves a special point. To follow another, give it in `follow`."
            )

    def through(self, wanted: FollowedEvent) -> None:
        problem = self._request.problem()
        subject = f"The {wanted.type} event at {wanted.vary.name} = {wanted.value:.6g} is not followed."
        others = [axis for axis in self._axes if problem.index(axis.name) != problem.index(wanted.vary.name)]
        if len(others) != 1:
            self.note(f"{subject} Its parameter is not an axis of this map.")
            return
        level = others[0].fraction(problem.changed(wanted.parameters).values[problem.index(others[0].name)])
        if not 0 <= level <= 1:
            self.note(f"{subject} Its value of {others[0].name} is outside the map.")
            return
        parameters = {others[0].name: float(others[0].at(level + np.copysign(_OFF_LEVEL, 0.5 - level)))}
        diagram = CutDiagram.on(self._request, wanted.vary, parameters, modes=wanted.modes, switch=wanted.switch)

        def gap(event: CutEvent) -> float:
            return abs(float(wanted.vary.fraction(event.value) - wanted.vary.fraction(wanted.value)))

        events, work = list[CutEvent](), self._allowance(0.5)
        with self._noting(subject):
            run = diagram.through_run(wanted.start, work).computed if wanted.start else []
            for branch in chain(run, diagram.from_origins(work) if wanted.modes != [] else ()):
                found = (one for one in events_on(branch, self._axes, work) if one.seed.condition.type == wanted.type)
                events += (one for one in found if wanted.mode in (None, one.critical_mode))
                if min(map(gap, events), default=1) < _SAME_EVENT:
                    break
        if not events:
            self.note(f"{subject} No branch of cycles or patterns in its diagram has such an event.")
        elif np.abs(self._place_of(nearest := min(events, key=gap)) - 0.5).max() > 0.5:
            self.note(f"{subject} It lies outside the map.")
        else:
            self._trace(nearest, 0.5)

    def _allowance(self, share: float = _TASK_SHARE) -> Allowance:
        return Allowance(self._work, min(share * self._seconds, self._end - time.thread_time()), self._done)

    def _at(self, place: Floats) -> str:
        return ", ".join(f"{axis.name} = {axis.at(at):.6g}" for axis, at in zip(self._axes, place, strict=True))

    @contextmanager
    def _noting(self, subject: str, *places: Floats) -> Iterator[None]:
        try:
            yield
        except BranchEnded as ending:
            self.note(f"{subject} {ending.reason}", *places)
        except Refusal as refusal:
            self._work.check()
            self.note(f"{subject} {refusal.detail}", *places)

    def _search(self, cut: Cut, kind: BranchKind, with_runs: bool) -> None:
        def place(fraction: float) -> Floats:
            return np.array([cut.level, fraction] if cut.axis else [fraction, cut.level])

        free, held = self._axes[cut.axis], self._axes[1 - cut.axis]
        subject = f"Curves that cross the line {held.name} = {held.at(cut.level):.6g} may be missing."
        work, found, diagram = self._allowance(), list[ComputedBranch](), CutDiagram.along(self._request, cut, kind)
        with self._noting(subject, *map(place, cut.window)):
            for branch in diagram.from_origins(work, kind, cut.birth and float(free.at(cut.birth[0]))):
                found += [branch] if cut.anchor or kind.is_costly else with_doublings(branch, work)
            for fraction in _PROBES if with_runs and not cut.birth else ():
                if self._lacks_attractor(place(fraction), found, value := float(free.at(fraction))):
                    found += self._from_run(diagram, value, work)
        for entry in diagram.notes[:1]:
            self.note(f"{subject} {entry.reason}", *map(place, cut.window))
        self.branches += found
        for branch in found:
            if (end := branch.followed.end).type in ("limit", "stalled") and not cut.anchor:
                stop = place(float(free.fraction(end.value)))
                self.note(f"{subject} A branch on it stops at {free.name} = {end.value:.6g}. {end.reason}", stop)
        events = [event for branch in found for event in events_on(branch, self._axes, work)]
        for event in sorted(events, key=lambda event: not event.is_stable):
            condition = event.seed.condition
            is_plain = not (event.seed.node.state.resolution[0] or condition.symmetry_class)
            is_sought = cut.anchor and cut.anchor not in self._reached and condition.type in cut.anchor.types
            if not (event.is_stable or is_plain or is_sought or condition.ends_branches):
                self._passed_over.append(event)
            elif not self._is_known(event):
                self._trace(event)

    def _explain(self, curve: BranchCurve, first: Patch, last: Patch) -> None:
        """Where a curve ceases to border a stable solution, another passes. It is sought unless it is known."""
        places = first.point.place, last.point.place
        near = shapely.LineString(places).buffer(_BULGE * np.linalg.norm(places[1] - places[0]) + _SAME_EVENT)

        def is_explained() -> bool:
            """A curve that merely runs alongside does not count. It must end there, or change its stability too."""
            for other in (other for other in self.curves if other is not curve):
                changes = np.flatnonzero(np.diff([False, *other.stable, False])).clip(max=len(other.x) - 1)
                if near.intersects(shapely.multipoints(places_of(self._axes, other.x, other.y)[changes])):
                    return True
            return False

        with self._noting(f"A curve that meets the {curve.type} curve near {self._at(places[0])} may be missing."):
            for patch in (patch for patch in (first, last) if curve.type != "homoclinic" and not is_explained()):
                found = list(branches_through(patch, curve.mode, work := self._allowance()))
                self.branches += found
                for event in (event for branch in found for event in events_on(branch, self._axes, work)):
                    if event.is_stable and not self._is_known(event):
                        self._trace(event)

    def _lacks_attractor(self, place: Floats, branches: Sequence[ComputedBranch], value: float) -> bool:
        result = self._result
        j, i = np.rint(place[::-1] * (np.array(result.verdict.shape) - 1)).astype(np.int64)
        return result.verdicts[result.verdict[j, i]] in ("unstable", "absent") and not any(
            one.point.stable and other.point.stable and (one.point.value - value) * (other.point.value - value) <= 0
            for branch in branches
            for one, other in pairwise(branch.followed.points)
        )

    def _from_run(self, diagram: CutDiagram, value: float, work: Work) -> list[ComputedBranch]:
        """A run that blows up or does not settle has no branch. It chooses its own length."""
        try:
            tree = diagram.through_run(DiagramStart.model_construct(value=value, t_end=None), work)  # type: ignore[arg-type]
        except Refusal:
            work.check()
            return []
        return [each for branch in tree.computed for each in with_doublings(branch, work)]

    @staticmethod
    def _place_of(event: CutEvent) -> Floats:
        return event.seed.line.located(event.seed.node).place

    def _is_known(self, event: CutEvent) -> bool:
        vertex = np.append(self._place_of(event), log_period(event.seed.node.state))[None]
        return any(lies_on_curve(self._axes, curve, event.seed.condition.type, vertex)[0] for curve in self.curves)

    def _trace(self, event: CutEvent, share: float = _TASK_SHARE) -> None:
        kind, place = event.seed.condition.type, self._place_of(event)
        with self._noting(f"The {kind} curve through {self._at(place)} is not followed.", place):
            if len(self.curves) >= BRANCH_CURVE_LIMITS.branch_curves:
                raise past_limit(BRANCH_CURVE_LIMITS, "branch_curves")
            traced = trace_curve(event.seed, lambda: self._allowance(share))
            if len(traced.vertices) < 2:
                raise BranchEnded(traced.ends[0].type, traced.ends[0].reason)
            self._reached.update(
                reached_anchors(traced, kind, [one for one in self._anchors if event.mode in one.modes])
            )
            self.curves.append(curve := listed_curve(self._axes, event, traced))
            self._changes += [(curve, *pair) for pair in traced.changes]

"""A branch of steady profiles as a branch of the diagram."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from hopfscope.analyses.scan.branch import STOP_REASONS
from hopfscope.branches.following.recording import LISTED, MOST_LISTED, event_at
from hopfscope.branches.records import Branch, BranchEigenvalue, BranchEnd, BranchEvent, BranchPoint
from hopfscope.continuation.problem import BranchStop, Node
from hopfscope.continuation.segment import Segment
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.expansion import profile_extremes, profile_record
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY
from hopfscope.numerics.tolerances import ACCURACY
from hopfscope.profiles.branch import ProfileBranch, Vertex
from hopfscope.profiles.curve import ProfileCurve, ProfileVector
from hopfscope.profiles.departures import passages
from hopfscope.profiles.eigenfunctions import eigenfunction_of
from hopfscope.profiles.events import ProfileEvent
from hopfscope.profiles.normal_form import profile_form
from hopfscope.profiles.spectrum import SPARE_ROOTS
from hopfscope.profiles.stations import Station, station_at
from hopfscope.roots.pencil_roots import rightmost_roots

_BORN, _JOINS = "It is born at a branch point.", "It joins another branch of profiles, at a branch point."


@dataclass(frozen=True)
class ProfileBifurcation:
    """An event of a branch, as it is listed and as it was computed."""

    listed: BranchEvent
    event: ProfileEvent
    others: int | None
    """The number of unstable roots without the critical ones."""


@dataclass(frozen=True)
class ProfileRecorder:
    curve: ProfileCurve
    marks: Mapping[float, float]
    """The value at each fraction that a branch is to include exactly."""
    work: Work

    def value(self, fraction: float) -> float:
        span = self.curve.span
        return ({**self.marks, 0.0: span.start, 1.0: span.end}).get(fraction, float(span.at(np.clip(fraction, 0, 1))))

    def _station(self, node: Node[ProfileVector], near: Vertex) -> Station:
        """The station stays at the value of its node, whatever mesh it needs."""
        curve = ProfileCurve(self.curve.system, self.curve.span)
        curve.marks = (node.state.fraction,) if node.state.fraction in self.marks else ()
        return station_at(curve, node, self.work, *([near] if isinstance(near, Station) else []))

    def _drawn(self, branch: ProfileBranch) -> Iterator[tuple[Vertex, int | None]]:
        """The vertices with their counts, and with stations at the marks and between any two events."""
        vertices, counts = branch.vertices, branch.counts
        for i, (vertex, after) in enumerate(pairwise([*vertices, None])):
            assert vertex is not None
            sides = counts[i : i + 1] if isinstance(vertex, Station) else counts[max(i - 1, 0) : i + 1]
            yield vertex, min((side for side in sides if side is not None), default=None)
            if after is None:
                return
            nodes = list(passages(self.curve, vertex.node, after.node, self.marks))
            if not nodes and isinstance(vertex, ProfileEvent) and isinstance(after, ProfileEvent):
                segment = Segment(self.curve, vertex.node, after.node)
                nodes = [segment.node(0.5)] if segment.length > PROFILE_ACCURACY else []
            for station in (self._station(node, vertex) for node in nodes):
                yield station, station.spectrum.count

    def _point(self, vertex: Vertex, count: int | None) -> BranchPoint:
        if isinstance(vertex, Station):
            linear, roots = vertex.spectrum.linear, vertex.spectrum.listed.confirmed
        else:
            linear, roots = vertex.linear, rightmost_roots(vertex.linear.pencil, SPARE_ROOTS, self.work, []).confirmed
        profile, shown = linear.profile, min(MOST_LISTED, max(LISTED, (count or 0) + 2))
        low, high = map(profile.collocation.model.by_species, profile_extremes(profile.collocation, profile.values).T)
        return BranchPoint(
            value=self.value(vertex.node.state.fraction),
            min=low,
            max=high,
            stable=count == 0,
            unstable=count,
            roots=[
                BranchEigenvalue(re=root.value.real, im=root.value.imag, mode=linear.nodes_of(root))
                for root in roots[:shown]
            ],
            error=max(float(profile.tails.max()), vertex.node.error),
            resolution=(profile.mesh.size - 1, 0),
            solution=profile_record(profile.collocation, profile.values),
        )

    def _listed(self, event: ProfileEvent, point: BranchPoint) -> BranchEvent:
        omega, mode = event.root.value.imag, event.linear.nodes_of(event.root)
        if omega or event.is_fold:
            return event_at(point, "hopf" if omega else "fold", mode, omega, False)
        is_pitchfork = event.turns or not profile_form(eigenfunction_of(event.linear, event.root), self.work).quadratic
        return event_at(point, "branch", mode, 0.0, is_pitchfork)

    def record(self, followed: ProfileBranch, **fields: Any) -> tuple[Branch, list[ProfileBifurcation]]:
        """The branch with these further `fields`, and its events."""
        points, found = list[BranchPoint](), list[ProfileBifurcation]()
        for vertex, count in self._drawn(followed):
            self.work.check()
            points.append(self._point(vertex, count))
            if isinstance(vertex, ProfileEvent) and ACCURACY < vertex.node.state.fraction < 1 - ACCURACY:
                listed = self._listed(vertex, points[-1]).model_copy(update={"point": len(points) - 1})
                found.append(ProfileBifurcation(listed, vertex, count))
        first, last = (
            _end(followed.ends[i], followed.vertices[i], points[i].value, reason)
            for i, reason in ((0, _BORN), (-1, _JOINS))
        )
        events = [one.listed for one in found]
        return Branch(points=points, events=events, ends=(first, last), **fields), found


def _end(stop: BranchStop, vertex: Vertex, value: float, at_a_branch_point: str) -> BranchEnd:
    if stop == "closed" and isinstance(vertex, ProfileEvent):
        return BranchEnd(type="bifurcation", value=value, reason=at_a_branch_point)
    return BranchEnd(type="stalled" if stop == "failed" else stop, value=value, reason=STOP_REASONS[stop])

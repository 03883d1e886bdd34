"""The curves that a line across a map meets, each followed both ways and cut into arcs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from hopfscope.analyses.map.arcs import Arc, crossing_arcs
from hopfscope.analyses.map.count_check import RootCountCheck
from hopfscope.analyses.map.geometry import OMEGA, PLACE, SAG, border_distances, is_near
from hopfscope.analyses.map.plane import STATE_AGREEMENT, MapPlane
from hopfscope.analyses.map.steady_curves import branching_arcs, extinction_arcs, fold_arcs
from hopfscope.core.schema import Floats, Unresolved
from hopfscope.critical.arclength import SAME_SOLUTION, ContinuationOptions, CurveEnd
from hopfscope.critical.chebyshev_branch import interpolate_branch
from hopfscope.critical.constraints import ConstraintKind, CriticalConstraint, critical_root, held
from hopfscope.critical.events import EventSearch
from hopfscope.critical.family import ParameterFamily
from hopfscope.critical.limits import CRITICAL_LIMITS
from hopfscope.critical.singular import branch_constraint, is_regular, singularity
from hopfscope.critical.solution_curve import FAINT_DENSITY, SolutionCurve, curve_through
from hopfscope.numerics.tolerances import ACCURACY, TINY
from hopfscope.spectrum.blocks import UNIFORM, Block

EXTINCTION, BRANCHING = CriticalConstraint(ConstraintKind.HELD), CriticalConstraint(ConstraintKind.BRANCH_POINT)
"""These stand for all curves of their kinds. Such a curve can have several defining systems, and is known by place."""

_FIRST_STEP, _STEP_ALONG_A_LINE = 5e-3, 0.4
"""A curve begins with a short step. A line is not drawn, so its steps may be as long as they can be."""
_LONGEST_STEPS, _DECADES_PER_STEP = (1 / 400, 1 / 25), 0.02
"""On a logarithmic axis the steps are kept so short that a chord also holds if it is drawn on a linear one."""
_ZERO_MARGIN = 1e-6
"""A curve is followed this near to where a density or its frequency vanishes, which is far below its sag."""
_NO_RATE = 1e-10
"""Where all of a linearisation vanishes together its rate is rounding error, and the unit of time stands in."""
_ACROSS = 0.05
"""This is twice the longest edge of a grid, so whatever holds no node is narrower."""
_SAME_FREQUENCY = 0.05
"""At the nearest vertex of its own curve, ω may differ by this fraction of itself."""
_NEARLY_THERE = 2e-4
"""Rounding may stop a curve this far short of the border, or of where a density or the frequency vanishes."""


def curve_options(family: ParameterFamily) -> ContinuationOptions:
    """How the curves of a map are continued."""
    decades = max(np.log10(span.end / span.start) if span.scale == "log" else 0 for span in family.ranges)
    longest = float(np.clip(_DECADES_PER_STEP / (decades + TINY), *_LONGEST_STEPS))
    return ContinuationOptions(np.zeros(2), np.ones(2), longest, _ZERO_MARGIN, SAG)


class Tracer:
    """Its methods take `along`, the axis of the line on which a point was found."""

    def __init__(self, plane: MapPlane, check: RootCountCheck | None) -> None:
        self.plane, self._check, self._options = plane, check, curve_options(plane.family)
        self.curves: dict[CriticalConstraint, list[SolutionCurve]] = defaultdict(list)
        """The whole curves, which may run on over other states than the map's."""
        self.arcs: list[Arc] = []
        self._copies = 0
        """How many more arcs they stand for, which are those of coincident modes."""
        self.limit_curves: list[Floats] = []
        """The points of every fold and extinction curve, whether it is drawn or not."""

    @property
    def is_full(self) -> bool:
        return len(self.arcs) + self._copies >= CRITICAL_LIMITS.curves

    def _follow(self, constraint: CriticalConstraint, point: Floats, along: int) -> SolutionCurve | None:
        system = self.plane.family.defining_system([constraint], point, self.plane.sizes(point))
        if system.rate < _NO_RATE:
            system = system._replace(rate=1.0)
        return curve_through(system, self._options, point, _FIRST_STEP, self.plane.work, 1 - along)

    def _new_curve(self, constraint: CriticalConstraint, point: Floats, along: int) -> SolutionCurve | None:
        """What is new of the curve through `point`, unless it is known already or cannot be followed."""
        known = self.curves[constraint]
        if any(other.holds(point) for other in known) or (curve := self._follow(constraint, point, along)) is None:
            return None
        is_sound = (curve.points > FAINT_DENSITY * point)[:, curve.system.positive].all(axis=1)
        curve = curve.trimmed(np.asarray(is_sound), curve.nearest(point))
        for other in known:
            curve = curve.short_of(other, point)
        known.append(curve)
        return curve

    def _new_by_place(
        self, kind: CriticalConstraint, constraint: CriticalConstraint, point: Floats, along: int
    ) -> SolutionCurve | None:
        """The same for a curve that is known if any of its `kind` passes through the place."""
        if any(is_near(other.points, point) for other in self.curves[kind]):
            return None
        if curve := self._follow(constraint, point, along):
            self.curves[kind].append(curve)
        return curve

    def _keep(self, arcs: list[Arc]) -> None:
        self.arcs += arcs
        for arc in arcs:
            self._copies += len(self.plane.family.coincident(arc.block)) - 1
            if self._check:
                self._check.add_curve(arc.block, arc.points, arc.change)

    def _keep_limit(self, curve: SolutionCurve, arcs: list[Arc]) -> None:
        self.arcs += arcs
        self.limit_curves.append(curve.points)
        if self._check:
            self._check.add_limit_curve(curve.points)

    def _trace_crossing(self, block: Block, point: Floats, along: int) -> None:
        """Trace the curve of a pair, or of a real root in a mode above 0."""
        constraint, family = critical_root(block, bool(point[OMEGA] > 0)), self.plane.family
        if not point[OMEGA] > 0 and family.drifts(block) and not family.rests_at(point[None], block)[0]:
            return
        if curve := self._new_curve(constraint, point, along):
            # A singular point, as where two roots meet on the border, may be passed one way and not the other.
            others, arcs = self.curves[constraint][:-1], crossing_arcs(self.plane, block, curve)
            self._keep([arc for arc in arcs if not any(o.holds(arc.points[len(arc.points) // 2]) for o in others)])

    def _trace_singular(self, point: Floats, along: int) -> None:
        """Trace the curve of folds or of branch points through a point at which the Jacobian is singular."""
        plane, sizes = self.plane, self.plane.sizes(point)
        if singularity(plane.family, point[None], sizes).is_branch_point[0]:
            constraint = branch_constraint(plane.family, point, sizes, along)
            if curve := self._new_by_place(BRANCHING, constraint, point, along):
                self._keep(branching_arcs(plane, curve))
        elif curve := self._new_curve(critical_root(UNIFORM, False), point, along):
            self._keep_limit(curve, fold_arcs(plane, curve, self.arcs))

    def _trace_extinction(self, line: SolutionCurve, end: int, along: int) -> None:
        """Trace the curve on which a line ends as a density vanishes, if a root is zero there."""
        point, vanishing = line.points[end].copy(), line.vanishing(end)
        point[OMEGA] = 0
        if is_regular(self.plane.family, np.where(vanishing, 0, point)):
            return
        if curve := self._new_by_place(EXTINCTION, held(int(np.argmax(vanishing))), point, along):
            self._keep_limit(curve, extinction_arcs(self.plane, curve, self.arcs))

    def trace(self, block: Block, points: Floats, along: int = 0) -> None:
        """Trace the curves through these critical points, each with its ω, if they are new and on the map's state."""
        singular = (points[OMEGA] == 0) & self.plane.family.is_uniform(block)
        for point, is_singular, is_shown in zip(points, singular, self.plane.shows(points), strict=True):
            if is_singular and not self.is_full:
                self._trace_singular(point, along)
            elif is_shown and not self.is_full:
                self._trace_crossing(block, point, along)

    def scan_line(self, start: Floats, end: Floats, blocks: Sequence[Block]) -> bool:
        """Follow the state at `start` along an axis, trace what it meets, and say whether it gets to `end`."""
        plane, family, ends = self.plane, self.plane.family, np.array([start, end])[PLACE]
        along, point = int(np.argmax(np.ptp(ends, axis=0))), np.append(start, 0.0)
        options = ContinuationOptions(ends.min(axis=0), ends.max(axis=0), _STEP_ALONG_A_LINE, ACCURACY)
        system = family.defining_system([held(1 - along)], point, plane.sizes(point))
        if (line := curve_through(system, options, point, _STEP_ALONG_A_LINE, plane.work, along)) is None:
            return False
        is_whole = abs(np.ptp(line.points[:, along]) - np.ptp(ends[:, along])) < SAME_SOLUTION
        arrives = is_whole and line.ends == (CurveEnd.BORDER, CurveEnd.BORDER)
        branch = interpolate_branch(family, line, np.inf, plane.work, every_mode=False)
        may_fold, search = not (arrives and (np.diff(branch.points[:, :, along]) > 0).all()), EventSearch(branch)
        for block in dict.fromkeys([UNIFORM, *blocks] if may_fold else blocks):
            search.search(block, branch.is_searchable, plane.work)

        for fold in (event for event in search.events if event.turns):
            self._trace_singular(np.append(fold.point[:-1], 0.0), along)
        for index in (0, -1):
            if line.ends[index] == CurveEnd.VANISHED:
                self._trace_extinction(line, index, along)
        crossings = [event for event in search.events if event.block in blocks and not event.turns]
        if not plane.has_state(end):
            # Toward a border on which the equations are singular, curves may crowd too closely to be seen.
            crossings = [event for event in crossings if 2 * SAG < event.point[along] < 1 - 2 * SAG]
        for block, events in groupby(crossings, lambda event: event.block):
            self.trace(block, np.array([[*event.point[:-1], event.omega] for event in events]), along)
        last = line.points[[-1 if end[along] > start[along] else 0]]
        return bool(arrives and plane.gaps(last, end[None])[0] <= STATE_AGREEMENT)

    def scan_around(self, point: Floats) -> None:
        """Look for limit curves on a short line either way from a steady state, which is given with its place."""
        for way in (-1, 1):
            end = np.full(len(point), np.nan)
            end[PLACE] = np.clip(point[PLACE] + [way * _ACROSS, 0], 0, 1)
            self.scan_line(point, end, [UNIFORM])

    def untraced(self, constraint: CriticalConstraint, points: Floats) -> Floats:
        """Those of these solutions that lie on no known curve of their kind, to judge by place and frequency."""
        for curve in self.curves.get(constraint, ()):
            near = np.flatnonzero(is_near(curve.points, points))
            if constraint.kind == ConstraintKind.HOPF:
                vertices = np.abs(points[near, None] - curve.points)[PLACE].sum(axis=2).argmin(axis=1)
                near = near[np.abs(curve.points[vertices][OMEGA] / points[near][OMEGA] - 1) <= _SAME_FREQUENCY]
            points = np.delete(points, near, axis=0)
        return points

    def _loose_ends(self, curves: list[SolutionCurve]) -> Iterator[Floats]:
        """Where one of these curves failed, though it is on the map's state and no other goes on from there."""
        places = np.array([curve.points[index][PLACE] for curve in curves for index in (0, -1)])
        for curve, last in ((c, c.points[index]) for c in curves for index in (0, -1) if c.ends[index].is_failure):
            margin = (last / curve.system.scales)[curve.system.positive].min(initial=border_distances(last))
            is_alone = (np.abs(places - last[PLACE]).max(axis=1) < SAG).sum() == 1
            if margin > _NEARLY_THERE and is_alone and self.plane.shows(last[None])[0]:
                yield last

    def doubts(self) -> Iterator[Unresolved]:
        family = self.plane.family
        for constraint, curves in self.curves.items():
            if loose := list(self._loose_ends(curves)):
                reason = f"A curve of mode {family.name_of(constraint.block)} could not be followed past this point."
                yield family.unresolved(reason, np.array(loose))

"""The curves on the other states, which the map's own is joined to through folds.

No grid covers those states, so lines are followed over them: a few across each fold, and from there round the border of
the map. A curve that is not closed must meet one of them, or end at a special point, from which it is followed too.
"""

from collections.abc import Iterator

import numpy as np

from hopfscope.analyses.map.arcs import Arc, crossing_arcs
from hopfscope.analyses.map.geometry import NEAR_A_CHORD, OMEGA, PLACE, arclengths, headings_of, lies_on_the_border
from hopfscope.analyses.map.plane import MapPlane
from hopfscope.analyses.map.tracer import BRANCHING, EXTINCTION, Tracer
from hopfscope.analyses.special.tracks import Candidate, Track
from hopfscope.core.schema import Floats, Unresolved
from hopfscope.critical.arclength import ContinuationOptions, CurveEnd
from hopfscope.critical.changes import runs_of
from hopfscope.critical.chebyshev_branch import interpolate_branch
from hopfscope.critical.constraints import ConstraintKind, CriticalConstraint, critical_root, held
from hopfscope.critical.events import EventSearch
from hopfscope.critical.limits import CRITICAL_LIMITS
from hopfscope.critical.singular import singularity
from hopfscope.critical.solution_curve import SolutionCurve, curve_through
from hopfscope.numerics.tolerances import ACCURACY
from hopfscope.spectrum.batch import NO_VALUE
from hopfscope.spectrum.blocks import UNIFORM, Block

_ACROSS_A_FOLD = np.array([0.17, 0.52, 0.86])
"""Lines cross a fold at these fractions of its length."""
_INSET, _LONGEST_STEP = 2e-3, 0.05
"""The lines keep this far from the border, on which equations are often singular, and take steps this long."""
_MOST_LINES = 24
"""So many lines are followed from one fold. More are needed only if the states wind on without end."""
_FAR = 1e3
"""A state that is this many times its usual size is running off to infinity, and its roots are not counted."""
_FIRST_FREQUENCIES = (1e-2, 1e-3, 1e-4)
"""A Hopf curve is picked up beside a double zero root at one of these fractions of the rate."""


class SheetTracer(Tracer):
    """It knows all the curves of the map's own tracer, and adds to them. Its `arcs` are those of new folds."""

    def __init__(self, own: Tracer) -> None:
        super().__init__(own.plane, None)
        self.curves.update({constraint: list(curves) for constraint, curves in own.curves.items()})
        self._own, self._own_count = own, self._count
        self._lines: list[tuple[int, SolutionCurve]] = []
        self._crossed_folds = 0
        self._tracked: set[SolutionCurve] = set()

    @property
    def _count(self) -> int:
        return sum(map(len, self.curves.values()))

    @property
    def _folds(self) -> list[SolutionCurve]:
        return self.curves[critical_root(UNIFORM, False)] if self.plane.family.is_uniform(UNIFORM) else []

    @property
    def is_full(self) -> bool:
        return self._count - self._own_count >= CRITICAL_LIMITS.coexisting_curves

    def _keep(self, arcs: list[Arc]) -> None:
        pass

    def _keep_limit(self, curve: SolutionCurve, arcs: list[Arc]) -> None:
        self.arcs += [arc for arc in arcs if arc.type == "fold"]

    def _pick_up(self, block: Block, point: Floats, along: int = 0) -> None:
        """Follow the curve through a critical point, unless it is known."""
        if self.is_full:
            return
        if self.plane.family.is_uniform(block) and not point[OMEGA]:
            self._trace_singular(point, along)
        elif point[OMEGA] or not self.plane.family.drifts(block):
            self._new_curve(critical_root(block, bool(point[OMEGA])), point, along)

    def _line_through(self, point: Floats, along: int) -> SolutionCurve | None:
        """The states on the line along an axis through this one, all round their folds, unless they are known."""
        if any(axis == along and line.holds(point) for axis, line in self._lines):
            return None
        low, high = np.full(2, _INSET), np.full(2, 1 - _INSET)
        low[1 - along] = high[1 - along] = point[1 - along]
        system = self.plane.family.defining_system([held(1 - along)], point, self.plane.sizes(point))
        options = ContinuationOptions(low, high, _LONGEST_STEP, ACCURACY)
        if line := curve_through(system, options, point, _LONGEST_STEP / 2, self.plane.work, along):
            self._lines.append((along, line))
        return line

    def _follow_lines(self, fold: SolutionCurve) -> None:
        lengths, headings, most = arclengths(fold.points), headings_of(fold.points), len(self._lines) + _MOST_LINES
        vertices = np.unique(np.searchsorted(lengths, _ACROSS_A_FOLD * lengths[-1]))
        starts = [(fold.points[i], int(np.argmin(np.abs(headings[i])))) for i in vertices]
        starts = [(point, along) for point, along in starts if np.abs(point[PLACE] - 0.5).max() < 0.5 - _INSET]
        while starts and len(self._lines) < most:
            point, along = starts.pop(0)
            if line := self._line_through(point, along):
                starts += [(line.points[end], 1 - along) for end in (0, -1) if line.ends[end] == CurveEnd.BORDER]

    def _explained(self, block: Block, line: SolutionCurve, step: int, along: int) -> int:
        """How many roots of the block cross on one step of a line, by the curves that are known."""
        ends, roots = line.points[step : step + 2], 0
        weights = line.system.weights(ends[0])[:-1]
        for constraint, curves in self.curves.items():
            for points in (curve.points for curve in curves if constraint.block == block):
                heights = points[:, 1 - along] - ends[0, 1 - along]
                at = np.flatnonzero((heights[:-1] > 0) != (heights[1:] > 0))
                met = points[at] + (heights[at] / (heights[at] - heights[at + 1]))[:, None] * (
                    points[at + 1] - points[at]
                )
                detours = np.linalg.norm((met[:, None] - ends)[..., :-1] * weights, axis=2).sum(axis=1)
                is_on_it = detours < 1.1 * np.linalg.norm((ends[1] - ends[0])[:-1] * weights) + 10 * NEAR_A_CHORD
                roots += int(is_on_it.sum()) * (2 if constraint.kind == ConstraintKind.HOPF else 1)
        return roots

    def _search_step(self, block: Block, line: SolutionCurve, step: int, along: int) -> None:
        short = SolutionCurve(line.system, line.points[step : step + 2], line.ends)
        branch = interpolate_branch(self.plane.family, short, np.inf, self.plane.work, every_mode=False)
        search = EventSearch(branch)
        search.search(block, branch.is_searchable, self.plane.work)
        for event in search.events:
            self._pick_up(block, np.append(event.point[:-1], event.omega), along)

    def _search_lines(self, lines: list[tuple[int, SolutionCurve]]) -> None:
        """Count the roots along the lines, and search each step on which they change and no known curve says why."""
        family, points = self.plane.family, np.concatenate([line.points for _, line in lines])
        steps = [(along, line, step) for along, line in lines for step in range(len(line.points))]
        is_near = np.concatenate([(np.abs(line.points) < _FAR * line.system.scales).all(axis=1) for _, line in lines])
        kept = np.flatnonzero(is_near)
        survey, known = family.survey(points[kept], self.plane.work), {c.block[0]: c.block for c in self.curves}
        kept, counts = kept[survey.total != NO_VALUE], survey.counts[survey.total != NO_VALUE]
        is_step = (np.diff(kept) == 1) & np.array([steps[i][2] > 0 for i in kept[1:]], dtype=np.bool_)
        changes = np.abs(np.diff(counts, axis=0)) * is_step[:, None]
        for column, row in zip(*np.nonzero(changes.T), strict=True):
            (along, line, step), block = steps[kept[row]], known.get(survey.blocks[column][0], survey.blocks[column])
            is_wanted = family.first_coincident(block) == block and not self.is_full
            if is_wanted and changes[row, column] > self._explained(block, line, step, along):
                self._search_step(block, line, step, along)
        for along, line in lines:
            for end in (end for end in (0, -1) if line.ends[end] == CurveEnd.VANISHED):
                self._trace_extinction(line, end, along)

    def explore(self) -> None:
        """Search the states on both sides of every fold that has not been crossed yet."""
        while folds := self._folds[self._crossed_folds :]:
            known, self._crossed_folds = len(self._lines), len(self._folds)
            for fold in folds:
                self._follow_lines(fold)
            if len(self._lines) > known:
                self._search_lines(self._lines[known:])

    def leave(self, candidate: Candidate) -> None:
        """Follow the other curve through a Bogdanov–Takens or zero-Hopf point. A branch point leads to no fold."""
        family, track, point = self.plane.family, candidate.track, np.append(candidate.point[:-1], 0.0)
        if candidate.type == "bogdanov-takens" and not track.oscillates:
            constraint = critical_root(track.block, True)
            if any(self._ends_at(curve, candidate) for curve in self.curves.get(constraint, ())):
                return
            for fraction in _FIRST_FREQUENCIES:
                point[OMEGA] = fraction * track.system.rate
                system = family.defining_system([constraint], point, track.system.sizes)
                (start,), (found,) = system.corrected(point[None], self.plane.work, np.eye(len(point))[-1])
                if found and np.abs(start[PLACE] - 0.5).max() < 0.5:
                    self._pick_up(track.block, start)
                    return
        elif candidate.type in ("bogdanov-takens", "zero-hopf"):
            block = UNIFORM if candidate.type == "zero-hopf" else track.block
            if (
                not family.is_uniform(block)
                or not singularity(family, point[None], track.system.sizes).is_branch_point[0]
            ):
                self._pick_up(block, point)

    @staticmethod
    def _ends_at(curve: SolutionCurve, candidate: Candidate) -> bool:
        places, states = candidate.distances(curve.points[[0, -1]])
        return bool((np.maximum(places, states) < 10 * NEAR_A_CHORD).any())

    def new_tracks(self) -> list[Track]:
        """The curves that have not been handed out yet, without their stretches that have no finite count."""
        tracks = []
        for kind, curves in self.curves.items():
            for curve in (curve for curve in curves if curve not in self._tracked):
                self._tracked.add(curve)
                is_branching = kind in (BRANCHING, EXTINCTION)
                parts = [] if lies_on_the_border(curve.points) else _counted_parts(self.plane, curve)
                tracks += [Track(self.plane.family, (kind,), part, is_branching) for part in parts]
        return tracks

    def coexisting_arcs(self) -> list[Arc]:
        """The new folds, and the stretches of the Hopf and Turing curves that the map does not show."""
        arcs, drawn = list(self.arcs), dict[int, float]()
        for arc in self._own.arcs:
            drawn[id(arc.system)] = drawn.get(id(arc.system), 0) + arclengths(arc.points)[-1]
        # Without a fold, what is left out of a curve is on no coexisting state.
        for constraint, curves in self.curves.items() if self._folds else ():
            for curve in curves if _crosses(constraint) else ():
                if arclengths(curve.points)[-1] > drawn.get(id(curve.system), 0) + NEAR_A_CHORD:
                    arcs += crossing_arcs(self.plane, constraint.block, curve, is_shown=False)
        return arcs

    def doubts(self) -> Iterator[Unresolved]:
        if self.is_full:
            yield Unresolved(
                reason=f"The other steady states have more curves than {CRITICAL_LIMITS.described('coexisting_curves')}"
                ", so some of those and their special points are missing. The map's own state has all of its curves."
            )


def _crosses(constraint: CriticalConstraint) -> bool:
    return constraint.kind in (ConstraintKind.HOPF, ConstraintKind.ZERO_ROOT)


def _counted_parts(plane: MapPlane, curve: SolutionCurve) -> list[SolutionCurve]:
    runs, count = runs_of(plane.is_counted(curve.points)), len(curve.points)
    return [
        SolutionCurve(
            curve.system,
            curve.points[start:end],
            (CurveEnd.BORDER if start else curve.ends[0], CurveEnd.BORDER if end < count else curve.ends[1]),
        )
        for is_counted, start, end in runs
        if is_counted and end - start > 1
    ]

"""All the curves of a map.

Wherever the cells change in a way that the curves so far do not explain, the edge is scanned, and each crossing on it
is continued both ways. Two lines across the whole map are scanned as well, for pairs of curves that pass between
neighbouring nodes and so leave no trace in the cells.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hopfscope.core.schema import Floats, Integers, Unresolved
from hopfscope.linear.cells.survey import ABSENT
from hopfscope.linear.critical.arclength import BORDER, FULL, STALLED, VANISHED, Course
from hopfscope.linear.critical.equations import ABSENT as ABSENT_SPECIES
from hopfscope.linear.critical.equations import BRANCH, HELD, POSITIVE
from hopfscope.linear.critical.events import Event, Findings, block_events
from hopfscope.linear.critical.family import UNIFORM, Constraint, critical, held
from hopfscope.linear.critical.limits import CRITICAL_LIMITS
from hopfscope.linear.critical.path import ROUGH, resolve
from hopfscope.linear.critical.track import Track, follow, trimmed, vanishing
from hopfscope.linear.map.arcs import Arc, branching_arcs, crossing_arcs, directions, is_near, wall_arcs
from hopfscope.linear.map.bands import Hints
from hopfscope.linear.map.ledger import Ledger
from hopfscope.linear.map.plane import SAG, Plane
from hopfscope.linear.map.types import CurveType
from hopfscope.linear.spectrum.operators import Block
from hopfscope.linear.spectrum.tail import FINITE, INFINITE

_FIRST_STEP = 5e-3
_SETBACKS = 24
_PASSED_OVER = 0.03
_PILED_MODES = 60
_PROBED_MODES = 24


class CurveFinder:
    def __init__(self, plane: Plane, hints: Hints) -> None:
        self.plane, self.hints = plane, hints
        # Against a wave number axis the cells have one block, which is that wave number's.
        self.changes = {(1,) if plane.family.neutral else block: change for block, change in hints.changes.items()}
        self.ledger = Ledger(plane, self.changes)
        self.arcs: list[Arc] = []
        self.unresolved: list[Unresolved] = []
        self._tracks: dict[Constraint, list[Track]] = defaultdict(list)

    def _trace(self, constraint: Constraint, point: Floats, along: int = 0) -> Track | None:
        """The curve through `point`, unless it is known already or cannot be followed."""
        # One curve of these kinds may be reached with different equations, so it is known by its place alone.
        by_place = constraint.kind in (HELD, BRANCH)
        plane, known = self.plane, self._tracks[Constraint(constraint.kind) if by_place else constraint]
        if any(is_near(other.points, point) if by_place else other.holds(point) for other in known):
            return None
        equations = plane.family.equations([constraint], point, plane.sizes(point))
        track = follow(equations, plane.course, point, _FIRST_STEP, plane.work, 1 - along)
        if track is None or len(track.points) < 2:
            return None
        if not by_place:
            faded = (track.points <= 1e-5 * point) & (equations.roles == POSITIVE)
            track = trimmed(track, np.count_nonzero(faded, axis=1) == 0, track.nearest(point))
            for other in known:
                track = track.short_of(other, point)
        known.append(track)
        return track

    def _constraint(self, event: Event, along: int) -> Constraint:
        """Where two branches cross, det J = 0 alone is a singular condition, unless one lacks the species concerned."""
        family = self.plane.family
        if event.omega or event.block != UNIFORM:
            return critical(event.block, event.omega > 0)
        sizes = self.plane.sizes(event.point)
        left, _, right = np.linalg.svd(family.kinetic_jacobians(event.point) * sizes / sizes[:, None])
        species, equation = int(np.argmax(np.abs(right[-1]))), int(np.argmax(np.abs(left[:, -1])))
        if family.roles(event.point)[equation] == ABSENT_SPECIES:
            return critical(UNIFORM, False)
        return Constraint(BRANCH, indices=(species, equation, along))

    def _add_crossing(self, event: Event, along: int) -> None:
        constraint = self._constraint(event, along)
        track = self._trace(constraint, np.append(event.point[:-1], event.omega), along)
        if track is None:
            return
        branches = constraint.kind == BRANCH
        for arc in branching_arcs(self.plane, track) if branches else crossing_arcs(self.plane, event.block, track):
            self.arcs.append(arc)
            self.ledger.enter(arc.block, arc.points, arc.change)

    def _add_wall(self, kind: CurveType, constraint: Constraint, point: Floats, along: int, inside: Floats) -> None:
        """`inside` is a place nearby, on the line along axis `along`, at which the state exists."""
        point = np.append(point[:-1], 0.0)
        track = self._trace(constraint, point, along)
        if track is None:
            return
        nearest = np.argmin(np.abs(track.points[:, :-1] - point[:-1]).max(axis=1))
        (dx, dy), (ix, iy) = directions(track.points)[nearest], inside[:2] - point[:2]
        if dx * iy - dy * ix > 0:
            track = replace(track, points=track.points[::-1].copy(), ends=track.ends[::-1])
        self.arcs += wall_arcs(self.plane, kind, track, self.arcs)
        self.ledger.enter_wall(track.points)

    def _scan(self, start: Floats, end: Floats, blocks: Sequence[Block]) -> bool:
        """Follow the state at the point `start` toward `end`, tracing what it meets. Returns whether it got there."""
        plane, family = self.plane, self.plane.family
        along, point = int(np.argmax(np.abs(end[:2] - start[:2]))), np.append(start, 0.0)
        low, high = np.minimum(start[:2], end[:2]), np.maximum(start[:2], end[:2])
        equations = family.equations([held(1 - along)], point, plane.sizes(point))
        line = follow(equations, Course(low, high, 0.4, 1.0, 1e-8), point, 0.4, plane.work, along)
        if line is None or len(line.points) < 2:
            return False
        path, findings = resolve(family, line, np.inf, plane.work, every_mode=False), Findings()
        arrives = line.ends == (BORDER, BORDER) and abs(np.ptp(line.points[:, along]) - (high - low)[along]) < 1e-7
        monotone = arrives and (np.diff(path.points[:, :, along]) > 0).all()
        pieces = np.flatnonzero((path.status != ROUGH) & np.isfinite(path.outputs).all(axis=(1, 2)))
        for block in dict.fromkeys([*blocks] if monotone else [UNIFORM, *blocks]):
            block_events(path, block, pieces, findings, plane.work)
        for event in findings.events:
            if event.turns:
                bend = path.at(np.array([event.position]), 2)[0, along]
                self._add_wall(
                    "fold",
                    critical(UNIFORM, False),
                    event.point,
                    along,
                    event.point + np.eye(len(point))[along] * np.sign(bend),
                )
        for stop, (last, *earlier) in zip(line.ends, (line.points, line.points[::-1]), strict=True):
            if stop == VANISHED:
                fading = int(np.argmax(vanishing(equations, last, earlier[0])))
                # Over the last steps the parameter may move by no more than rounding, and so show no side.
                inside = next((other for other in earlier if abs(other[along] - last[along]) > 1e-8), earlier[-1])
                self._add_wall("transcritical", held(fading), last, along, inside)
        crossings = [event for event in findings.events if event.block in blocks and not event.turns]
        if np.isnan(end[2]):
            # Toward a border on which the equations are singular, curves may crowd too closely to be seen.
            crossings = [event for event in crossings if abs(event.point[along] - 0.5) < 0.5 - 2 * SAG]
        if crossings:
            for event, shown in zip(crossings, plane.shows(np.array([e.point for e in crossings])), strict=True):
                if (shown or (event.block == UNIFORM and not event.omega)) and len(self.arcs) < CRITICAL_LIMITS.curves:
                    self._add_crossing(event, along)
        far = line.points[[-1 if end[along] > start[along] else 0]]
        return bool(arrives and plane.agree(far, end[None], 1e-5)[0])

    def _examine(self, nodes: Integers, blocks: Sequence[Block]) -> None:
        """Scan the line between two nodes, from the second too if the state at the first does not lead there."""
        first, last = self.plane.points(self.plane.grid.place(nodes))
        if (np.isnan(first[2]) or not self._scan(first, last, blocks)) and not np.isnan(last[2]):
            self._scan(last, first, blocks)

    def _settle(self, open_runs: Callable[[], Integers], blocks: Sequence[Block]) -> Integers:
        """Examine runs until none is left open. Returns those that stay so."""
        grid, setbacks, runs = self.plane.grid, np.empty((0, 2)), open_runs()
        while len(setbacks) < _SETBACKS and len(self.arcs) < CRITICAL_LIMITS.curves:
            places = grid.place(runs[:, 0])
            fresh = np.flatnonzero((np.abs(places[:, None] - setbacks).max(axis=2) > _PASSED_OVER).all(axis=1))
            if not len(fresh):
                break
            # One from the middle of the list is seldom on the border of the map, where equations may be singular.
            chosen = fresh[len(fresh) // 3]
            nodes = runs[chosen]
            self._examine(nodes, blocks)
            runs = open_runs()
            if nodes[0] in runs[:, 0]:
                setbacks = np.vstack([setbacks, places[chosen]])
        return runs

    def _blocks(self) -> tuple[list[Block], list[Block]]:
        """The blocks to trace, those that border on stable cells first; and those left out where modes pile up."""
        grid, total = self.plane.grid, self.plane.layers.total
        outer = [
            b for b, (edges, _) in self.changes.items() if (total[grid.node(np.append(edges, edges + 1))] == 0).any()
        ]
        blocks = list(dict.fromkeys([*outer, *self.changes]))
        kept = len(blocks) if self.plane.is_finite else max(len(outer), _PILED_MODES)
        return blocks[:kept], blocks[kept:]

    def _probed(self, blocks: list[Block]) -> list[Block]:
        """The blocks that are worth a look where the cells show nothing: also the neighbours of those they show."""
        family = self.plane.family
        if family.neutral or family.setting.model.length is None:
            return [(1,) if family.neutral else UNIFORM]
        if family.linearisation.couples_modes:
            return list(dict.fromkeys([UNIFORM, *blocks]))
        highest = max((block[0] for block in blocks), default=0)
        return list(
            dict.fromkeys(
                [UNIFORM, *blocks[:_PROBED_MODES], *((mode,) for mode in range(1, min(highest + 3, _PROBED_MODES)))]
            )
        )

    def _probe(self, blocks: list[Block]) -> None:
        """Scan a row and a column, from the first node with a count to the last."""
        grid, counted = self.plane.grid, self.plane.layers.total >= 0
        for axis, lines in enumerate((counted, counted.T)):
            lengths = lines.sum(axis=1)
            longest = np.flatnonzero(lengths == lengths.max())
            line = np.full(2, longest[int(0.47 * len(longest))])
            if lengths.max() > 1:
                ends = np.flatnonzero(lines[line[0]])[[0, -1]]
                self._examine(grid.number(axis, *((ends, line) if axis else (line, ends))), blocks)

    def _report(self, reason: str, nodes: Integers) -> None:
        if len(nodes):
            self.unresolved.append(self.plane.family.unresolved(reason, self.plane.grid.place(nodes.ravel())))

    def _loose_ends(self, tracks: list[Track]) -> Floats:
        """Where one of these curves failed, though it is on the map's state and no other goes on from there."""
        ends = np.array([track.points[i] for track in tracks for i in (0, -1)])
        loose = []
        for track in tracks:
            for end, last in zip(track.ends, track.points[[0, -1]], strict=True):
                # Rounding may stop a curve just short of the border, or of where a density or the frequency vanishes.
                margins = [last[:2], 1 - last[:2], (last / track.equations.scales)[track.equations.roles == POSITIVE]]
                if end in (STALLED, FULL) and np.concatenate(margins).min() > 2e-4:
                    alone = (np.abs(ends[:, :2] - last[:2]).max(axis=1) < SAG).sum() == 1
                    loose += [last] if alone and self.plane.shows(last[None])[0] else []
        return np.array(loose)

    def _open_breaks(self, breaks: Integers) -> Integers:
        edges = np.setdiff1d(breaks, self.ledger.walled)
        return np.column_stack([edges, edges + 1])

    def run(self) -> None:
        plane, (blocks, piled) = self.plane, self._blocks()
        probed = self._probed(blocks)
        for breaks in (plane.grid.borders(plane.layers.verdict == ABSENT), self.hints.leaps):
            if len(breaks):
                self._settle(lambda breaks=breaks: self._open_breaks(breaks), probed[:1])  # type: ignore[misc]
        self._probe(probed)
        open_runs = {}
        for done, block in enumerate(blocks):
            plane.work.report(done / len(blocks), f"Following the curves of mode {block[0]}")
            open_runs[block] = self._settle(lambda block=block: self.ledger.unexplained(block), [block])  # type: ignore[misc]

        full = len(self.arcs) >= CRITICAL_LIMITS.curves
        if full:
            reason = f"There are more curves than {CRITICAL_LIMITS.passed('curves')}. Zoom in to see them all."
            self._report(reason, np.concatenate([np.empty((0, 2), dtype=np.int64), *open_runs.values()]))
        for block, runs in open_runs.items():
            if len(runs) and not full:
                reason = f"The curves of mode {block[0]} do not account for every change in its root count here."
                self._report(reason, self.ledger.unexplained(block))
        if not plane.is_finite and max(self.changes, default=UNIFORM) > (2,):
            rim = plane.grid.borders(plane.layers.regime != FINITE)
            rim = np.column_stack([rim, rim + 1])
            left_out = [self.changes[block][0] for block in piled]
            reason = "Curves of ever finer modes pile up here. " + (
                f"Most from mode {piled[0][0]} up are not drawn."
                if piled
                else "Those that no cell shows are not drawn."
            )
            self._report(
                reason,
                np.concatenate([rim[(plane.layers.total[plane.grid.node(rim)] > 0).any(axis=1)].ravel(), *left_out]),
            )
        if not plane.is_finite:
            endless = np.flatnonzero(plane.layers.regime == INFINITE)
            self._report("Infinitely many modes are unstable in cells here, and no curves are drawn in those.", endless)
        for constraint, tracks in self._tracks.items():
            if len(lost := self._loose_ends(tracks)):
                reason = f"A curve of mode {constraint.block[0]} could not be followed past this point."
                self.unresolved.append(plane.family.unresolved(reason, lost))

"""The search for all the curves of a map.

Wherever the counts change in a way that the curves so far do not explain, the edge is scanned, and each crossing on it
is continued both ways. Some curves leave no trace on the grid. For those, two lines across the whole map are
scanned as well, and roots that come near the axis are pursued.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy.ndimage import minimum_filter

from hopfscope.analyses.map.bands import Hints
from hopfscope.analyses.map.count_check import RootCountCheck
from hopfscope.analyses.map.geometry import OMEGA, extents
from hopfscope.analyses.map.hidden import points_on_curves
from hopfscope.analyses.map.jumps import jumps_at_limits, jumps_between_nodes, steep_edges
from hopfscope.analyses.map.plane import MapPlane
from hopfscope.analyses.map.schema import Jump
from hopfscope.analyses.map.tracer import EXTINCTION, Tracer
from hopfscope.core.schema import Integers, Unresolved
from hopfscope.critical.constraints import ConstraintKind
from hopfscope.critical.limits import CRITICAL_LIMITS
from hopfscope.critical.singular import singularity
from hopfscope.spectrum.batch import NO_VALUE
from hopfscope.spectrum.blocks import UNIFORM, WAVE, Block
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.survey import VerdictCode

_MOST_FAILURES, _AROUND_A_FAILURE = 24, 0.03
"""A scan that explains nothing is not tried again within this distance, and after so many the rest is reported."""
_PILED_MODES = 60
"""Where ever finer modes pile up, this many blocks are traced, or all that border on stable nodes."""
_PROBED_MODES = 24
"""The lines across the map are scanned for this many of the blocks that the grid shows, and of the lowest modes."""
_PROBED_LINE = 0.47
"""Those lines lie off the middle, which is often an axis of symmetry."""


class CurveFinder:
    """Of coincident modes it traces only the first."""

    def __init__(self, plane: MapPlane, hints: Hints) -> None:
        self._plane, self._steep, self._name_of = plane, hints.steep, plane.family.name_of
        # Against a wave number axis the nodes have one block, which is that wave number's.
        changes = {WAVE if plane.family.varies_wavenumber else b: change for b, change in hints.changes.items()}
        self._changes = {b: change for b, change in changes.items() if plane.family.first_coincident(b) == b}
        self.check = RootCountCheck(plane, self._changes)
        self.tracer = Tracer(plane, self.check)
        self.jumps: list[Jump] = []
        self.unresolved: list[Unresolved] = []

    def run(self) -> None:
        """Fill in the tracer's arcs, the jumps, and what is unresolved."""
        blocks, left_out = self._blocks()
        blocks, too_deep = self._thinned(blocks)
        self._find_limit_curves()
        self._scan_across([block for block in self._probed(blocks) if block not in too_deep])
        unexplained = {}
        for done, block in enumerate(blocks):
            self._plane.work.report(done / len(blocks), f"Following the curves of mode {self._name_of(block)}")
            unexplained[block] = self._explain(partial(self.check.unexplained, block), block)
        self._find_small_islands()
        # One curve of a hidden pair leaves the counts unexplained, and so leads to the other.
        for block in self._find_hidden(too_deep):
            if block not in left_out:
                unexplained[block] = self._explain(partial(self.check.unexplained, block), block)
        if len(self._steep):
            self.jumps += jumps_at_limits(self._plane, self.tracer.arcs)
        for reason, nodes in (*self._shortfalls(unexplained), *self._pile_ups(left_out)):
            if len(nodes):
                self.unresolved.append(self._plane.family.unresolved(reason, self._plane.grid.place(nodes.ravel())))
        self.unresolved += [self._thinning(too_deep)] if too_deep else []
        self.unresolved += self.tracer.doubts()

    def _scan(self, nodes: Integers, blocks: Sequence[Block]) -> None:
        """Scan the line between two nodes, and from the second too if the state at the first does not lead there."""
        plane = self._plane
        first, last = plane.points(plane.grid.place(nodes))
        if not (plane.has_state(first) and self.tracer.scan_line(first, last, blocks)) and plane.has_state(last):
            self.tracer.scan_line(last, first, blocks)

    def _explain(self, unexplained: Callable[[], Integers], block: Block) -> Integers:
        """Scan between the pairs of nodes that `unexplained` gives until none is left, and return those that stay."""
        failures, spans = np.empty((0, 2)), unexplained()
        while len(failures) < _MOST_FAILURES and not self.tracer.is_full:
            places = self._plane.grid.place(spans[:, 0])
            fresh = np.flatnonzero((np.abs(places[:, None] - failures).max(axis=2) > _AROUND_A_FAILURE).all(axis=1))
            if not len(fresh):
                break
            # One from within the list is seldom on the border of the map, where equations may be singular.
            chosen = fresh[len(fresh) // 3]
            nodes = spans[chosen]
            self._scan(nodes, [block])
            spans = unexplained()
            if nodes[0] in spans[:, 0]:
                failures = np.vstack([failures, places[chosen]])
        return spans

    def _totals_at_ends(self, edges: Integers) -> np.ndarray:
        return self._plane.layers.total[self._plane.grid.node(self._plane.grid.ends(edges))]

    def _blocks(self) -> tuple[list[Block], list[Block]]:
        """The blocks to trace, with those that border on stable nodes first, and those left out where modes pile up."""
        outer = [block for block, (edges, _) in self._changes.items() if (self._totals_at_ends(edges) == 0).any()]
        blocks = list(dict.fromkeys([*outer, *self._changes]))
        kept = len(blocks) if self._plane.is_finite else max(len(outer), _PILED_MODES)
        return blocks[:kept], blocks[kept:]

    def _thinned(self, blocks: list[Block]) -> tuple[list[Block], list[Block]]:
        """In two dimensions, the blocks whose curves come nearest to the stable region, and those past the limit.

        A curve that bounds that region crosses a square of the grid with a shallow corner, and all such are kept.
        """
        plane, most = self._plane, CRITICAL_LIMITS.traced_modes
        if plane.family.problem.model.domain.dimension < 2 or len(blocks) <= most:
            return blocks, []
        totals = plane.layers.total
        nearby = minimum_filter(np.where(totals == NO_VALUE, totals.max(), totals), 3)
        depths = {block: nearby[plane.grid.node(self._changes[block][0])].min() for block in blocks}
        ranked, shallow = sorted(blocks, key=depths.__getitem__), plane.shallow_depth(blocks)
        kept = max(most, sum(depth <= shallow for depth in depths.values()))
        too_deep = [block for block in ranked[kept:] if block != UNIFORM]
        return [block for block in ranked if block not in too_deep], too_deep

    def _thinning(self, too_deep: list[Block]) -> Unresolved:
        """It has no region, since a box round those curves would cast doubt on most of the map."""
        number = sum(len(self._plane.family.coincident(block)) for block in too_deep)
        return Unresolved(
            reason=f"The curves of {number:,} further modes lie among unstable cells, and are not drawn: they are past "
            f"{CRITICAL_LIMITS.described('traced_modes')}. The cells count them, and none bounds a stable one."
        )

    def _probed(self, blocks: list[Block]) -> list[Block]:
        """The blocks that are worth a look where the nodes show nothing: those that they do show, and low modes."""
        family = self._plane.family
        if not family.has_modes:
            return [family.first_block]
        if not family.linearisation.couples_modes:
            highest = max((block[0] for block in blocks), default=0)
            blocks = [*blocks[:_PROBED_MODES], *((mode,) for mode in range(min(highest + 3, _PROBED_MODES)))]
        return list(dict.fromkeys(map(family.first_coincident, [UNIFORM, *blocks])))

    def _scan_across(self, blocks: list[Block]) -> None:
        """Scan a row and a column, from the first node with a count to the last."""
        is_counted = self._plane.layers.total != NO_VALUE
        for axis, lines in enumerate((is_counted, is_counted.T)):
            lengths = lines.sum(axis=1)
            if lengths.max() > 1:
                longest = np.flatnonzero(lengths == lengths.max())
                line = np.full(2, longest[int(_PROBED_LINE * len(longest))])
                ends = np.flatnonzero(lines[line[0]])[[0, -1]]
                self._scan(self._plane.grid.number(axis, *((ends, line) if axis else (line, ends))), blocks)

    def _unbroken(self, edges: Integers) -> Integers:
        return self._plane.grid.ends(np.setdiff1d(edges, self.check.broken))

    def _find_limit_curves(self) -> None:
        """Scan the edges on which the state ends or jumps, and set aside those on which it jumps at no limit curve."""
        plane, steep = self._plane, steep_edges(self._plane, self._steep)
        for edges in (plane.grid.borders(plane.layers.verdict == VerdictCode.ABSENT), steep):
            self._explain(partial(self._unbroken, edges), plane.family.first_block)
        edges, self.jumps = jumps_between_nodes(plane, np.setdiff1d(steep, self.check.broken))
        self.check.add_broken(edges)

    def _find_small_islands(self) -> None:
        """Report the rim of each island of states that holds no node, so that nothing is counted on it."""
        plane, tracer = self._plane, self.tracer
        reason = "A steady state exists here in a region that holds no cell. Zoom in to see where it is stable."
        spacing, seen = 1 / plane.grid.intervals.min(), np.empty((0, 2))
        for values, state in plane.field.small_islands:
            place = [axis.fraction(value) for axis, value in zip(plane.family.ranges, values, strict=True)]
            point, known = np.append(place, state), len(tracer.limit_curves)
            found = singularity(plane.family, point[None], np.ones(len(state)))
            if (np.abs(seen - place).max(axis=1) < spacing).any() or (found.is_flat & found.is_singular)[0]:
                continue
            seen = np.vstack([seen, place])
            tracer.scan_around(point)
            rims = [rim for rim in tracer.limit_curves[known:] if extents(rim).min() < 2 * spacing]
            self.unresolved += [plane.family.unresolved(reason, rim) for rim in rims]

    def _find_hidden(self, too_deep: list[Block]) -> list[Block]:
        """Trace the curves that no node shows, and return the blocks that have any."""
        tracer, known = self.tracer, len(self.tracer.arcs)
        for constraint, points, fading in points_on_curves(self._plane, list(self._changes), too_deep):
            if len(points := tracer.untraced(constraint, points)):
                points[OMEGA] *= constraint.kind == ConstraintKind.HOPF
                tracer.trace(constraint.block, points)
            for point in fading:
                if len(tracer.untraced(EXTINCTION, point[None])):
                    tracer.scan_around(point[:-1])
        return list(dict.fromkeys(arc.block for arc in tracer.arcs[known:]))

    def _shortfalls(self, unexplained: dict[Block, Integers]) -> Iterator[tuple[str, Integers]]:
        """Why the curves do not account for the nodes, and at which nodes."""
        if self.tracer.is_full:
            reason = f"There are more curves than {CRITICAL_LIMITS.described('curves')}. Zoom in to see them all."
            yield reason, np.concatenate([np.empty((0, 2), dtype=np.int64), *unexplained.values()])
            return
        for block in (block for block, spans in unexplained.items() if len(spans)):
            reason = (
                f"The curves of mode {self._name_of(block)} do not account for every change in its root count here."
            )
            yield reason, self.check.unexplained(block)

    def _pile_ups(self, left_out: list[Block]) -> Iterator[tuple[str, Integers]]:
        """What is not drawn in and around the nodes that have no finite count, and at which nodes."""
        grid, regimes = self._plane.grid, self._plane.layers.regime
        if self._plane.is_finite:
            return
        if max(self._changes, default=UNIFORM) > (2,):
            rim = grid.borders(regimes != Regime.FINITE)
            rim = grid.ends(rim[(self._totals_at_ends(rim) > 0).any(axis=1)]).ravel()
            which = f"Most from mode {self._name_of(left_out[0])} up" if left_out else "Those that no cell shows"
            nodes = np.concatenate([rim, *(self._changes[block][0] for block in left_out)])
            yield f"Curves of ever finer modes pile up here. {which} are not drawn.", nodes
        reason = "Infinitely many modes are unstable in cells here, and no curves are drawn in those."
        yield reason, np.flatnonzero(regimes == Regime.INFINITE)

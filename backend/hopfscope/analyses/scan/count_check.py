"""All crossings along a branch, checked against root counts, and the number of unstable roots between them.

The search and the argument principle are independent methods. Where they disagree the count is bisected. That finds a
multiple root, to which the search can give no direction, and a jump at a kink, which is no crossing at all.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hopfscope.analyses.scan.modes import LOW_MODES, search_modes
from hopfscope.core.schema import Floats, Integers, Unresolved
from hopfscope.core.work import Work
from hopfscope.critical.arclength import SAME_SOLUTION
from hopfscope.critical.changes import bisect_segments, runs_of
from hopfscope.critical.chebyshev_branch import ChebyshevBranch, PieceStatus
from hopfscope.critical.events import NEARLY_ZERO_ROOT, Event, EventSearch, Undecided, refine_events
from hopfscope.critical.family import ParameterFamily
from hopfscope.critical.limits import CRITICAL_LIMITS
from hopfscope.critical.refinement import REPORTED_ERROR
from hopfscope.critical.solution_curve import STANDING
from hopfscope.models.instant import undetermined
from hopfscope.numerics.generic import GENERIC_FRACTION
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.spectrum.batch import NO_VALUE
from hopfscope.spectrum.blocks import Block
from hopfscope.spectrum.survey import VerdictCode

TOUCHES = "A root of mode {} is on the imaginary axis here, and may only touch it."
_REASONS = {
    PieceStatus.ROUGH: "The state or its linearisation is not smooth here, and no crossings were looked for.",
    PieceStatus.PILE_UP: "Bifurcations of ever finer modes pile up here. Only modes up to {} are listed.",
    PieceStatus.INFINITE: "Infinitely many modes are unstable here. Only modes up to {} are listed.",
    PieceStatus.ILL_POSED: "The model is ill-posed here: growth rates have no upper bound. Only mode 0 is listed.",
    PieceStatus.OVERFLOWING: "Bifurcations pile up here, in the low modes too. Only mode 0 is listed.",
    PieceStatus.UNCOUNTED: "A root stays on the imaginary axis here, or the roots could not be counted.",
}

_CHECKS = (0.0031, 0.4987, 0.9967)
"""The roots are counted near the ends and the middle of each piece, but not there, where a root is often critical."""
_SEAM = 1e-6
"""Pieces shorter than this are left by the halving at a sharp border of the regime, and are too short to search."""
_STIFF = 1e6
"""Terms this much faster than the roots may blur them by more than the accuracy of a scan."""
_BLURS = np.geomspace(REPORTED_ERROR, 0.1, 7)
"""The width of such a blur is found by trying these distances in turn."""
_WIDEST_PILE = 1e-2
"""A pile-up is taken to spill only over pieces that cover less than this fraction of the range."""
_MOST_BISECTIONS = 40
"""Each costs dozens of counts, so further disagreements are only reported."""
_EXPLAINED = 1e-4
"""A change of the count within this fraction of a piece explains a place that the search left undecided."""


@dataclass(frozen=True)
class RootCounts:
    events: list[Event]
    """The crossings, in the order of their positions."""
    breaks: Floats
    """The positions at which the count may change, and both ends of the branch."""
    counts: Integers
    """The unstable roots from each break to the next, or `NO_VALUE` where there is no finite count."""
    growing: list[Block]
    """The blocks that were seen to be unstable somewhere."""
    unresolved: list[Unresolved]

    def after(self, positions: Floats) -> Integers:
        """The count just after each position, or at the end of the branch just before it."""
        return self.counts[np.minimum(np.searchsorted(self.breaks, positions, "right"), len(self.counts)) - 1]


class _Checks(NamedTuple):
    """The counts by the argument principle, at the positions that have a verdict."""

    positions: Floats
    totals: Integers
    counts: dict[Block, Integers]


def _region(branch: ChebyshevBranch, reason: str, start: float, end: float) -> Unresolved:
    return branch.family.unresolved(reason, branch.at(np.linspace(start, end, 2 + 8 * int(end - start))))


def _count(branch: ChebyshevBranch, block: Block, position: float) -> int | None:
    """The block's unstable roots, or None if a root is on the axis."""
    return branch.family.spectrum_at(branch.at(position)).matrix(block).count()


def _surplus(search: EventSearch, block: Block, position: float) -> int | None:
    """That count, less what the known events have added to it. It is constant if no event has been missed."""
    if (count := _count(search.branch, block, position)) is None:
        return None
    return count - sum(event.change for event in search.events if event.block == block and event.position < position)


def _surplus_changes(search: EventSearch, block: Block, start: float, end: float, work: Work) -> tuple[float, float]:
    """Where the surplus stops being what it is at `start`, and where it is certain again."""

    def first_past(low: float, surpluses: list[int | None]) -> float:
        def is_behind(position: Floats) -> bool:
            work.check()
            return _surplus(search, block, position.item()) in surpluses

        return bisect_segments(np.array([[low]]), np.array([[end]]), is_behind, STANDING, GENERIC_FRACTION)[1].item()

    before = _surplus(search, block, start)
    first = first_past(start, [before])
    return first, first if _surplus(search, block, first) is not None else first_past(first, [before, None])


def _missed_event(
    search: EventSearch, block: Block, span: tuple[float, float], change: int, work: Work
) -> tuple[Event, bool]:
    """The event that accounts for a `change` in the surplus, and whether a root does cross the axis there.

    It crosses if its real part shrinks as the place is approached. At a kink it jumps instead.
    """
    branch, (first, last) = search.branch, _surplus_changes(search, block, *span, work)
    position, width = (first + last) / 2, max(branch.distance(first, last), COINCIDENT)

    def nearest_root(point: Floats) -> complex:
        roots = branch.family.spectrum_at(point).matrix(block).rightmost(abs(change) + 1).values
        return complex(roots[np.argmin(np.abs(roots.real))])

    near, far = (np.array([*map(nearest_root, branch.at(branch.beside(position, d)))]) for d in (width, 100 * width))
    small = NEARLY_ZERO_ROOT * branch.rates[branch.piece_at(position)]
    omega = float(near.imag.mean()) if (near.imag > np.minimum(small, 10 * np.abs(near.real))).all() else 0.0
    crosses = np.abs(near.real).max() < max(0.3 * np.abs(far.real).max(), small)
    return Event(block, position, omega, change, branch.at(position)), bool(crosses)


def _with_rounding_error(branch: ChebyshevBranch, event: Event, work: Work) -> Event:
    """Where fast terms cancel, an event's error is the distance within which no count of its block is certain."""
    piece = branch.piece_at(event.position)
    if not (event.change and branch.family.fastest_rate(branch.outputs[piece]) > _STIFF * branch.rates[piece]):
        return event
    work.check()
    for distance in _BLURS:
        sides = branch.beside(event.position, distance)
        if all(_count(branch, event.block, side) is not None for side in sides):
            break
    # Dividing by a little more than 2 keeps the first distance below the error that is reported.
    return replace(event, error=max(event.error, float(np.ptp(branch.at(sides)[:, 0])) / 2.001))


def _search_seams(search: EventSearch, work: Work) -> None:
    """Add the crossings of low modes at each sharp border of a stretch with infinitely many unstable modes.

    If a species that does not diffuse turns unstable by itself, every mode crosses just there.
    """
    branch = search.branch
    highest = 0 if branch.family.linearisation.couples_modes else LOW_MODES
    for is_short, start, end in runs_of(branch.lengths < _SEAM)[1:-1]:
        if not is_short or PieceStatus.INFINITE not in branch.status[start:end]:
            continue
        search.undecided = [stretch for stretch in search.undecided if not start <= stretch.start < end]
        # Some of the modes past the cut-off cross just before the regime is seen to change.
        search.events = [
            event
            for event in search.events
            if event.block[0] <= LOW_MODES or abs(event.point[0] - branch.fractions[start, 0]) > 3 * _SEAM
        ]
        for block in ((mode,) for mode in range(highest + 1)):
            before, after = (_surplus(search, block, position) for position in (start, end))
            if before is not None and after is not None and before != after:
                event, crosses = _missed_event(search, block, (start, end), after - before, work)
                search.events += [event] if crosses else []


def _notes(search: EventSearch, status: Integers) -> Iterator[Unresolved]:
    """Reports of the pieces that are not regular, and of what the search left undecided on the others."""
    branch = search.branch
    for kind, start, end in runs_of(status):
        if kind != PieceStatus.REGULAR and np.ptp(branch.fractions[start:end]) > REPORTED_ERROR:
            reason = _REASONS.get(kind) or undetermined(branch.family.problem.model, "at a point here")
            yield _region(branch, reason.format(branch.family.name_of((LOW_MODES,))), start, end)
    merged: list[Undecided] = []
    for stretch in sorted(search.undecided):
        if merged and merged[-1].block == stretch.block and stretch.start <= merged[-1].end + 1:
            merged[-1] = merged[-1]._replace(end=max(stretch.end, merged[-1].end))
        elif status[branch.piece_at(stretch.start)] == PieceStatus.REGULAR:
            merged.append(stretch)
    yield from (
        _region(branch, TOUCHES.format(branch.family.name_of(block)), start, end) for block, start, end in merged
    )


def _mismatches(
    checks: _Checks, events: list[Event], starts: list[int]
) -> list[tuple[Block, tuple[float, float], int]]:
    """Each block, span and change where the events between two checks do not add up to the change in the count.

    Checks are not compared across `starts`, the positions at which the status changes.
    """
    surplus: dict[Block, Integers] = defaultdict(lambda: np.zeros(len(checks.positions) + 1, dtype=np.int64))
    for block, counts in checks.counts.items():
        surplus[block][1:-1] = np.diff(counts)
    for event in events:
        surplus[event.block][np.searchsorted(checks.positions, event.position)] -= event.change
    is_unbroken = np.diff(np.searchsorted(starts, checks.positions)) == 0
    return [
        (block, (checks.positions[i], checks.positions[i + 1]), int(changes[i + 1]))
        for block, changes in surplus.items()
        for i in np.flatnonzero(changes[1:-1] * is_unbroken)
    ]


def _is_at(event: Event, other: Event) -> bool:
    return abs(event.position - other.position) < _EXPLAINED


def _reconcile(
    search: EventSearch, checks: _Checks, starts: list[int], work: Work
) -> tuple[list[Event], list[Unresolved]]:
    """Add to the search the crossings that only the counts show, and return the jumps and the reports."""
    family, mismatches, notes = search.branch.family, _mismatches(checks, search.events, starts), []
    jumps: list[Event] = []
    for block, span, change in mismatches[:_MOST_BISECTIONS]:
        event, crosses = _missed_event(search, block, span, change, work)
        if family.drifts(block):
            # The root of a species that feels no drift is double in the block, and the search saw it touch the axis.
            search.events = [e for e in search.events if e.change or e.block != block or not _is_at(e, event)]
        (search.events if crosses else jumps).append(event)
        search.undecided = [
            stretch
            for stretch in search.undecided
            if stretch.block != block or not stretch.start - _EXPLAINED < event.position < stretch.end + _EXPLAINED
        ]
    for jump in jumps:
        name, change = family.name_of(jump.block), jump.change * family.multiplicity(jump.block)
        reason = f"The unstable roots of mode {name} jump by {change} here, as at a kink in the equations."
        notes.append(family.unresolved(reason, jump.point[None]))
    for block, span, _ in mismatches[_MOST_BISECTIONS:]:
        reason = f"The crossings of mode {family.name_of(block)} do not add up to its root counts."
        notes.append(_region(search.branch, reason, *span))
    return jumps, notes


def _with_coincident_together(family: ParameterFamily, events: list[Event]) -> list[Event]:
    """Modes with the same eigenvalue cross at the same position, and no rounding may put a stretch between them."""
    positions: dict[Block, list[float]] = defaultdict(list)
    for event in events:
        positions[event.block].append(event.position)

    def moved(event: Event) -> Event:
        near = (p for p in positions[family.first_coincident(event.block)] if abs(p - event.position) < SAME_SOLUTION)
        return replace(event, position=next(near, event.position))

    return [event if family.first_coincident(event.block) == event.block else moved(event) for event in events]


def _counts_between(
    family: ParameterFamily, checks: _Checks, steps: list[Event], runs: list[tuple[int, int, int]]
) -> tuple[Floats, Integers]:
    """The breaks, and the count after each, which is that at a check nearby carried over the steps in between."""
    steps = sorted(steps, key=lambda event: event.position)
    positions = np.array([event.position for event in steps])
    breaks = np.unique(np.concatenate([positions, [start for _, start, _ in runs], [runs[-1][2]]]))
    middles = (breaks[:-1] + breaks[1:]) / 2
    gained = np.cumsum([0, *(event.change * family.multiplicity(event.block) for event in steps)])
    before_any = checks.totals - gained[np.searchsorted(positions, checks.positions)]
    counts = np.full(len(middles), NO_VALUE)
    for kind, start, end in runs:
        inside = (start < middles) & (middles < end)
        own = np.flatnonzero((start < checks.positions) & (checks.positions < end))
        if kind == PieceStatus.REGULAR and len(own):
            nearby = own[np.maximum(np.searchsorted(checks.positions[own], middles[inside]) - 1, 0)]
            counts[inside] = before_any[nearby] + gained[np.searchsorted(positions, middles[inside])]
    return breaks, np.where(counts < 0, NO_VALUE, counts)


def _with_overflows(branch: ChebyshevBranch, work: Work) -> ChebyshevBranch:
    """Mark each pile-up that spills over the short pieces beside it, with more unstable roots than could be listed."""
    status, is_short = branch.status.copy(), np.ptp(branch.fractions, axis=1) < _WIDEST_PILE

    def overflows(piece: int, way: int) -> bool:
        if not (0 <= piece < len(status) and status[piece] == PieceStatus.REGULAR and is_short[piece]):
            return False
        far_end = branch.at([piece + 0.5 + 0.4 * way])
        return bool(branch.family.survey(far_end, work).total[0] > CRITICAL_LIMITS.bifurcations // 10)

    for kind, start, end in runs_of(branch.status):
        if kind == PieceStatus.PILE_UP:
            first, last = start, end
            while overflows(first - 1, -1):
                first -= 1
            while overflows(last, 1):
                last += 1
            status[first:last] = PieceStatus.PILE_UP if (first, last) == (start, end) else PieceStatus.OVERFLOWING
    return replace(branch, status=status)


def checked_crossings(branch: ChebyshevBranch, work: Work) -> RootCounts:
    """Search every block for crossings, and reconcile them with the counts at a few places on each regular piece."""
    branch = _with_overflows(branch, work)
    family, status = branch.family, branch.status.copy()
    regular = np.flatnonzero(status == PieceStatus.REGULAR)
    positions: Floats = np.add.outer(regular, _CHECKS).ravel()
    survey = family.survey(branch.at(positions), work.portion(0, 0.1))
    search = search_modes(branch, survey, work.portion(0.1, 0.9))
    _search_seams(search, work)

    is_decided = np.isin(survey.verdict, (VerdictCode.STABLE, VerdictCode.UNSTABLE))
    status[regular[~is_decided.reshape(-1, len(_CHECKS)).any(axis=1)]] = PieceStatus.UNCOUNTED
    counts = dict(zip(survey.blocks, survey.counts[is_decided].T.astype(np.int64), strict=True))
    checks = _Checks(positions[is_decided], survey.total[is_decided], counts)
    runs = runs_of(np.where(status == PieceStatus.ROUGH, PieceStatus.REGULAR, status))
    jumps, notes = _reconcile(search, checks, [start for _, start, _ in runs], work)
    search.events = _with_coincident_together(family, search.events)

    if len(doubted := branch.at(positions[survey.verdict == VerdictCode.UNRESOLVED])):
        notes += [family.unresolved(reason, doubted) for reason in survey.unresolved]
    return RootCounts(
        [_with_rounding_error(branch, event, work) for event in refine_events(branch, search.events, work)],
        *_counts_between(family, checks, [*search.events, *jumps], runs),
        growing=[block for block, roots in counts.items() if roots.any()],
        unresolved=[*notes, *_notes(search, status)],
    )

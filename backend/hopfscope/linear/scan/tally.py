"""All crossings along a path, checked against root counts, and the number of unstable roots between them.

The search and the argument principle are independent methods. Where they disagree the count is bisected, which finds
what the search cannot give a direction to (a multiple root) and what is no crossing at all (a jump at a kink).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from hopfscope.core.schema import Floats, Integers, Unresolved
from hopfscope.core.work import Work
from hopfscope.linear.cells.survey import STABLE, UNRESOLVED, UNSTABLE, Cells
from hopfscope.linear.critical.events import Event, Findings, block_events, polished
from hopfscope.linear.critical.family import UNIFORM
from hopfscope.linear.critical.limits import CRITICAL_LIMITS
from hopfscope.linear.critical.path import CLEAR, CROWDED, ENDLESS, ROUGH, UNBOUNDED_GROWTH, Path
from hopfscope.linear.spectrum.operators import Block
from hopfscope.linear.spectrum.spectrum import Spectrum

_UNCOUNTED = UNBOUNDED_GROWTH + 1
_LOW_MODES = 16
_ALL_MODES = 128
_RUNG = 1.05
_MOST_BISECTIONS = 40


@dataclass(frozen=True)
class Tally:
    events: list[Event]
    """By position."""
    breaks: Floats
    """The positions at which the count may change, with both ends of the path."""
    counts: Integers
    """The unstable roots from each break to the next; −1 where there is no finite count."""
    growing: list[Block]
    """The blocks that were seen to be unstable somewhere."""
    unresolved: list[Unresolved]


def _runs(keys: list[int]) -> Iterator[tuple[int, int, int]]:
    """(key, first index, index past the last) of each run of equal keys."""
    start = 0
    for key, group in groupby(keys):
        end = start + len(list(group))
        yield key, start, end
        start = end


def _region(path: Path, reason: str, start: float, end: float) -> Unresolved:
    return path.family.unresolved(reason, path.at(np.linspace(start, end, 2 + 8 * int(end - start))))


def _search(path: Path, cells: Cells | None, work: Work) -> Findings:
    """Search each block on the pieces where it may be critical. `cells` are those at the checks."""
    family, findings, clear = path.family, Findings(), path.status == CLEAR
    usable = np.isfinite(path.outputs).all(axis=(1, 2)) & (path.status != ROUGH)

    def look(block: Block, pieces: NDArray[np.bool_]) -> None:
        block_events(path, block, np.flatnonzero(pieces & usable), findings, work)
        CRITICAL_LIMITS.require("bifurcations", len(findings.events), "The number of bifurcations in this range")

    look(UNIFORM, usable)
    if family.linearisation.couples_modes:
        for block in cells.blocks[1:] if cells else ():
            look(block, clear)
        return findings
    cutoffs = np.where(clear, path.cutoffs, np.where(np.isin(path.status, (CROWDED, ENDLESS)), _LOW_MODES, 0))
    # Past `every`, a cut-off is far too generous, and a mode is nearly the same as its neighbours.
    every = np.zeros(len(clear), dtype=np.int64)
    if cells:
        every[clear] = ((cells.counts > 0) * np.arange(len(cells.blocks))).reshape(clear.sum(), -1).max(axis=1)
    every = np.maximum(_ALL_MODES, 1.1 * maximum_filter1d(every, 3))
    mode, rung = 1, 1
    while mode <= cutoffs.max():
        work.report(np.log(mode) / np.log(cutoffs.max() + 1), f"Searching mode {mode}")
        look((mode,), (cutoffs >= mode) & ((every >= mode) | (mode == rung)))
        rung = int(_RUNG * rung) + 1 if mode == rung else rung
        mode = mode + 1 if mode < every.max() else rung
    return findings


def _bisect(path: Path, block: Block, known: list[Event], span: tuple[float, float], work: Work) -> tuple[float, bool]:
    """Where in `span` the block's count changes though no event says so, and whether a root is on the axis there."""

    def surplus(position: float) -> int | None:
        point = path.at(np.array([position]))[0]
        spectrum = Spectrum(path.family.setting_at(point), path.family.states(point), path.family.varied)
        count = spectrum.system(block).count()
        return None if count < 0 else count - sum(event.change for event in known if event.position < position)

    (low, high), before = span, surplus(span[0])
    while high - low > 1e-11:
        work.check()
        middle = 0.5003 * low + 0.4997 * high
        if (here := surplus(middle)) is None:
            return middle, True
        low, high = (middle, high) if here == before else (low, middle)
    return high, False


def _unforeseen(
    path: Path, block: Block, known: list[Event], span: tuple[float, float], change: int, work: Work
) -> tuple[Event, bool]:
    """The event that accounts for a `change` in the count, and whether a root does cross the axis there."""
    position, crosses = _bisect(path, block, known, span, work)
    point = path.at(np.array([position]))[0]
    spectrum = Spectrum(path.family.setting_at(point), path.family.states(point), path.family.varied)
    roots = spectrum.system(block).rightmost(abs(change) + 1).values
    root = roots[np.argmin(np.abs(roots.real))]
    small = 1e-6 * path.rates[min(int(position), len(path.rates) - 1)]
    omega = float(root.imag) if root.imag > small else 0.0
    return Event(block, position, omega, change, point), crosses or abs(root.real) < small


def _notes(path: Path, status: Integers, findings: Findings) -> list[Unresolved]:
    reasons = {
        ROUGH: "The state or its linearisation is not smooth here, and no crossings were looked for.",
        CROWDED: f"Bifurcations of ever finer modes pile up here. Only modes up to {_LOW_MODES} are listed.",
        ENDLESS: f"Infinitely many modes are unstable here. Only modes up to {_LOW_MODES} are listed.",
        UNBOUNDED_GROWTH: "The model is ill-posed here: growth rates have no upper bound. Only mode 0 is listed.",
        _UNCOUNTED: "A root stays on the imaginary axis here, or the roots could not be counted.",
    }
    notes = [
        _region(path, reasons[kind], start, end)
        for kind, start, end in _runs(status.tolist())
        if kind != CLEAR and np.ptp(path.points[start:end, :, 0]) > 1e-7
    ]
    for block, start, end in findings.undecided:
        if status[min(int(start), len(status) - 1)] == CLEAR:
            reason = f"A root of mode {block[0]} is on the imaginary axis here, and may only touch it."
            notes.append(_region(path, reason, start, end))
    return notes


def tally(path: Path, work: Work) -> Tally:
    family, status = path.family, path.status.copy()
    checks = (np.flatnonzero(status == CLEAR)[:, None] + [0.0031, 0.4987, 0.9967]).ravel()
    cells = family.survey(path.at(checks), work) if len(checks) else None
    findings = _search(path, cells, work.portion(0.1, 0.9))
    notes: list[Unresolved] = []
    jumps: list[Event] = []
    totals, growing = np.empty(0, dtype=np.int64), []
    if cells:
        decided = np.isin(cells.verdict, (STABLE, UNSTABLE))
        lost = ~decided.reshape(-1, 3).any(axis=1)
        status[np.flatnonzero(status == CLEAR)[lost]] = _UNCOUNTED
        doubted = path.at(checks[cells.verdict == UNRESOLVED])
        notes += [
            family.unresolved(reason.replace(" in some cells", ""), doubted)
            for reason in cells.unresolved
            if len(doubted)
        ]
        growing = [block for block, counts in zip(cells.blocks, cells.counts.T, strict=True) if counts.max() > 0]
        checks, totals, counts = checks[decided], cells.total[decided], cells.counts[decided]
    stuck = {(block, start) for block, start, end in findings.undecided if end - start == 1}
    events = [event for event in findings.events if (event.block, int(event.position)) not in stuck]
    runs = list(_runs(np.where(status == ROUGH, CLEAR, status).tolist()))

    if cells and len(checks) > 1:
        columns = {block: i for i, block in enumerate(dict.fromkeys([*cells.blocks, *(e.block for e in events)]))}
        surplus = np.zeros((len(checks) + 1, len(columns)), dtype=np.int64)
        surplus[1:-1, : counts.shape[1]] = np.diff(counts, axis=0)
        for event in events:
            surplus[np.searchsorted(checks, event.position), columns[event.block]] -= event.change
        run_of = np.searchsorted([start for _, start, _ in runs], checks)
        mismatches = np.argwhere(surplus[1:-1] * (np.diff(run_of) == 0)[:, None])
        for number, (i, column) in enumerate(mismatches.tolist()):
            block, span, change = list(columns)[column], (checks[i], checks[i + 1]), int(surplus[i + 1, column])
            if number >= _MOST_BISECTIONS:
                notes.append(
                    _region(path, "The crossings found do not add up to the root counts.", span[0], checks[-1])
                )
                break
            event, crosses = _unforeseen(path, block, [e for e in events if e.block == block], span, change, work)
            (events if crosses else jumps).append(event)
            findings.undecided = [
                u for u in findings.undecided if u[0] != block or not u[1] - 1e-4 < event.position < u[2] + 1e-4
            ]
            if not crosses:
                reason = (
                    f"Mode {block[0]} changes its unstable roots by {change} here in a jump: the equations have a kink."
                )
                notes.append(_region(path, reason, event.position, event.position))

    steps = sorted([*events, *jumps], key=lambda event: event.position)
    positions = np.array([event.position for event in steps])
    breaks = np.unique(np.concatenate([positions, [start for _, start, _ in runs], [len(status)]]))
    middles, gained = (breaks[:-1] + breaks[1:]) / 2, np.cumsum([0, *(event.change for event in steps)])
    between = np.full(len(middles), -1)
    for kind, start, end in runs:
        inside, anchors = (start < middles) & (middles < end), np.flatnonzero((start < checks) & (checks < end))
        if kind == CLEAR and len(anchors):
            anchor = anchors[np.maximum(np.searchsorted(checks[anchors], middles[inside]) - 1, 0)]
            since = (
                gained[np.searchsorted(positions, middles[inside])] - gained[np.searchsorted(positions, checks[anchor])]
            )
            between[inside] = np.maximum(totals[anchor] + since, -1)
    notes += _notes(path, status, findings)
    return Tally(polished(path, [], events, work), breaks, between, growing, notes)

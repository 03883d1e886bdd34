"""Steady states continued over a lattice in a plane of two parameters, sheet by sheet."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.kernel import kernel
from hopfscope.core.schema import Floats
from hopfscope.linear.states.newton import FAILED, evaluate, is_known, search, settle, solve_table
from hopfscope.linear.states.program import StateProgram

_PROBE = 1e-4
_MET, _STORED = 1, 2
# Typed, as numba would compile the kernels that they are passed to once more for a literal.
_TRIALS: Any = np.int64(12)
_TRIALS_BETWEEN_NODES: Any = np.int64(60)
_NOTHING: Any = np.int64(FAILED)


class Sheets(NamedTuple):
    """The states found so far at each node. Node j·columns + i is at points[node]."""

    points: Floats
    columns: int
    free: NDArray[np.bool_]
    floor: Floats
    """A sheet ends where a species is no longer above its floor."""
    positive: NDArray[np.bool_]
    """[node, species]: what must be positive in a state that is picked there."""
    number: NDArray[np.int64]
    states: Floats
    """[slot, node, species]"""
    kinds: NDArray[np.int64]
    """[slot, node]: `SADDLE` or `NO_SADDLE`."""


@kernel(allocates=False)
def _move(start: Floats, end: Floats, share: float, point: Floats) -> None:
    for i in range(len(start)):
        point[i] = end[i] - (1 - share) * (end[i] - start[i])


@kernel(allocates=False)
def advance(
    program: StateProgram, sheets: Sheets, start: Floats, end: Floats, state: Floats, slope: Floats, trials: int
) -> int:
    """Carry `state` along the straight line from the point `start` to `end`, in as many steps as it needs.

    `slope` is the expected change of the state over the whole line, or NaN for its tangent. Following it keeps the
    state on its own branch where two branches cross.
    """
    point, trial, count = program.spare_point, program.spare_state, len(state)
    if np.isnan(slope[0]):
        _move(start, end, _PROBE, point)
        evaluate(program, point, state)
        solve_table(program, state, sheets.free, program.proportional)
        for i in range(count):
            slope[i] = program.table[i, count + 2] / _PROBE
    done, step = 0.0, 1.0
    for attempt in range(trials):
        share = min(done + step, 1.0)
        _move(start, end, share, point)
        # At a singular state the tangent means nothing, so every third attempt does without it.
        trusted = attempt % 3 != 2
        for i in range(count):
            trial[i] = state[i] + (share - done) * slope[i]
            trusted &= sheets.floor[i] < trial[i] < np.inf
        for i in range(0 if trusted else count):
            trial[i] = state[i]
        kind = settle(program, point, trial, sheets.free)
        if kind == FAILED:
            step = (share - done) / 3
            continue
        for i in range(count):
            if not trial[i] > sheets.floor[i]:
                return FAILED
            slope[i], state[i] = (trial[i] - state[i]) / (share - done), trial[i]
        if share == 1:
            return kind
        done, step = share, 2 * step
    return FAILED


@kernel(allocates=False)
def _gather(sheets: Sheets, node: int, found: Floats) -> int:
    for slot in range(sheets.number[node]):
        for i in range(found.shape[1]):
            found[slot, i] = sheets.states[slot, node, i]
    return sheets.number[node]


@kernel(allocates=False)
def _store(sheets: Sheets, node: int, state: Floats, kind: int) -> None:
    slot = sheets.number[node]
    sheets.number[node] += 1
    sheets.kinds[slot, node] = kind
    for i in range(len(state)):
        sheets.states[slot, node, i] = state[i]


@kernel(allocates=False)
def _beside(sheets: Sheets, node: int, offset: int) -> int:
    """The neighbour one column or one row away, or −1 past the rim."""
    other = node + offset
    in_line = abs(offset) == sheets.columns or other // sheets.columns == node // sheets.columns
    return other if in_line and 0 <= other < len(sheets.points) else -1


@kernel(allocates=False)
def _secant(sheets: Sheets, visit: NDArray[np.int64], node: int, offset: int, slope: Floats) -> None:
    """The change of this sheet over the step `offset` behind the node or next to it; NaN if none has been taken."""
    across = 1 if abs(offset) == sheets.columns else sheets.columns
    slope[0] = np.nan
    for direction in (-offset, across, -across):
        start = _beside(sheets, node, direction)
        end = _beside(sheets, start, offset) if start >= 0 else -1
        if end >= 0 and visit[start] == _STORED and visit[end] == _STORED:
            newest, older = sheets.number[end] - 1, sheets.number[start] - 1
            for i in range(len(slope)):
                slope[i] = sheets.states[newest, end, i] - sheets.states[older, start, i]
            return


@kernel
def spread(program: StateProgram, sheets: Sheets, origin: int, seed: Floats) -> None:
    """Store the state `seed` at the node `origin`, and continue it to every node that it reaches, nearest first."""
    nodes, columns, slots, points = len(sheets.points), sheets.columns, len(sheets.states), sheets.points
    state, slope, found = seed.copy(), np.empty(len(seed)), np.empty((slots, len(seed)))
    kind = settle(program, points[origin], state, sheets.free)
    if kind == FAILED or sheets.number[origin] == slots:
        return
    _store(sheets, origin, state, kind)
    queue, visit = np.empty(nodes, np.int64), np.zeros(nodes, np.int64)
    queue[0], visit[origin] = origin, _STORED
    head, tail = 0, 1
    while head < tail:
        node = queue[head]
        head += 1
        for offset in (1, -1, columns, -columns):
            other = _beside(sheets, node, offset)
            if other < 0 or visit[other] or sheets.number[other] == slots:
                continue
            for i in range(len(state)):
                state[i] = sheets.states[sheets.number[node] - 1, node, i]
            _secant(sheets, visit, node, offset, slope)
            kind = advance(program, sheets, points[node], points[other], state, slope, _TRIALS)
            if kind == FAILED:
                continue
            visit[other] = _MET
            if sheets.number[other] and is_known(program, points[other], state, found, _gather(sheets, other, found)):
                continue
            _store(sheets, other, state, kind)
            queue[tail], visit[other] = other, _STORED
            tail += 1


@kernel
def sow(program: StateProgram, sheets: Sheets, nodes: NDArray[np.int64], starts: Floats, each: int) -> None:
    """Search each of `nodes` from the next `each` starts, and spread every state that is new."""
    found = np.empty((len(sheets.states), starts.shape[1]))
    first = 0
    for node in nodes:
        first = first if first + each <= len(starts) else 0
        known = _gather(sheets, node, found)
        number = search(program, sheets.points[node], starts[first : first + each], sheets.free, found, known)
        for slot in range(known, number):
            spread(program, sheets, node, found[slot])
        first += each


@kernel(allocates=False)
def _precedes(state: Floats, kind: int, other: Floats, other_kind: int) -> bool:
    if kind != other_kind:
        return kind > other_kind
    for i in range(len(state)):
        if abs(state[i] - other[i]) > 1e-7 * abs(other[i]):
            return state[i] < other[i]
    return False


@kernel
def pick(program: StateProgram, sheets: Sheets, points: Floats, corners: NDArray[np.int64], chosen: Floats) -> None:
    """The preferred state at each of `points`, continued from the nodes corners[point] around it, nearest first.

    The farther corners are used only where the nearest has nothing to give, or has fewer states than they do.
    """
    state, slope = np.empty(chosen.shape[1]), np.empty(chosen.shape[1])
    for p in range(len(points)):
        best, nearest = _NOTHING, corners[p, 0]
        on_node = True
        for i in range(points.shape[1]):
            on_node &= points[p, i] == sheets.points[nearest, i]
        for corner in range(1 if on_node else corners.shape[1]):
            node = corners[p, corner]
            if corner and best != FAILED and sheets.number[node] <= sheets.number[nearest]:
                continue
            for slot in range(sheets.number[node]):
                for i in range(len(state)):
                    state[i] = sheets.states[slot, node, i]
                kind = sheets.kinds[slot, node]
                if not on_node:
                    slope[0] = np.nan
                    kind = advance(program, sheets, sheets.points[node], points[p], state, slope, _TRIALS_BETWEEN_NODES)
                for i in range(len(state)):
                    kind = FAILED if sheets.positive[nearest, i] and state[i] <= 0 else kind
                if kind != FAILED and _precedes(state, kind, chosen[p], best):
                    best = kind
                    for i in range(len(state)):
                        chosen[p, i] = state[i]

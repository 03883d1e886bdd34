"""Steady states continued over a lattice in a plane of two parameters, sheet by sheet."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.kernel import kernel
from hopfscope.core.schema import Floats
from hopfscope.linear.states.newton import FAILED, is_known, search, settle
from hopfscope.linear.states.program import StateProgram

# Typed, as numba would compile the kernels that they are passed to once more for a literal.
_TRIALS: Any = np.int64(12)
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
def advance(program: StateProgram, sheets: Sheets, start: Floats, end: Floats, state: Floats, trials: int) -> int:
    """Carry `state` along the straight line from the point `start` to `end`, in as many steps as it needs."""
    point, trial = program.spare_point, program.spare_state
    done, step = 0.0, 1.0
    for _ in range(trials):
        share = min(done + step, 1.0)
        for i in range(len(start)):
            point[i] = end[i] - (1 - share) * (end[i] - start[i])
        for i in range(len(state)):
            trial[i] = state[i]
        kind = settle(program, point, trial, sheets.free)
        if kind == FAILED:
            step = (share - done) / 4
            continue
        for i in range(len(state)):
            if not trial[i] > sheets.floor[i]:
                return FAILED
            state[i] = trial[i]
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


@kernel
def spread(program: StateProgram, sheets: Sheets, origin: int, seed: Floats) -> None:
    """Store the state `seed` at the node `origin`, and continue it to every node that it reaches, nearest first."""
    nodes, columns, slots, points = len(sheets.points), sheets.columns, len(sheets.states), sheets.points
    state, found = seed.copy(), np.empty((slots, len(seed)))
    kind = settle(program, points[origin], state, sheets.free)
    if kind == FAILED or sheets.number[origin] == slots:
        return
    _store(sheets, origin, state, kind)
    queue, reached = np.empty(nodes, np.int64), np.zeros(nodes, np.bool_)
    queue[0], reached[origin] = origin, True
    head, tail = 0, 1
    while head < tail:
        node = queue[head]
        head += 1
        for offset in (1, -1, columns, -columns):
            other = node + offset
            beside = abs(offset) == columns or other // columns == node // columns
            if not (beside and 0 <= other < nodes) or reached[other] or sheets.number[other] == slots:
                continue
            for i in range(len(state)):
                state[i] = sheets.states[sheets.number[node] - 1, node, i]
            kind = advance(program, sheets, points[node], points[other], state, _TRIALS)
            if kind == FAILED:
                continue
            reached[other] = True
            if sheets.number[other] and is_known(program, points[other], state, found, _gather(sheets, other, found)):
                continue
            _store(sheets, other, state, kind)
            queue[tail] = other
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
    state = np.empty(chosen.shape[1])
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
                    kind = advance(program, sheets, sheets.points[node], points[p], state, _TRIALS)
                for i in range(len(state)):
                    kind = FAILED if sheets.positive[nearest, i] and state[i] <= 0 else kind
                if kind != FAILED and _precedes(state, kind, chosen[p], best):
                    best = kind
                    for i in range(len(state)):
                        chosen[p, i] = state[i]

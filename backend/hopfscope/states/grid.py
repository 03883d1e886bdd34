"""Continuation of steady states over a grid of parameter values.

A sheet is a connected family of states over the grid. Each is continued from one node to all the others that it
reaches, and a point between the nodes then takes its state from the nodes around it.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.states.continuation import (
    LARGEST_CORRECTION,
    SAME_SPECIES,
    SMALL_DENSITY,
    ParameterLine,
    advance_state,
    find_tangent,
)
from hopfscope.states.newton import StateKind, is_swamped, newton
from hopfscope.states.program import Mask, StateProgram
from hopfscope.states.search import is_known, search_states


class StateGrid(NamedTuple):
    """The states found so far at each node. The node in row j and column i has the number j·columns + i."""

    points: Floats
    """points[node] holds the values of the varied parameters."""
    columns: int
    counts: Integers
    """The number of states at each node."""
    states: Floats
    """states[slot, node, species], where the slots of a node are filled in the order of discovery."""
    kinds: Integers
    """kinds[slot, node] is the `StateKind` of each state."""
    is_one_sheet: bool
    """Whether the states must all belong to one sheet, so that no step may leap to another."""
    preference: Floats
    """Where that one sheet overlaps itself, the state whose product with this vector is greatest is chosen."""


class _Visit(IntEnum):
    """What has happened at a node while one sheet is continued."""

    NOT_REACHED = 0
    ALREADY_KNOWN = 1
    STORED = 2


@compiled(allocates=False, inline=True)
def _copy(source: Floats, target: Floats) -> None:
    """An assignment to a slice would do the same, but takes far longer to compile."""
    for i in range(len(source)):
        target[i] = source[i]


@compiled(allocates=False, inline=True)
def _states_at(grid: StateGrid, node: int, buffer: Floats) -> Floats:
    """The states at a node, as the first rows of `buffer`."""
    for slot in range(grid.counts[node]):
        _copy(grid.states[slot, node], buffer[slot])
    return buffer[: grid.counts[node]]


@compiled(allocates=False, inline=True)
def _store(grid: StateGrid, node: int, state: Floats, kind: int) -> None:
    _copy(state, grid.states[grid.counts[node], node])
    grid.kinds[grid.counts[node], node] = kind
    grid.counts[node] += 1


@compiled(allocates=False)
def _has_neighbour(grid: StateGrid, node: int, offset: int) -> bool:
    """Whether node + offset is on the grid, where the offset is one column or one row."""
    other = node + offset
    in_line = abs(offset) == grid.columns or other // grid.columns == node // grid.columns
    return in_line and 0 <= other < len(grid.points)


@compiled(allocates=False)
def _find_secant(grid: StateGrid, visits: Integers, node: int, offset: int, secant: Floats) -> bool:
    """Write the change of the sheet over a parallel step behind or beside the node, and return whether there is one."""
    across = 1 if abs(offset) == grid.columns else grid.columns
    for direction in (-offset, across, -across):
        start, end = node + direction, node + direction + offset
        is_on_grid = _has_neighbour(grid, node, direction) and _has_neighbour(grid, start, offset)
        if is_on_grid and visits[start] == _Visit.STORED and visits[end] == _Visit.STORED:
            for i in range(len(secant)):
                secant[i] = grid.states[grid.counts[end] - 1, end, i] - grid.states[grid.counts[start] - 1, start, i]
            return True
    return False


@compiled(allocates=False)
def _step_to_neighbour(
    program: StateProgram, grid: StateGrid, visits: Integers, node: int, offset: int, vectors: Floats
) -> int:
    """Continue the latest state of a node to node + offset, leave it in vectors[0], and return its `StateKind`.

    From a singular state only the secant tells how the branch goes on, so there the step has to agree with it.
    """
    state, slope, secant = vectors[0], vectors[1], vectors[2]
    origin, kind = grid.states[grid.counts[node] - 1, node], grid.kinds[grid.counts[node] - 1, node]
    line = ParameterLine(grid.points[node], grid.points[node + offset])
    _copy(origin, state)
    if _find_secant(grid, visits, node, offset, secant):
        _copy(secant, slope)
    elif kind == StateKind.SINGULAR:
        return StateKind.FAILED.value
    else:
        find_tangent(program, line, 0.0, state, slope)
    reached = advance_state(program, line, state, kind, slope, grid.is_one_sheet)
    miss, length = 0.0, 0.0
    for i in range(len(state) if kind == StateKind.SINGULAR else 0):
        miss += abs(state[i] - origin[i] - secant[i])
        length += abs(secant[i])
    return StateKind.FAILED.value if miss > length / 2 + SAME_SPECIES else reached


@compiled
def continue_sheet(program: StateProgram, grid: StateGrid, origin: int, guess: Floats) -> Integers:
    """Store the state near `guess` at the node `origin`, and continue it breadth first to every node that it reaches.

    The nodes are returned in the order in which they were reached.
    """
    nodes, slots = len(grid.points), len(grid.states)
    vectors, buffer = np.empty((3, len(guess))), np.empty((slots, len(guess)))
    queue, visits, state = np.empty(nodes, np.int64), np.zeros(nodes, np.int64), vectors[0]
    _copy(guess, state)
    kind = newton(program, grid.points[origin], state)
    if kind == StateKind.FAILED or grid.counts[origin] == slots:
        return queue[:0]
    _store(grid, origin, state, kind)
    queue[0], visits[origin], length = origin, _Visit.STORED.value, 1
    for head in range(nodes):
        if head == length:
            break
        for offset in (1, -1, grid.columns, -grid.columns):
            node, other = queue[head], queue[head] + offset
            is_open = _has_neighbour(grid, node, offset) and visits[other] == _Visit.NOT_REACHED
            if not is_open or grid.counts[other] == slots:
                continue
            kind = _step_to_neighbour(program, grid, visits, node, offset, vectors)
            if kind == StateKind.FAILED:
                continue
            if grid.counts[other] and is_known(program, grid.points[other], state, _states_at(grid, other, buffer)):
                visits[other] = _Visit.ALREADY_KNOWN.value
            else:
                _store(grid, other, state, kind)
                queue[length], visits[other] = other, _Visit.STORED.value
                length += 1
    return queue[:length]


@compiled
def search_nodes(program: StateProgram, grid: StateGrid, nodes: Integers, starts: Floats, each: int) -> None:
    """Search each of the nodes from the next `each` starts, and continue the sheet of every state that is new.

    One that rounding may have made up is taken only where there is no other.
    """
    found, first = np.empty((len(grid.states), starts.shape[1])), 0
    for node in nodes:
        first = first if first + each <= len(starts) else 0
        known = len(_states_at(grid, node, found))
        number = search_states(program, grid.points[node], starts[first : first + each], found, known)
        for slot in range(known, number):
            is_last_hope = slot == number - 1 and not grid.counts[node]
            if is_last_hope or not is_swamped(program, grid.points[node], found[slot]):
                continue_sheet(program, grid, node, found[slot])
        first += each


@compiled
def continue_across(program: StateProgram, grid: StateGrid, edges: Integers) -> Mask:
    """Continue the first state at each node edges[edge, 0] to edges[edge, 1], and on from there if it is new.

    The result marks the edges along which it does not arrive at the first state of the other node.
    """
    count, jumps = len(program.densities), np.ones(len(edges), np.bool_)
    state, slope, buffer = np.empty(count), np.empty(count), np.empty((len(grid.states), count))
    for edge in range(len(edges)):
        node, other = edges[edge, 0], edges[edge, 1]
        line = ParameterLine(grid.points[node], grid.points[other])
        _copy(grid.states[0, node], state)
        find_tangent(program, line, 0.0, state, slope)
        if advance_state(program, line, state, grid.kinds[0, node], slope, grid.is_one_sheet) != StateKind.FAILED:
            known = _states_at(grid, other, buffer)
            jumps[edge] = not is_known(program, line.end, state, known[:1])
            if not is_known(program, line.end, state, known):
                continue_sheet(program, grid, other, state)
    return jumps


@compiled(allocates=False)
def _is_smaller(state: Floats, other: Floats, densities: Mask) -> bool:
    """Whether `state` is smaller than `other` in the first species in which they differ."""
    for i in range(len(state)):
        if abs(state[i] - other[i]) > SAME_SPECIES * abs(other[i]) + (0.0 if densities[i] else SAME_SPECIES**2):
            return bool(state[i] < other[i])
    return False


@compiled
def are_smaller(states: Floats, others: Floats, densities: Mask) -> Mask:
    """Whether each of the states would be preferred to the other in its row, if the two were of one kind."""
    smaller = np.empty(len(states), np.bool_)
    for row in range(len(states)):
        smaller[row] = _is_smaller(states[row], others[row], densities)
    return smaller


@compiled(allocates=False, inline=True)
def _is_preferred(
    program: StateProgram, grid: StateGrid, state: Floats, kind: int, other: Floats, other_kind: int
) -> bool:
    """On one sheet the grid's `preference` decides. Otherwise a saddle loses, and then the larger state does."""
    if not grid.is_one_sheet:
        return _is_smaller(state, other, program.densities) if kind == other_kind else other_kind == StateKind.SADDLE
    lead = 0.0
    for i in range(len(state)):
        lead += grid.preference[i] * (state[i] - other[i])
    return lead > 0


@compiled(allocates=False)
def _are_alike(grid: StateGrid, node: int, other: int) -> bool:
    """Whether two nodes have nearly the same states. If they do not, a pair of folds may pass between them."""
    alike = grid.counts[node] == grid.counts[other]
    for slot in range(grid.counts[node] if alike else 0):
        for i in range(grid.states.shape[2]):
            value = grid.states[slot, node, i]
            alike &= abs(grid.states[slot, other, i] - value) <= LARGEST_CORRECTION * (abs(value) + SMALL_DENSITY)
    return bool(alike)


@compiled(allocates=False)
def _leave_node(program: StateProgram, line: ParameterLine, state: Floats, kind: int, slope: Floats) -> int:
    """Continue the state of a node carefully to a point off the grid, and return its `StateKind` there."""
    if kind == StateKind.SINGULAR:
        return StateKind.FAILED.value
    find_tangent(program, line, 0.0, state, slope)
    # With a literal True, numba would compile `advance_state` a second time.
    kind = advance_state(program, line, state, kind, slope, np.bool_(True))  # type: ignore[arg-type]
    return newton(program, line.end, state) if kind == StateKind.SINGULAR else kind


@compiled
def choose_states(program: StateProgram, grid: StateGrid, points: Floats, corners: Integers, chosen: Floats) -> None:
    """Write into chosen[point] the preferred state that can be continued there from the nodes corners[point].

    The first corner is the nearest. The others are used if it yields no state, or if their states are unlike its own.
    """
    state, slope = np.empty(chosen.shape[1]), np.empty(chosen.shape[1])
    for p in range(len(points)):
        best, nearest, on_node = StateKind.FAILED.value, corners[p, 0], True
        for i in range(points.shape[1]):
            on_node &= points[p, i] == grid.points[nearest, i]
        for corner in range(1 if on_node else corners.shape[1]):
            node, is_repeated = corners[p, corner], False
            for earlier in range(corner):
                is_repeated |= corners[p, earlier] == node
            if is_repeated or (best != StateKind.FAILED and _are_alike(grid, node, nearest)):
                continue
            for slot in range(grid.counts[node]):
                _copy(grid.states[slot, node], state)
                kind = grid.kinds[slot, node]
                if not on_node:
                    kind = _leave_node(program, ParameterLine(grid.points[node], points[p]), state, kind, slope)
                if kind == StateKind.FAILED:
                    continue
                if best == StateKind.FAILED or _is_preferred(program, grid, state, kind, chosen[p], best):
                    best = kind
                    _copy(state, chosen[p])

"""The steady state that a request means, as a function on a line or a plane of parameter values.

The states are found once, on a grid over the whole range, and any other point takes its state from the nodes around
it. The answer at a point therefore does not depend on which other points are asked for.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from hopfscope.core.schema import Axis, Floats, Integers
from hopfscope.expressions.expression import variables
from hopfscope.expressions.spelling import canonical_name
from hopfscope.models.densities import find_densities
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem
from hopfscope.numerics.generic import GENERIC_FRACTION, generic_values
from hopfscope.states.choice import nearest_state
from hopfscope.states.continuation import continue_state
from hopfscope.states.grid import StateGrid, are_smaller, choose_states, continue_across, continue_sheet, search_nodes
from hopfscope.states.islands import find_islands
from hopfscope.states.program import Mask, SignConstraint, StateProgram, state_program, steady_equations
from hopfscope.states.search import MOST_STARTS, starting_states

SMALLEST_JUMP = 1e-3
"""A change of the state by less than this fraction of its size is not taken for a jump."""

_LARGEST_SIDE = 256
"""A grid has at most the square of this many nodes."""
_STATES_PER_NODE = 32
_OVERLAPS = 3
"""One sheet may cover a node this many times. Around a cusp it does so twice."""
_STARTS_PER_SPECIES = 800
_SCATTERED_NODES = 23
"""This many nodes are tried for a state to follow, if the request's own values have none."""
_CLOSE_BESIDE = (0.997, 1.003)
"""Starts at these multiples of a state find its partner near a fold or a crossing."""


def axis_parameter(problem: Problem, name: str) -> int | None:
    """The index of the parameter that an axis varies, or None for the continuous wave number."""
    if name == "wavenumber" and name not in map(canonical_name, problem.model.parameters):
        return None
    return problem.index(name)


def jump_edges(states: Floats, sizes: Floats) -> tuple[Mask, Mask]:
    """Mark the edges along x and along y on which states[j, i] change far more than on the edges before and after."""
    marks = []
    for lines in (states.swapaxes(0, 1), states):
        marked = np.zeros((len(lines) - 1, lines.shape[1]), dtype=np.bool_)
        # A state that does not depend on an axis is one row or column, repeated without a stride.
        if lines.strides[0] and len(marked):
            steps = np.full((len(lines) + 1, lines.shape[1]), np.nan)
            steps[1:-1] = np.abs(np.diff(lines, axis=0)) @ (1 / sizes)
            marked = steps[1:-1] > 3 * np.fmax(steps[:-2], steps[2:]) + SMALLEST_JUMP
        marks.append(marked)
    return marks[0].T, marks[1]


@dataclass(frozen=True, eq=False)
class StateField:
    """The state over one axis or two. A place has a coordinate on each axis, and a point one for each parameter."""

    problem: Problem
    varied: tuple[int, ...]
    """The indices of the parameters that the axes vary, in the order of the axes."""
    axes: tuple[Axis, ...]
    lattice: tuple[Floats, ...]
    """The coordinates of the nodes on each axis. There is just one if the state does not depend on that axis."""
    grid: StateGrid
    program: StateProgram
    small_islands: tuple[tuple[Floats, Floats], ...] = ()
    """A place and a state on each island that reaches no node, but would be preferred if it did."""

    @cached_property
    def is_parameter(self) -> Mask:
        """Marks the axes that vary a parameter rather than the wave number."""
        return np.array([axis_parameter(self.problem, axis.name) is not None for axis in self.axes])

    @property
    def nodes(self) -> Integers:
        """The numbers of the nodes, by row and column."""
        return np.arange(len(self.grid.points)).reshape(-1, self.grid.columns)

    def corners(self, *coordinates: Floats) -> Integers:
        """corners[place, corner] are the nodes around each place, with the nearest first."""
        corners, stride = [np.zeros(len(coordinates[0]), dtype=np.int64)], 1
        for axis, nodes, values in zip(self.axes, self.lattice, coordinates, strict=True):
            with np.errstate(all="ignore"):
                position = np.fmin(np.fmax(axis.fraction(values), 0), 1) * (len(nodes) - 1)
            nearest = np.rint(position).astype(np.int64)
            other = np.minimum(nearest + np.where(position < nearest, -1, 1), len(nodes) - 1)
            corners = [corner + stride * index for index in (nearest, other) for corner in corners]
            stride *= len(nodes)
        return np.column_stack(corners)

    def at(self, *coordinates: Floats) -> Floats:
        """states[place, species] at the places with these coordinates, or NaN where the state is absent."""
        on_axes = [
            np.asarray(values, dtype=np.float64) if len(nodes) > 1 else np.full(len(values), nodes[0])
            for nodes, values in zip(self.lattice, coordinates, strict=True)
        ]
        points = np.ascontiguousarray(np.column_stack(on_axes)[:, self.is_parameter])
        states = np.full((len(points), len(self.problem.model.species)), np.nan)
        # Threads may use one field at the same time, and a program holds work space.
        choose_states(self.program.copy(), self.grid, points, self.corners(*on_axes), states)
        return states

    def on_grid(self, xs: Floats, ys: Floats) -> Floats:
        """states[j, i, species] at the places (xs[i], ys[j]) of a plane."""
        columns, rows = (v if len(nodes) > 1 else v[:1] for nodes, v in zip(self.lattice, (xs, ys), strict=True))
        states = self.at(np.tile(columns, len(rows)), np.repeat(rows, len(columns)))
        return np.broadcast_to(states.reshape(len(rows), len(columns), -1), (len(ys), len(xs), states.shape[1]))


def _empty_field(problem: Problem, axes: tuple[Axis, ...]) -> StateField:
    indices = [axis_parameter(problem, axis.name) for axis in axes]
    ranges = {index: axis for index, axis in zip(indices, axes, strict=True) if index is not None}
    used = variables(steady_equations(problem, tuple(ranges)))
    matters = [i is not None and problem.model.parameters[i] in used for i in indices]
    side = _LARGEST_SIDE if sum(matters) == 2 else _LARGEST_SIDE**2
    lattice = tuple(
        axis.model_copy(update={"points": min(axis.points, side)}).values() if is_used else np.array([axis.end])
        for axis, is_used in zip(axes, matters, strict=True)
    )
    places = np.column_stack([coordinate.ravel() for coordinate in np.meshgrid(*lattice)])
    is_one_sheet, count = problem.equilibrium is not None, len(problem.model.species)
    slots = _OVERLAPS if is_one_sheet else _STATES_PER_NODE
    grid = StateGrid(
        points=np.ascontiguousarray(places[:, [i is not None for i in indices]]),
        columns=len(lattice[0]),
        counts=np.zeros(len(places), dtype=np.int64),
        states=np.empty((slots, len(places), count)),
        kinds=np.empty((slots, len(places)), dtype=np.int64),
        is_one_sheet=is_one_sheet,
        preference=np.zeros(count),
    )
    densities = find_densities(problem.model, problem.values, problem.equilibrium, ranges)
    program = state_program(problem, tuple(ranges), densities)
    program.constraints[densities] = SignConstraint.POSITIVE
    return StateField(problem, tuple(ranges), axes, lattice, grid, program)


def _would_be_chosen(field: StateField, places: Floats, states: Floats) -> Mask:
    """Mark the states that differ from the field's own at their places, and would win if neither were a saddle."""
    own = field.at(*places.T)
    is_same = (np.abs(own - states) <= SMALLEST_JUMP * (np.abs(own) + SMALLEST_JUMP)).all(axis=1)
    return np.asarray(~is_same & (np.isnan(own[:, 0]) | are_smaller(states, own, field.program.densities)))


def _add_islands(field: StateField, starts: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Add the sheets that a search with free parameters finds, and yield the islands that reach no node."""
    program, grid = field.program, field.grid
    places, states = find_islands(program, field.axes, field.is_parameter, starts)
    inside = np.ones(len(places), dtype=np.bool_)
    for axis, nodes, values in zip(field.axes, field.lattice, places.T, strict=True):
        inside &= (len(nodes) == 1) | ((axis.start < values) & (values < axis.end))
    places, states = places[inside], states[inside]
    for i in np.flatnonzero(_would_be_chosen(field, places, states)):
        corners, point = field.corners(*places[[i]].T)[0], places[i, field.is_parameter]
        nearby = np.outer([1, *_CLOSE_BESIDE, 0.9, 1.1], states[i])
        search_nodes(program, grid, corners, nearby, len(nearby))
        is_small = all(continue_state(program, point, end, states[i]) is None for end in grid.points[corners])
        if is_small and _would_be_chosen(field, places[[i]], states[[i]])[0]:
            yield places[i], states[i]


def _search_near_neighbours(field: StateField) -> None:
    """Where a node has fewer states than a neighbour, search it from close beside the neighbour's states.

    Near a fold or a crossing two states are close together, and continuation can mistake the one for the other.
    """
    grid, padded = field.grid, np.pad(field.nodes, 1, mode="edge")
    neighbours = np.reshape([padded[2:, 1:-1], padded[:-2, 1:-1], padded[1:-1, 2:], padded[1:-1, :-2]], (4, -1))
    tried = np.zeros(len(grid.points), dtype=np.bool_)
    while len(poorer := np.flatnonzero((grid.counts[neighbours].max(axis=0) > grid.counts) & ~tried)):
        tried[poorer] = True
        richer = neighbours[grid.counts[neighbours[:, poorer]].argmax(axis=0), poorer]
        each = max(4, 2 * int(grid.counts[richer].max()))
        slots = np.arange(each) // 2 % grid.counts[richer, None]
        starts = grid.states[slots, richer[:, None]] * np.resize(_CLOSE_BESIDE, each)[:, None]
        search_nodes(field.program, grid, poorer, starts.reshape(-1, starts.shape[2]), each)


def _with_every_sheet(field: StateField) -> StateField:
    """Search thoroughly at the corners and the middles of the grid, and with a few starts at nodes all over it."""
    program, nodes, count = field.program, field.nodes, len(field.problem.model.species)
    starts = starting_states(field.problem, program.densities, MOST_STARTS)
    thorough, budget = 8 + 20 * count, _STARTS_PER_SPECIES * count
    rows, columns = ([0, size // 2, size - 1] for size in nodes.shape)
    search_nodes(program, field.grid, np.unique(nodes[np.ix_(rows, columns)]), starts, thorough)
    stride = int(np.ceil(np.sqrt(4 * nodes.size / budget))) if min(nodes.shape) > 1 else 1
    sampled = nodes[stride // 2 :: stride, stride // 2 :: stride].flatten()
    search_nodes(program, field.grid, sampled, starts, int(np.clip(budget // max(len(sampled), 1), 4, thorough)))
    small_islands = tuple(_add_islands(field, starts)) if nodes.size > 1 else ()
    _search_near_neighbours(field)
    return replace(field, small_islands=small_islands)


def _program_for(field: StateField, state: Floats) -> StateProgram:
    """The program that follows `state`. Its zero densities are held at zero if their face is invariant."""
    problem, values = field.problem, field.problem.values.copy()
    densities = problem.densities & (state >= 0)
    zero = densities & (state == 0)
    values[list(field.varied)] = np.array([axis.at(GENERIC_FRACTION) for axis in field.axes])[field.is_parameter]
    on_face = generic_values(state, np.flatnonzero(state).tolist())
    rates = np.nan_to_num(problem.model.kinetics_at(on_face, values))
    program = state_program(problem, field.varied, densities)
    program.constraints[densities] = SignConstraint.POSITIVE
    program.constraints[zero] = SignConstraint.NON_NEGATIVE if rates[zero].any() else SignConstraint.HELD_AT_ZERO
    return program


def _first_state(field: StateField, rough: Floats) -> tuple[StateProgram, int, Floats] | None:
    """A program, a node and the state there from which the sheet is continued.

    It is the state nearest to `rough` at the request's own values, if that can be continued to a node around them.
    Otherwise it is the state nearest to `rough` at the nearest node, or at one of some that are spread over the grid.
    """
    problem, points, varied = field.problem, field.grid.points, list(field.varied)
    place = np.ones(len(field.axes))
    place[field.is_parameter] = problem.values[varied]
    corners = field.corners(*place[:, None])[0].tolist()
    if (state := nearest_state(problem, rough)) is not None:
        program = _program_for(field, state)
        for node in corners:
            if (moved := continue_state(program, problem.values[varied], points[node], state)) is not None:
                return program, node, moved
    for node in [corners[0], *np.linspace(0, len(points) - 1, _SCATTERED_NODES).astype(int).tolist()]:
        values = problem.values.copy()
        values[varied] = points[node]
        if (state := nearest_state(replace(problem, values=values), rough)) is not None:
            return _program_for(field, state), node, state
    return None


def _follow_sheet(field: StateField, node: int, state: Floats) -> None:
    """Continue `state` from this node. Around a cusp its sheet overlaps itself, and is then followed on both layers.

    The layer that reaches the overlap first is preferred all over it, so that the state jumps at a fold and nowhere
    else. The layers are told apart by their order in the species that comes least near to being equal on both.
    """
    grid, nodes = field.grid, field.nodes
    reached = continue_sheet(field.program, grid, node, state)
    arrival = np.zeros(nodes.size, dtype=np.int64)
    arrival[reached] = np.arange(len(reached))
    first, second = grid.states[:2]
    along_x, along_y = jump_edges(np.where(grid.counts[:, None] > 0, first, np.nan)[nodes], np.ones(len(state)))
    edges: Integers = np.concatenate(
        [nodes[:, :-1][along_x, None] + [0, 1], nodes[:-1][along_y, None] + [0, grid.columns]]
    )
    edges = np.ascontiguousarray(np.concatenate([edges, edges[:, ::-1]]))
    jumps = edges[continue_across(field.program, grid, edges)]
    jumps = jumps[np.argsort(arrival[jumps[:, 0]], kind="stable")]
    overlap = np.flatnonzero(grid.counts > 1)
    # Row 0 is the preferred layer less the other: at the start if that is in the overlap, and else at the first jump.
    start = overlap[overlap == node]
    gaps = np.concatenate([first[start] - second[start], first[jumps[:, 0]] - first[jumps[:, 1]]])
    if len(gaps):
        sizes = np.abs(first[overlap] - second[overlap] if len(overlap) else gaps)
        sizes /= np.maximum(sizes.max(axis=0), SMALLEST_JUMP)
        species = np.argmax((sizes / (sizes.max(axis=1, keepdims=True) + SMALLEST_JUMP)).min(axis=0))
        grid.preference[species] = np.sign(gaps[0, species])


@lru_cache(maxsize=4)
def _field(model: Model, values: bytes, rough: bytes | None, *axes: str) -> StateField:
    problem = Problem(model, np.frombuffer(values).copy(), None if rough is None else np.frombuffer(rough).copy())
    field = _empty_field(problem, tuple(map(Axis.model_validate_json, axes)))
    if problem.equilibrium is None:
        return _with_every_sheet(field)
    if found := _first_state(field, problem.equilibrium):
        program, node, state = found
        field = replace(field, program=program)
        _follow_sheet(field, node, state)
    return field


def state_field(problem: Problem, *axes: Axis) -> StateField:
    """The preferred positive state over one axis or two or, if `equilibrium` is given, the state that continues it."""
    rough = None if problem.equilibrium is None else problem.equilibrium.tobytes()
    return _field(problem.model, problem.values.tobytes(), rough, *(axis.model_dump_json() for axis in axes))


def states_along(problem: Problem, axis: Axis) -> Floats:
    """states[point, species] at the points of one axis, or NaN where the state is absent."""
    return state_field(problem, axis).at(axis.values())

"""The steady state that a request means, as a function on the plane of a map.

The states are found once, on a lattice over the whole plane, and any other point takes its state from the nodes around
it. The answer at a point therefore does not depend on which other points are asked for.
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Axis, Floats
from hopfscope.linear.states.choice import nearest_state, starting_states
from hopfscope.linear.states.laws import generic
from hopfscope.linear.states.newton import FAILED
from hopfscope.linear.states.program import StateProgram, state_program, steady_equations
from hopfscope.linear.states.sheets import Sheets, advance, pick, sow, spread
from hopfscope.model.densities import find_densities
from hopfscope.model.expression import evaluate, variables
from hopfscope.model.setting import Setting
from hopfscope.model.spelling import canonical_name
from hopfscope.model.symbolic import Input, Model

_LARGEST_SIDE = 256
_SLOTS = 32
_STARTS_PER_SPECIES = 800


def axis_parameter(setting: Setting, name: str) -> int | None:
    """The index of the parameter that an axis varies, or None for the continuous wave number."""
    if name == "wavenumber" and name not in map(canonical_name, setting.model.parameters):
        return None
    return setting.index(name)


@dataclass(frozen=True, eq=False)
class StateField:
    setting: Setting
    varied: tuple[int, ...]
    """The parameters of the axes, in their order."""
    axes: tuple[Axis, Axis]
    lattice: tuple[Floats, Floats]
    """The values of the nodes on each axis: just one where the state does not depend on it."""
    sheets: Sheets

    def program(self) -> StateProgram:
        """It treats as densities the species that are so all over the plane."""
        return state_program(self.setting, self.varied, self.sheets.floor > -np.inf)

    def points(self, xs: Floats, ys: Floats) -> Floats:
        """points[point, varied parameter]."""
        kept = [axis_parameter(self.setting, axis.name) is not None for axis in self.axes]
        return np.ascontiguousarray(np.column_stack([xs, ys])[:, kept], dtype=np.float64)

    def corners(self, xs: Floats, ys: Floats) -> NDArray[np.int64]:
        """corners[point, 4]: the nodes around each point, the nearest first."""
        sides = []
        for axis, nodes, values in zip(self.axes, self.lattice, (xs, ys), strict=True):
            with np.errstate(all="ignore"):
                place = np.nan_to_num(axis.share(values)).clip(0, 1) * (len(nodes) - 1)
            nearest = np.rint(place).astype(np.int64)
            sides.append((nearest, (nearest + np.where(place < nearest, -1, 1)).clip(0, len(nodes) - 1)))
        return np.column_stack([j * self.sheets.columns + i for j in sides[1] for i in sides[0]])

    def at(self, xs: Floats, ys: Floats) -> Floats:
        """states[point, species] at (xs[point], ys[point]); NaN where the state is absent."""
        xs, ys = (
            np.asarray(values, dtype=np.float64) if len(nodes) > 1 else np.full(len(values), nodes[0])
            for nodes, values in zip(self.lattice, (xs, ys), strict=True)
        )
        states = np.full((len(xs), len(self.sheets.free)), np.nan)
        pick(self.program(), self.sheets, self.points(xs, ys), self.corners(xs, ys), states)
        return states

    def on_grid(self, xs: Floats, ys: Floats) -> Floats:
        """states[j, i, species] at (xs[i], ys[j])."""
        columns, rows = (v if len(nodes) > 1 else v[:1] for nodes, v in zip(self.lattice, (xs, ys), strict=True))
        states = self.at(np.tile(columns, len(rows)), np.repeat(rows, len(columns)))
        return np.broadcast_to(states.reshape(len(rows), len(columns), -1), (len(ys), len(xs), states.shape[1]))


def _densities(setting: Setting, varied: tuple[int, ...], points: Floats) -> NDArray[np.bool_]:
    """Which species are densities at points[j, i]. That can change over a map, as where a harvest rises from 0.

    A rectangle of nodes whose corners and middle agree is taken to agree throughout; any other is quartered.
    """

    @cache
    def at(j: int, i: int) -> tuple[bool, ...]:
        values = setting.values.copy()
        values[list(varied)] = points[j, i]
        return tuple(find_densities(setting.model, values))

    densities = np.empty((*points.shape[:2], len(setting.model.species)), dtype=np.bool_)
    rectangles = [(range(points.shape[0]), range(points.shape[1]))]
    while rectangles:
        rows, columns = rectangles.pop()
        middle = at(rows[len(rows) // 2], columns[len(columns) // 2])
        if all(at(j, i) == middle for j in (rows[0], rows[-1]) for i in (columns[0], columns[-1])):
            densities[rows.start : rows.stop, columns.start : columns.stop] = middle
        else:
            halves = [(side[: len(side) // 2], side[len(side) // 2 :]) for side in (rows, columns)]
            rectangles += [(j, i) for j, i in product(*halves) if j and i]
    return densities


def _find_every_sheet(field: StateField) -> None:
    """Search thoroughly at nine nodes, and with a few starts at many: all over the plane, and where a sheet ends."""
    sheets, program = field.sheets, field.program()
    count = len(sheets.free)
    starts = starting_states(field.setting, program.densities, 2048)
    nodes = np.arange(len(sheets.points)).reshape(-1, sheets.columns)
    rows, columns = ([0, size // 2, size - 1] for size in nodes.shape)
    sow(program, sheets, np.unique(nodes[np.ix_(rows, columns)]), starts, 8 + 20 * count)
    budget = _STARTS_PER_SPECIES * count
    stride = int(np.ceil(np.sqrt(4 * nodes.size / budget))) if min(nodes.shape) > 1 else 1
    inside = nodes[stride // 2 :: stride, stride // 2 :: stride].flatten()
    sow(program, sheets, inside, starts, int(np.clip(budget // max(len(inside), 1), 4, 8 + 20 * count)))
    _mend(sheets, program, nodes)


def _mend(sheets: Sheets, program: StateProgram, nodes: NDArray[np.int64]) -> None:
    """Where a node has fewer states than a neighbour, search around the neighbour's.

    Close to a fold or a crossing two states are near each other, and continuation can take the one for the other.
    """
    tried = np.zeros(nodes.size, dtype=np.bool_)
    padded = np.pad(nodes, 1, mode="edge")
    around = np.reshape([padded[2:, 1:-1], padded[:-2, 1:-1], padded[1:-1, 2:], padded[1:-1, :-2]], (4, -1))
    while len(poorer := np.flatnonzero((sheets.number[around].max(axis=0) > sheets.number) & ~tried)):
        tried[poorer] = True
        richer = around[sheets.number[around[:, poorer]].argmax(axis=0), poorer]
        each = max(4, 2 * int(sheets.number[richer].max()))
        slots = np.arange(each) // 2 % sheets.number[richer, None]
        starts = sheets.states[slots, richer[:, None]] * np.resize([0.997, 1.003], each)[:, None]
        sow(program, sheets, poorer, starts.reshape(-1, len(sheets.free)), each)


def _hold_face(field: StateField, state: Floats) -> None:
    """Keep at zero the densities that are zero in `state` and stay so as the parameters vary."""
    setting, sheets = field.setting, field.sheets
    zero = setting.densities & (state == 0)
    named = dict(zip(setting.model.parameters, generic(setting.values, field.varied), strict=True))
    moved = {Input(i): value * (1 + 0.01 * np.sqrt(i + 1)) for i, value in enumerate(state)}
    rates = np.nan_to_num(np.array(evaluate(setting.model.kinetics, {**named, **moved}), dtype=np.float64))
    sheets.free[:] = ~zero | bool(rates[zero].any())
    sheets.floor[:] = np.where(setting.densities & (state >= 0), np.where(zero, -1e-300, 0), -np.inf)


def _follow_one_sheet(field: StateField, rough: Floats) -> None:
    """Continue the state nearest to `rough` at the request's values, or else at the nearest node that has one."""
    setting, sheets, varied = field.setting, field.sheets, list(field.varied)
    program = state_program(setting, varied)
    base = setting.values[varied]
    indices = [axis_parameter(setting, axis.name) for axis in field.axes]
    xs, ys = (np.array([1.0]) if i is None else setting.values[[i]] for i in indices)
    corners = field.corners(xs, ys)[0]
    state = nearest_state(setting, rough)
    if state is not None:
        _hold_face(field, state)
        for node in corners:
            carried = state.copy()
            if advance(program, sheets, base, sheets.points[node], carried, np.full(len(state), np.nan), 400) != FAILED:
                spread(program, sheets, int(node), carried)
                return
    for node in [corners[0], *np.linspace(0, len(sheets.points) - 1, 23).astype(np.int64)]:
        values = setting.values.copy()
        values[varied] = sheets.points[node]
        state = nearest_state(replace(setting, values=values), rough)
        if state is not None:
            _hold_face(field, state)
            spread(program, sheets, int(node), state)
            return


def _build(setting: Setting, axes: tuple[Axis, Axis]) -> StateField:
    indices = [axis_parameter(setting, axis.name) for axis in axes]
    varied = tuple(i for i in indices if i is not None)
    used = variables(steady_equations(setting, varied))
    matters = [i is not None and setting.model.parameters[i] in used for i in indices]
    side = _LARGEST_SIDE if all(matters) else _LARGEST_SIDE**2
    xs, ys = (
        axis.model_copy(update={"points": min(axis.points, side)}).values() if counts else np.array([axis.end])
        for axis, counts in zip(axes, matters, strict=True)
    )
    points = np.column_stack([np.tile(xs, len(ys)), np.repeat(ys, len(xs))])[:, [i is not None for i in indices]]
    count, slots = len(setting.model.species), _SLOTS if setting.equilibrium is None else 1
    positive, densities = np.zeros((len(points), count), dtype=np.bool_), setting.densities
    if setting.equilibrium is None:
        positive = _densities(setting, varied, points.reshape(len(ys), len(xs), -1)).reshape(-1, count)
        densities = np.logical_and.reduce(positive)
    sheets = Sheets(
        points=np.ascontiguousarray(points),
        columns=len(xs),
        free=np.ones(count, dtype=np.bool_),
        floor=np.where(densities, 0.0, -np.inf),
        positive=positive,
        number=np.zeros(len(points), dtype=np.int64),
        states=np.empty((slots, len(points), count)),
        kinds=np.empty((slots, len(points)), dtype=np.int64),
    )
    field = StateField(setting, varied, axes, (xs, ys), sheets)
    if setting.equilibrium is None:
        _find_every_sheet(field)
    else:
        _follow_one_sheet(field, setting.equilibrium)
    return field


@lru_cache(maxsize=4)
def _cached(model: Model, values: bytes, rough: bytes | None, x: str, y: str) -> StateField:
    setting = Setting(model, np.frombuffer(values).copy(), None if rough is None else np.frombuffer(rough).copy())
    return _build(setting, (Axis.model_validate_json(x), Axis.model_validate_json(y)))


def state_field(setting: Setting, x: Axis, y: Axis) -> StateField:
    """Without `equilibrium`, the preferred positive state at each point; with it, the one that continues it."""
    rough = None if setting.equilibrium is None else setting.equilibrium.tobytes()
    return _cached(setting.model, setting.values.tobytes(), rough, x.model_dump_json(), y.model_dump_json())

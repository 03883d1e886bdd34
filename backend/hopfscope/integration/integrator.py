"""The state of an integration, and what can be done to it between calls of the compiled loop."""

from collections.abc import Callable, Iterable
from functools import cache, partial

import numpy as np

from hopfscope.core.compiling import instantiated
from hopfscope.delays.history import MAX_ORDER, History
from hopfscope.discretisation.grid import Grid
from hopfscope.discretisation.method_of_lines import MethodOfLines
from hopfscope.integration.bdf import STEP_CONTROL, StepWorkspace
from hopfscope.integration.consistency import solve_instants
from hopfscope.integration.step_control import StepStatus, take_time_steps
from hopfscope.integration.stops import stops_of
from hopfscope.integration.thinning import thinned_history
from hopfscope.models.forcing.timetable import JUMP_MARGIN
from hopfscope.models.instant import reads_the_past
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import TINY

_BATCH_ARITHMETIC, _FEWEST_STEPS = 1e8, 4
"""A batch of steps takes a small part of a second, so that a run can be watched and cancelled."""
_MOST_STEPS, _MOST_UNIFORM_STEPS = 256, 4_096
"""A batch is shorter if there is a grid to be reviewed after it, since that may undo its steps."""
_FIRST_STEP, _SHORTEST_STEP = 1e-10, 1e-24
"""As fractions of the run's length. A first step that is too short costs little, since steps grow geometrically."""
_TOLERATED_DIVERGENCES = 4
"""If Newton's iteration fails more often than this in one batch, it gets a better Jacobian from then on."""
_THINNING_ERROR = 200
"""The error of a thinned history, in errors of one step. It is at most a tenth of the run's tolerance."""
_FROM_NOTHING = 1e-2
"""No step follows to relative accuracy a species that a forcing raises from 0. If the steps stall, then for the rest of
the batch each species counts as at least this large."""


@cache
def _time_stepper(kind: type[MethodOfLines]) -> Callable[..., int]:
    return instantiated(take_time_steps, kind.operations)


class Integrator:
    """It holds the nodes of the last `memory` units of time, and makes more with an error of `tolerance` in a step."""

    def __init__(self, method: MethodOfLines, history: History, memory: float, tolerance: float) -> None:
        self.memory, self.tolerance, self.longest_step = memory, tolerance, np.inf
        self._store, self._control = history.copy(), np.zeros(1, dtype=STEP_CONTROL)
        self._state = self._control[0]
        self._state["tolerance"], self._state["last"] = tolerance, len(history.times) - 1
        self.peaks = np.abs(history.values).max(axis=(0, 2))
        self.first_new = self.last
        """The first node of the latest batch of steps."""
        self._earlier_peaks, self._thinned_until = self.peaks.copy(), -np.inf
        self._duration, self._origins = 1.0, [-np.inf]
        """The length that the last restart was for, and the breakpoints that the latest batch has started from."""
        self._use(method)

    def _use(self, method: MethodOfLines) -> None:
        self.method, self.problem, self.grid, count = method, method.problem, method.grid, len(self.peaks)
        self.stops = stops_of(self.problem)
        arrays = [*np.zeros((5, count, self.grid.size)), np.zeros(count), self.peaks, np.zeros(MAX_ORDER + 1)]
        self._workspace = StepWorkspace._make([*arrays, self.problem.model.mass, self._control])
        # The first linear solve comes before any step has set the weights.
        sizes = np.where(self.peaks > 0, self.peaks, 1.0)
        self._workspace.error_weights[:] = 1 / (self.tolerance * sizes[:, None] + TINY)
        self._state["stale"], self._state["failures"], self._state["negligible"] = True, 0, method.negligible

    @property
    def last(self) -> int:
        return int(self._state["last"])

    @property
    def t(self) -> float:
        return float(self._store.times[self.last])

    @property
    def history(self) -> History:
        """A view of all the nodes that are held, which is valid until the next batch of steps."""
        return self._store.only(slice(self.last + 1))

    @property
    def history_in_use(self) -> History:
        """A view of the nodes that the delays and the next step need."""
        history = self.history
        return history.only(slice(max(history.node_at(self.t - self.memory) - MAX_ORDER - 2, 0), None))

    @property
    def capacity(self) -> int:
        """How many nodes there is room for."""
        return len(self._store.times)

    @property
    def rejected_steps(self) -> int:
        return int(self._state["rejected"])

    @property
    def step_error(self) -> float:
        """The error that a step is allowed at present, relative to the size of the solution."""
        return self.tolerance * float(self._state["activity"])

    def branched(self, history: History, grid: Grid, duration: float, tolerance: float | None = None) -> "Integrator":
        """Another integrator of the same problem, ready to run from a `history` on a `grid` for about this long."""
        other = Integrator(type(self.method)(self.problem, grid), history, self.memory, tolerance or self.tolerance)
        other.make_consistent([other.last])
        other.restart(duration)
        return other

    def restart(self, duration: float) -> None:
        """Begin afresh at order 1, as one must where a derivative jumps, for a run of about this length."""
        state, self._duration = self._state, duration
        state["origin"], state["order"], state["steps_at_order"], state["failures"] = self.t, 1, 0, 0
        state["step"], state["shortest"] = _FIRST_STEP * duration, _SHORTEST_STEP * duration

    def make_consistent(self, nodes: Iterable[int]) -> bool:
        """Solve for the instant species at these nodes in turn, and say whether that succeeded."""
        if not self.problem.model.has_instants:
            return True
        self._state["stale"] = True
        return all(solve_instants(self.method, self._store.only(slice(node + 1))) for node in nodes)

    def advance(self, until: float, most: int | None = None) -> StepStatus:
        """Take one batch of steps toward the time `until`. A caller that must look often says how many at `most`."""
        method, state = self.method, self._state
        most = most or (_MOST_UNIFORM_STEPS if self.grid.size == 1 else _MOST_STEPS)
        steps = int(min(max(_BATCH_ARITHMETIC / method.step_arithmetic, _FEWEST_STEPS), most))
        if self.last + steps + 1 >= self.capacity:
            self._repack(self.history_in_use, steps + 1)
        self._earlier_peaks[:], self.first_new = self.peaks, self.last + 1
        state["longest"], state["diverged"] = self.longest_step, 0
        self._origins = [float(state["origin"])]
        status = self._take_steps(until, self.last + steps)
        if state["diverged"] > _TOLERATED_DIVERGENCES and method.improve_jacobian():
            state["stale"] = True
        return StepStatus(status)

    def _take_steps(self, until: float, end: int) -> int:
        """Under a forcing they go from stop to stop, and begin afresh after each jump."""
        step = partial(_time_stepper(type(self.method)), self.method.scheme, self._store, self._workspace)
        if self.stops is None:
            return step(until, end)
        state = self._state
        state["least_error"] = 0.0
        while True:
            stop = self.stops.after(self.t, until)
            state["longest"] = min(self.longest_step, stop.longest_step)
            status = step(stop.t, end)
            if status == StepStatus.STALLED and not state["least_error"]:
                state["least_error"], state["forced"], state["failures"] = self.tolerance * _FROM_NOTHING, 0, 0
                state["step"] = _FIRST_STEP * self._duration
                continue
            if stop.is_jump and self.t == stop.t:
                self._let_instants_jump(min(until, stop.t * (1 + 2 * JUMP_MARGIN)))
                self.restart(self._duration)
                self._origins.append(self.t)
            if status != StepStatus.RUNNING or not stop.t <= self.t < until or self.last >= end:
                return status

    def _let_instants_jump(self, after: float) -> None:
        """They jump with the forcing, so they get a node of their own at this time just after it."""
        if self.problem.model.has_instants and after > self.t:
            store, new = self._store, self.last + 1
            store.times[new], store.orders[new], store.values[new] = after, 1, store.values[new - 1]
            self._state["last"] = new
            self.make_consistent([new])

    def rewind(self, node: int) -> None:
        """Forget the nodes after this one. They must be of the latest batch."""
        if node < self.last:
            times, state = self._store.times, self._state
            state["step"], state["order"] = times[node + 1] - times[node], self._store.orders[node + 1]
            state["last"], state["steps_at_order"] = node, 0
            if len(self._origins) > 1:
                state["origin"] = max([self._origins[0], *(t for t in self._origins if t <= times[node])])
            kept = np.abs(self._store.values[self.first_new : node + 1]).max(axis=(0, 2), initial=0)
            self.peaks[:] = np.maximum(self._earlier_peaks, kept)

    def regrid(self, grid: Grid) -> None:
        self._repack(self.grid.transfer(self.history_in_use, grid))
        self._use(self.method.changed(self.problem, grid))
        # On the new grid the instant species are off by its error, which the predictor would take for a jump.
        if not reads_the_past(self.problem.model):
            self.make_consistent(range(max(self.last - MAX_ORDER, 0), self.last + 1))

    def switch_to(self, problem: Problem) -> None:
        """Go on with other parameters, and call the present t = 0. Nodes that then fall together are dropped."""
        history = self.history_in_use
        times, self._thinned_until = history.times - self.t, self._thinned_until - self.t
        self._repack(history._replace(times=times).only(np.append(np.diff(times) > 0, True)))
        self._use(self.method.changed(problem, self.grid))

    def solve_as(self, problem: Problem) -> None:
        """Go on with the same equations in another approximation."""
        self._use(self.method.changed(problem, self.grid))

    def thin_history(self, check: Callable[[], None]) -> None:
        """Drop the nodes that interpolation can do without, but none from a time that was thinned before."""
        history = self.history_in_use
        first, self._thinned_until = history.node_at(self._thinned_until), self.t
        self._repack(thinned_history(history, first, _THINNING_ERROR * self.tolerance, check))

    def _repack(self, history: History, steps: int = 0) -> None:
        """Begin the store with `history`, and leave so much room that packing costs little per step."""
        count, shape, store = len(history.times), history.values.shape[1:], self._store
        size = count + count // 2 + steps + 1
        # The neighbourhoods belong to the grid, so other ones mean that the grid has changed.
        if size > self.capacity or store.neighbourhoods is not history.neighbourhoods:
            size += count // 4
            store = history._replace(
                times=np.empty(size), orders=np.empty(size, np.int64), values=np.empty((size, *shape))
            )
        store.times[:count], store.orders[:count], store.values[:count] = history.times, history.orders, history.values
        self._store, self._state["last"] = store, count - 1

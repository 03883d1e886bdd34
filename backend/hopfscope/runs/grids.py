"""When a run changes its grid: as the solution demands, or as another run did."""

from collections import deque
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.grid import Grid, GridRule
from hopfscope.discretisation.positivity import moving_species
from hopfscope.expressions.expression import variables
from hopfscope.expressions.keys import Input, T
from hopfscope.integration.integrator import Integrator
from hopfscope.models.boundary import ConditionKind
from hopfscope.models.problem import Problem
from hopfscope.runs.start import Start

_GRACE_STEPS, _GRACE_FRACTION = 256, 1 / 400
"""For this many steps, within this fraction of the leg, diffusion is given time to round off a kink in the start."""
_LONG_GRACE = 8
"""It is given this many times as long, in any number of steps, if the first grid made no attempt at the kink."""
_ECHO_GRACE = 0.01
"""A jump that a delayed condition repeats is given this fraction of the delay each time."""
_PROBE_STRIDE = 6
"""Roughness changes slowly from step to step, so it is measured in one node of this many."""
_LOOK_AHEAD = 6
"""A finer grid is made for the roughest of this many measured nodes, from the first that is too rough."""
_WORTHWHILE = 1.25
"""A grid is coarsened only if it has this many times the cells that are needed."""
_MORE_PATIENCE = 4
"""A coarsening that had to be undone makes the next one wait this many times as long."""


def _echoed_delays(problem: Problem) -> set[float]:
    """The delays after which a held end repeats the jump that it made at the start."""
    held = [one.residual for one in problem.model.boundary if one.kind is ConditionKind.DIRICHLET]
    return {problem.delays.lengths[key.delay] for key in variables(held) if isinstance(key, Input)} - {0.0}


class _GridAt(NamedTuple):
    t: float
    grid: Grid


class GridControl(Protocol):
    first: Grid
    roughness: float | None
    """The roughness of the newest node that was looked at, in units of what is allowed."""

    @property
    def next_change(self) -> float:
        """A time that the run must not step over."""

    def begin_leg(self, integrator: Integrator, elapsed: float, duration: float, at_least: Grid) -> Grid:
        """The grid for a new leg. The clock has just been set back by `elapsed`."""

    def review(self, integrator: Integrator) -> Grid:
        """The grid to go on with after the latest batch of steps. Those steps that are too rough are rewound."""


class AdaptiveGrids:
    """It refines as soon as a node is too rough, and coarsens once all the history in use would be resolved."""

    next_change = np.inf

    def __init__(self, rule: GridRule, start: Start) -> None:
        self.rule, self.first = rule, start.first_grid(rule)
        self.roughness: float | None = None
        self.too_rough: tuple[float, float] | None = None
        """From when to when, in the last leg, the finest grid was not fine enough."""
        self.changes: list[list[_GridAt]] = []
        """For each leg, the grids that were used and the times at which they were taken up."""
        self._needs: deque[_GridAt] = deque()
        self._patience, self._coarsened = 1, False
        """How many batches must agree to a coarser grid. It grows whenever that is undone, as in every period."""
        self._grace_steps, self._grace_time = np.inf if start.problem.model.has_profiles else _GRACE_STEPS, 0.0
        """The layer in which a start adapts to its boundary conditions takes any number of steps to reach a cell."""
        self._moving = moving_species(start.problem.model)
        self._rounded_off = start.rounded_off(rule)
        self._ranges = np.zeros(len(self._moving))

    def begin_leg(self, integrator: Integrator, elapsed: float, duration: float, at_least: Grid) -> Grid:
        grid = integrator.grid.joined(at_least)
        if grid != integrator.grid:
            grid = self.rule.admissible(grid.shape)
        self._needs = deque([*(_GridAt(t - elapsed, needed) for t, needed in self._needs), _GridAt(0.0, grid)])
        self._grace_time, self.too_rough = _GRACE_FRACTION * duration, None
        self.changes.append([_GridAt(0.0, grid)])
        return grid

    def review(self, integrator: Integrator) -> Grid:
        rule, grid, first = self.rule, integrator.grid, integrator.first_new
        if grid.size == 1 or first > integrator.last:
            return grid
        nodes = np.arange(integrator.last, first - 1, -_PROBE_STRIDE)[::-1]
        times = integrator.history.times[nodes]
        early = (nodes - first < self._grace_steps) & (times < self._grace_time)
        for delay in _echoed_delays(integrator.problem):
            early |= times % delay < _ECHO_GRACE * delay
        if integrator.stops and T in variables(integrator.problem.model.residuals):
            # After a jump at the boundary there is a layer, as there is at the start.
            jumps = np.append(-np.inf, integrator.stops.jumps)
            early |= times - jumps[np.searchsorted(jumps, times) - 1] < self._grace_time
        roughness = self._measure(integrator, nodes, early)
        in_grace = len(self.changes) == 1 and times[-1] < _LONG_GRACE * self._grace_time
        rounded_off = self._rounded_off & in_grace
        deciding = self._deciding(integrator, nodes, roughness, rounded_off)
        if len(rough := np.flatnonzero(rule.wants_finer(grid, deciding))):
            integrator.rewind(nodes[rough[0] - 1] if rough[0] else first - 1)
            new = self._finer(integrator, deciding[rough[0] : rough[0] + _LOOK_AHEAD].max(axis=0))
        else:
            worst = (deciding if rounded_off.any() else roughness).max(axis=1)
            if len(lasting := times[(worst > rule.slack * rule.roughness) & ~early]):
                self.too_rough = (self.too_rough[0] if self.too_rough else float(lasting[0]), float(lasting[-1]))
            self.roughness = deciding[-1].max() / rule.roughness
            new = self._coarser(integrator, roughness.max(axis=0))
        self._grace_steps -= integrator.last + 1 - first
        if new != grid:
            self.changes[-1].append(_GridAt(integrator.t, new))
        return new

    def _measure(self, integrator: Integrator, nodes: Integers, early: NDArray[np.bool_]) -> Floats:
        """roughness[node, direction]. In the `early` nodes it is taken on average."""
        grid, values, error = integrator.grid, integrator.history.values, integrator.step_error
        on_average = grid.roughness(values, nodes[early], self._moving, np.zeros_like(self._ranges), error)
        strictly = grid.roughness(values, nodes[~early], np.zeros_like(self._moving), self._ranges, error)
        roughness = np.empty((len(nodes), len(grid.shape)))
        roughness[early], roughness[~early] = on_average, strictly
        return roughness

    def _deciding(
        self, integrator: Integrator, nodes: Integers, roughness: Floats, rounded_off: NDArray[np.bool_]
    ) -> Floats:
        """The roughness without the species whose kinks are no reason to refine the grid."""
        grid, values = integrator.grid, integrator.history.values
        if not (rough := self.rule.wants_finer(grid, roughness)).any():
            return roughness
        # Later nodes would not tell a kink from a smooth peak that has outgrown the grid.
        asked = ~(rounded_off | self.rule.spared(grid, values[nodes[rough.argmax()]]))
        if asked.all():
            return roughness
        own, strictly = np.ascontiguousarray(values[nodes][:, asked]), np.zeros(asked.sum(), dtype=np.bool_)
        return grid.roughness(own, np.arange(len(nodes)), strictly, self._ranges[asked], integrator.step_error)

    def _finer(self, integrator: Integrator, roughness: Floats) -> Grid:
        self._patience, self._coarsened = self._patience * (_MORE_PATIENCE if self._coarsened else 1), False
        self._needs.append(_GridAt(integrator.t, integrator.grid))
        # The ranges of the rewound nodes may be wild, and would hide the roughness of those to come.
        self.roughness, self._ranges[:] = 1.0, 0
        return integrator.grid.joined(self.rule.needed(integrator.grid, roughness))

    def _coarser(self, integrator: Integrator, roughness: Floats) -> Grid:
        """A much smaller grid that resolves all the history in use, or else the present one."""
        needs, grid = self._needs, integrator.grid
        needs.append(_GridAt(integrator.t, self.rule.needed(grid, roughness)))
        while len(needs) > self._patience and needs[0].t < integrator.t - integrator.memory:
            needs.popleft()
        if len(needs) < self._patience:
            return grid
        needed = Grid.joined(*{need.grid for need in needs})
        if needed.size * _WORTHWHILE > grid.size:
            return grid
        self._coarsened = True
        return needed


class ReplayedGrids:
    """The grids of another run, each with two thirds of the cells, so that the ratio of the two errors is known."""

    roughness: float | None = None

    def __init__(self, leader: AdaptiveGrids) -> None:
        coarser = leader.rule.two_thirds
        self._legs = deque(deque(_GridAt(t, coarser(grid)) for t, grid in leg) for leg in leader.changes)
        self._changes, self.first = self._legs[0], self._legs[0][0].grid

    @property
    def next_change(self) -> float:
        return self._changes[0].t if self._changes else np.inf

    def begin_leg(self, integrator: Integrator, elapsed: float, duration: float, at_least: Grid) -> Grid:
        self._changes = self._legs.popleft()
        return self.review(integrator)

    def review(self, integrator: Integrator) -> Grid:
        grid = integrator.grid
        while self.next_change <= integrator.t:
            grid = self._changes.popleft().grid
        return grid

"""One pass through a schedule at one accuracy. It takes steps, changes the grid, and knows when to give up."""

from collections import deque
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.work import Work
from hopfscope.delays.history import History, has_negatives
from hopfscope.discretisation.choice import method_for
from hopfscope.discretisation.grid import Grid
from hopfscope.discretisation.positivity import positivity_of, staying_non_negative
from hopfscope.integration.integrator import Integrator
from hopfscope.integration.step_control import StepStatus
from hopfscope.models.instant import instant_names, is_remembered
from hopfscope.runs.failures import FailureDetector
from hopfscope.runs.grids import GridControl
from hopfscope.runs.history_jumps import with_echoes
from hopfscope.runs.memory import MemoryControl
from hopfscope.runs.noise import gaussian_field
from hopfscope.runs.records import EarlyStop
from hopfscope.runs.scales import user_time
from hopfscope.runs.schedule import Schedule

_STEP_OVERHEAD = 20
"""The fixed cost of a step is about that of computing this many values."""
_CELLS_PER_HALF_WAVE = 4
"""Noise is added on a grid with at least this many cells to each half wave of its highest mode."""


def step_cost(history: History) -> int:
    """The values that a step computes on this grid, with an allowance for its fixed cost."""
    return history.values[0].size + _STEP_OVERHEAD


class Observer(Protocol):
    def see(self, history: History, grid: Grid, first: int) -> None:
        """The nodes from `first` on are new, and final. They are a view, which the run will overwrite."""


class Run:
    """After construction the earlier legs are done, and `advance` runs the last one from its t = 0."""

    def __init__(self, schedule: Schedule, step_tolerance: float, grids: GridControl, work: Work) -> None:
        self.schedule, self._grids, self.work, start = schedule, grids, work, schedule.start
        history = start.history(grids.first, step_tolerance)
        self._memory = MemoryControl(start.problem, step_tolerance)
        method = method_for(start.problem)(self._memory.applied(start.problem), grids.first)
        self.integrator = Integrator(method, history, start.memory, step_tolerance)
        self.stopped: EarlyStop | None = None
        self.steps, self.most_cells = 0, grids.first.size
        self.cost = 0.0
        """The work so far, as the sum of `step_cost` over the steps."""
        self._failures = FailureDetector(self.integrator)
        for index, leg in enumerate(schedule.legs[:-1]):
            self._begin_leg(index, leg.duration)
            self.advance(leg.duration, [])
            if self.stopped:
                raise Refusal(f"Leg {index + 1} of `before` cannot be completed. {self.stopped.detail}")
        self._begin_leg(len(schedule.legs) - 1, schedule.horizons[0])

    def advance(self, until: float, observers: Sequence[Observer]) -> None:
        """Run to the time `until`, unless the run has to stop."""
        integrator = self.integrator
        integrator.longest_step = self.schedule.legs[self._leg].estimates.longest_step(until)
        for observer in observers if integrator.t == 0 else ():
            observer.see(integrator.history, integrator.grid, integrator.last)
        while integrator.t < until and self.stopped is None:
            grid = self._take_batch(until)
            for observer in observers:
                observer.see(integrator.history, integrator.grid, integrator.first_new)
            self._report()
            if self._breakpoints and integrator.t >= self._breakpoints[0]:
                integrator.restart(self._breakpoints.popleft())
            if self.stopped is None:
                self._regrid(grid)
                self.stopped = self._failures.keep_history_within_limit(self.work)

    def _take_batch(self, until: float) -> Grid:
        """Take a batch of steps, keep those that are sound, and return the grid with which to go on."""
        integrator, grids = self.integrator, self._grids
        status = integrator.advance(min(until, grids.next_change, *self._breakpoints))
        if self._memory.review(integrator):
            return integrator.grid
        grid = grids.review(integrator)
        if grid.size > integrator.grid.size:
            # If the steps stalled, they did so on a grid that was too coarse, and have been rewound.
            status = StepStatus.RUNNING
        roughness = grids.roughness if self.schedule.cells is None else None
        self.stopped = self._failures.backward_diffusion() or self._failures.check(status, roughness, until, self.steps)
        kept = integrator.last + 1 - integrator.first_new
        self.steps, self.cost = self.steps + kept, self.cost + kept * step_cost(integrator.history)
        return grid

    def _report(self) -> None:
        durations, t = [leg.duration for leg in self.schedule.legs], self.integrator.t
        leg = f"Leg {self._leg + 1} of {len(durations)}, " if len(durations) > 1 else ""
        done = (sum(durations[: self._leg]) + t) / sum(durations)
        self.work.report(done, f"{leg}t = {user_time(self.integrator.problem, t):.4g}")

    def _begin_leg(self, index: int, least_duration: float) -> None:
        integrator, elapsed, leg = self.integrator, self.integrator.t, self.schedule.legs[index]
        self._leg, problem, modes = index, leg.estimates.problem, self.schedule.noise_modes
        if index:
            integrator.switch_to(self._memory.applied(problem))
            integrator.history.positivity[:] = positivity_of(problem, has_negatives(integrator.history.values))
        at_least = self._grid_for_noise(modes) if leg.perturbation else integrator.grid
        self._regrid(self._grids.begin_leg(integrator, elapsed, least_duration, at_least))
        if leg.perturbation:
            self._perturb(modes)
        self._start_consistently(index)
        if integrator.method.backward_cells(integrator.history, [integrator.last], constant_too=True).any():
            raise Refusal(
                "The start is ill-posed: diffusion runs backward there (the diffusion matrix has an eigenvalue with a "
                "negative real part), so the finest ripples grow without bound. Change the parameters or `initial`."
            )
        breakpoints = problem.delays.breakpoints(leg.duration)
        self._breakpoints = deque(breakpoints if index else with_echoes(breakpoints, self.schedule.start.jumps))
        integrator.restart(min(leg.duration, leg.estimates.natural_length))

    def _start_consistently(self, leg: int) -> None:
        """Solve for the instant species now, and at first in all of their past that is read."""
        integrator, model = self.integrator, self.integrator.problem.model
        if not model.has_instants:
            return
        first = 0 if leg == 0 and is_remembered(model) else integrator.last
        if not integrator.make_consistent(range(first, integrator.last + 1)):
            raise Refusal(
                f"The equations `0 = …` could not be solved for {instant_names(model)} at the start: they have no "
                "solution there, or are singular. If there is one, give a rough value of it in `initial`."
            )
        if leg == 0:
            integrator.history.values[:first, model.mass == 0] = integrator.history.values[first, model.mass == 0]
            integrator.peaks[:] = np.abs(integrator.history.values).max(axis=(0, 2))
        self._failures.note_start()

    def _grid_for_noise(self, modes: int) -> Grid:
        domain, grid = self.integrator.problem.domain, self.integrator.grid
        half_waves = grid.half_waves(domain, np.arange(modes + 1)).max(axis=0)
        return grid.with_shape(map(domain.grid_size, _CELLS_PER_HALF_WAVE * half_waves))

    def _perturb(self, modes: int) -> None:
        """Add noise to the whole history, so that it stays continuous. Signs and conserved amounts are kept."""
        leg, problem, values = self.schedule.legs[self._leg], self.integrator.problem, self.integrator.history.values
        grid, conserved = self.integrator.grid, leg.estimates.conserved_species
        for species, positive in enumerate(staying_non_negative(problem, has_negatives(values))):
            seeds = (self.schedule.seed, 1 + self._leg, species)
            ripple = leg.perturbation * gaussian_field(problem.domain, seeds, modes, grid)
            own = values[:, species]
            mean = grid.mean(own)
            if positive:
                own *= np.exp(ripple)
            else:
                own += ripple * (np.abs(own).max() or leg.estimates.sizes[species])
            if conserved[species]:
                grid.match_mean(own, mean)

    def _regrid(self, grid: Grid) -> None:
        if grid != self.integrator.grid:
            self.integrator.regrid(grid)
            self.most_cells = max(self.most_cells, grid.size)

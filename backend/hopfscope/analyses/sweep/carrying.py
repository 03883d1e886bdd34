"""What one run of a sweep hands to the next: its end, with as much of its past as the delays need."""

from dataclasses import dataclass

import numpy as np

from hopfscope.analyses.simulation.ending import Ending
from hopfscope.core.schema import Floats
from hopfscope.core.work import Payload
from hopfscope.delays.history import History, has_negatives
from hopfscope.discretisation.choice import reference_grid_for
from hopfscope.discretisation.grid import Grid, GridRule
from hopfscope.discretisation.positivity import positivity_of
from hopfscope.models.laws import linear_laws
from hopfscope.models.problem import Problem
from hopfscope.runs.schedule import TRACE_OF_NOISE
from hopfscope.runs.start import Start


@dataclass(frozen=True)
class Handover:
    history: History
    """Its last node is at t = 0."""
    grid: Grid
    cycle: float | None
    """The mean time between oscillations, if there were any."""
    is_periodic: bool
    state: dict[str, float] | None
    """The constant state at which the run came to rest, if it did."""

    def payload(self) -> Payload:
        return [list(self.history[:4]), self.grid.shape, self.cycle, self.is_periodic, self.state]

    @classmethod
    def from_payload(cls, payload: Payload, problem: Problem) -> "Handover":
        (times, orders, values, positivity), shape, *others = payload
        grid = reference_grid_for(problem).with_shape(shape)
        return cls(History(times, orders, values, positivity, grid.neighbourhoods).copy(), grid, *others)


def restore_totals(problem: Problem, grid: Grid, values: Floats, model: Floats) -> None:
    """Give values[time, species, cell] the conserved totals of the `model` values, by the least relative changes."""
    weights = linear_laws(problem).weights(problem.values)
    if len(weights):
        amounts = grid.mean(np.abs(values))
        excess = grid.mean(values - model) @ weights.T
        inverses = np.linalg.pinv(np.einsum("ls,ts,ks->tlk", weights, amounts, weights))
        values -= np.einsum("ls,tlk,tk->ts", weights, inverses, excess)[:, :, None] * np.abs(values)


def handover_of(ending: Ending, state: dict[str, float] | None) -> Handover:
    """The end of a run, in which each species that has died out is back as a trace.

    Otherwise it would sink further with every value, and could not return where it is able to invade. A species that
    was absent from the start stays absent.
    """
    integrator, window = ending.run.integrator, ending.window
    history, trace = integrator.history_in_use, TRACE_OF_NOISE * ending.run.schedule.estimates.sizes
    values = history.values.copy()
    if (is_gone := (window.sizes[-1] < trace) & (window.peaks > 0)).any():
        values += (is_gone * trace)[:, None]
        restore_totals(integrator.problem, integrator.grid, values, history.values)
    times = history.times - integrator.t
    carried = history._replace(times=times, values=values).only(np.append(np.diff(times) > 0, True))
    return Handover(carried.copy(), integrator.grid, ending.finding.cycle, ending.finding.period is not None, state)


class CarriedStart(Start):
    """A start on the very nodes and cells on which another run ended."""

    def __init__(self, problem: Problem, handover: Handover) -> None:
        super().__init__(problem, problem.delays.memory, varies=True)
        self._given, self._grid = handover.history, handover.grid

    def values(self, times: Floats, grid: Grid) -> Floats:
        return self._grid.resample(self._given.sample(times), grid, self._given.positive)

    def _node_times(self, grid: Grid, tolerance: float) -> Floats:
        return self._given.times

    def first_grid(self, rule: GridRule) -> Grid:
        return self._grid if self._grid.size == 1 else rule.admissible(self._grid.shape)

    def history(self, grid: Grid, tolerance: float) -> History:
        history = self._given if grid == self._grid else self._grid.transfer(self._given, grid)
        return history._replace(positivity=positivity_of(self.problem, has_negatives(history.values)))

"""A run to its end, and what that end is like."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from hopfscope.analyses.simulation.estimates import run_estimates
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.models.problem import Problem
from hopfscope.outcomes.classification import classify_end
from hopfscope.outcomes.finding import Finding
from hopfscope.outcomes.patterns import pattern_of
from hopfscope.outcomes.sequel import confirmed_by_sequel, finding_from_sequel
from hopfscope.outcomes.window import Window
from hopfscope.runs.grids import AdaptiveGrids
from hopfscope.runs.observers import Tail
from hopfscope.runs.records import Pattern
from hopfscope.runs.request import SimulationRequest
from hopfscope.runs.run import Observer, Run
from hopfscope.runs.schedule import Schedule, plan_run


@dataclass(frozen=True)
class Ending:
    run: Run
    t_end: float
    """The time that the run was to reach."""
    window: Window

    @cached_property
    def evident(self) -> Finding:
        """What the run itself shows, as far as a longer one bears it out."""
        if self.run.stopped:
            return Finding("unsettled", uniform=not np.ptp(self.window.history.values[-1], axis=1).any())
        return confirmed_by_sequel(self.window, self.run, classify_end(self.window, self.run))

    @cached_property
    def finding(self) -> Finding:
        """What the run shows, or if only evidence is lacking, what its sequel does."""
        return finding_from_sequel(self.window, self.run, self.evident) if self.evident.recurrent else self.evident

    @cached_property
    def pattern(self) -> Pattern:
        pattern = pattern_of(self.window, self.finding, self.run.integrator.problem)
        return pattern.model_copy(update={"description": self.run.stopped.detail}) if self.run.stopped else pattern

    def sample(self, times: int, *shape: int) -> Floats:
        """values[time, species, cell] on a grid of this shape, evenly over the last period without its end.

        If the end is not periodic, the last cycle stands in for the period. Without one, all the times are the last.
        """
        grid = self.window.grid
        return grid.resample(self._last_period(times), grid.with_shape(shape), self.window.history.positive)

    def sample_at(self, times: int, x: Floats) -> Floats:
        """The same at these points of a line."""
        return self.window.grid.values_at(self._last_period(times), self.run.integrator.problem.domain, x)

    def _last_period(self, times: int) -> Floats:
        length = self.finding.period or self.finding.cycle or 0.0
        return self.window.history.sample(self.window.end - length * (1 - np.arange(times) / times))


class Recorder(Observer, Protocol):
    def double(self) -> None:
        """Spread as many frames over twice the time."""


def complete_run(
    run: Run, horizons: Sequence[float], frames: Recorder | None = None, others: Sequence[Observer] = ()
) -> Ending:
    """Run to the first of the `horizons` by which the run has settled, or to the last. `frames` span the first."""
    tail = Tail()
    observers: list[Observer] = [tail, *([frames] if frames else []), *others]
    for horizon in horizons:
        if frames and horizon > horizons[0]:
            frames.double()
        run.advance(horizon, observers)
        history = tail.since(0 if run.stopped else horizon / 2)
        window = Window(history, tail.grid, run.integrator.peaks.copy(), run.integrator.method.negligible)
        ending = Ending(run, horizon, window)
        if horizon == horizons[-1] or run.stopped or _is_final(ending, horizons[-1]):
            break
    return ending


def _is_final(ending: Ending, longest: float) -> bool:
    """Whether the run may end. Irregular motion is often a long transient, so it gets a quarter of the longest run."""
    kind = ending.evident.type
    return kind != "unsettled" and (kind != "irregular" or 4 * ending.t_end >= longest)


def adaptive_run(schedule: Schedule, work: Work, tightening: float = 1.0) -> tuple[Run, AdaptiveGrids]:
    """A run that is ready for its last leg, with the tolerance divided by `tightening`."""
    grids = AdaptiveGrids(schedule.grid_rule(tightening), schedule.start)
    return Run(schedule, schedule.step_tolerance(tightening), grids, work), grids


def run_to_end(
    problem: Problem, initial: Mapping[str, str] | None, t_end: float | None, work: Work, seed: int = 0
) -> Ending:
    """The end of a simulation, without its frames or an estimate of its error. One that stops early is refused."""
    species, rough = problem.model.species, problem.equilibrium
    request = SimulationRequest(
        model=problem.model.file,
        parameters=problem.named,
        equilibrium=None if rough is None else {s: v for s, v in zip(species, rough, strict=True) if not np.isnan(v)},
        initial=dict(initial) if initial else None,
        t_end=t_end,
        seed=seed,
    )
    schedule = plan_run(request, work, estimate=run_estimates)
    ending = complete_run(adaptive_run(schedule, work)[0], schedule.horizons)
    if ending.run.stopped:
        raise Refusal(f"The simulation does not reach its end. {ending.run.stopped.detail}")
    return ending

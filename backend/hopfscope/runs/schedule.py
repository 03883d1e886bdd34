"""What is to be run: the start, the legs, and what the linear analysis says about their scales."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.work import Work
from hopfscope.delays.history import History
from hopfscope.discretisation.choice import method_for, reference_grid_for
from hopfscope.discretisation.grid import GridRule
from hopfscope.models.initial import InitialValues
from hopfscope.models.instant import is_remembered, reads_the_past
from hopfscope.models.problem import Problem
from hopfscope.runs.accuracy import default_tolerance, grid_rule, step_tolerance
from hopfscope.runs.estimates import LinearEstimates
from hopfscope.runs.forcing_period import forcing_period
from hopfscope.runs.limits import SIMULATION_LIMITS
from hopfscope.runs.noise import noise_modes
from hopfscope.runs.request import SimulationRequest
from hopfscope.runs.scales import user_time
from hopfscope.runs.start import SampledStart, Start, WrittenStart, default_initial

TRACE_OF_NOISE = 1e-4
"""The relative size of noise that is meant only to break a symmetry."""
_LONGEST_WAIT = 32
"""A run that waits until it has settled lasts by default at most this many natural lengths."""
_PROFILE_CELLS = 64
"""Backward diffusion about a profile is looked for on this many cells."""
_SHORTEST_RUN = 1e-100
"""Steps may be 1e-24 of a run's length, and must stay far from underflow."""


@dataclass(frozen=True)
class ScheduledLeg:
    estimates: LinearEstimates
    duration: float
    perturbation: float
    """The relative size of the noise that is added as the leg begins."""


@dataclass(frozen=True)
class Schedule:
    start: Start
    initial: dict[str, str]
    legs: list[ScheduledLeg]
    """The earlier legs, and then the one that is reported."""
    horizons: list[float]
    """The times, each twice the one before, at which the last leg ends if it has settled."""
    tolerance: float
    seed: int
    cells: int | None

    @property
    def estimates(self) -> LinearEstimates:
        return self.legs[-1].estimates

    @property
    def problem(self) -> Problem:
        return self.estimates.problem

    @cached_property
    def forcing_period(self) -> float | None:
        return forcing_period(self.problem)

    @property
    def finest_mode(self) -> int:
        return max(leg.estimates.finest_mode for leg in self.legs)

    @property
    def noise_modes(self) -> int:
        """The highest mode of a `perturbation`."""
        return noise_modes(self.problem.domain, self.finest_mode)

    @property
    def symmetry(self) -> int:
        """The symmetry of the exact solution, as the domain labels it. Noise holds every mode."""
        if any(leg.perturbation for leg in self.legs):
            return self.problem.domain.symmetry_of(np.arange(self.noise_modes + 1))
        return self.start.symmetry

    @property
    def is_uniform(self) -> bool:
        return self.symmetry == self.problem.domain.symmetry_of([0])

    def step_tolerance(self, tightening: float = 1.0) -> float:
        return step_tolerance(self.problem, self.tolerance / tightening)

    def grid_rule(self, tightening: float = 1.0) -> GridRule:
        return grid_rule(self.problem, self.tolerance / tightening, self.finest_mode, self.symmetry, self.cells)


def _refuse_if_ill_posed(estimates: LinearEstimates, near_the_state: bool) -> None:
    """A run may start far from a steady state at which diffusion is backward. It then ends when it gets there."""
    stability = estimates.stability
    if stability is None or stability.verdict != "ill-posed":
        return
    grid = reference_grid_for(estimates.problem).clipped(most=_PROFILE_CELLS if estimates.profile else 1)
    at_rest = History.through(np.zeros(1), estimates.steady_values(grid)[None].copy())
    method = method_for(estimates.problem)(estimates.problem, grid)
    if near_the_state or not method.backward_cells(at_rest, [0], constant_too=True).any():
        raise Refusal(f"The model is ill-posed at these parameters, so it cannot be simulated. {stability.summary}")


def _refuse_if_too_large(schedule: Schedule) -> None:
    """In two dimensions, a grid that knew nothing of so many unstable modes would leave most of them out."""
    if schedule.problem.domain.dimension < 2 or schedule.cells is not None:
        return
    for obstacle in (leg.estimates.obstacle for leg in schedule.legs):
        if obstacle and obstacle.fields.get("limit") == "unstable_mode" and not schedule.is_uniform:
            remedy = "No grid can be chosen for a domain this large. Make it smaller, or fix the grid with `cells`."
            raise Refusal(f"{obstacle.detail} {remedy}", **obstacle.fields)


def check_duration(problem: Problem, duration: float | None) -> None:
    """A length is served if it is within the limits in the model's own unit of time, or else in the user's."""
    if duration is None:
        return
    given = user_time(problem, duration)
    SIMULATION_LIMITS.require("t_end", min(duration, given), f"`t_end` = {given:g}")
    if max(duration, given) < _SHORTEST_RUN:
        raise Refusal(f"`t_end` = {given:g} is too short: it is below {_SHORTEST_RUN:g} of the model's time scale.")


def _horizons(request: SimulationRequest, natural: float) -> list[float]:
    if not request.until_settled:
        return [request.t_end or max(natural, request.window[1] if request.window else 0)]
    horizons = [request.t_end or _LONGEST_WAIT * natural]
    while horizons[0] >= 0.7 * natural:
        horizons.insert(0, horizons[0] / 2)
    return horizons


def plan_run(
    request: SimulationRequest,
    work: Work,
    estimate: Callable[[Problem, Work], LinearEstimates],
    carried: Start | None = None,
) -> Schedule:
    """`estimate` is asked once for each leg. `carried` replaces the request's start."""
    problem = request.problem().checked()
    for duration in (request.t_end, *(leg.t_end for leg in request.before)):
        check_duration(problem, duration)
    initial = InitialValues(problem.model, request.initial) if request.initial else None
    estimates = [estimate(problem.changed(leg.parameters).checked(), work) for leg in request.before]
    estimates.append(estimate(problem, work))
    first = estimates[0]
    for own in estimates:
        _refuse_if_ill_posed(own, near_the_state=own is first and not (request.initial or request.history or carried))

    horizons, legs = _horizons(request, estimates[-1].natural_length), []
    durations = [*(leg.t_end for leg in request.before), horizons[-1]]
    for own, previous, duration in zip(estimates, [first, *estimates], durations, strict=False):
        trace = 0.0 if np.array_equal(own.problem.values, previous.problem.values) else TRACE_OF_NOISE
        legs.append(ScheduledLeg(own, duration, trace if request.perturbation is None else request.perturbation))

    memory = max(own.problem.delays.memory for own in estimates)
    if is_remembered(problem.model) and reads_the_past(problem.model):
        # The past of an instant species follows from a past that is older still.
        memory *= 1 + sum(problem.model.instant)
    start: Start
    texts: dict[str, str]
    if carried is not None:
        texts, start = {}, carried
    elif request.history is not None:
        texts, start = {}, SampledStart(first.problem, memory, request.history)
    else:
        texts = request.initial or default_initial(first.problem, first.levels)
        initial = initial or InitialValues(problem.model, texts)
        state = (
            first.steady_state() if initial.needs_steady_state else first.state if problem.model.has_instants else None
        )
        modes = noise_modes(problem.domain, first.finest_mode)
        start = WrittenStart(first.problem, memory, initial, state, request.seed, modes, first.profile)
    tolerance = request.tolerance or default_tolerance(problem)
    schedule = Schedule(start, texts, legs, horizons, tolerance, request.seed, request.cells)
    _refuse_if_too_large(schedule)
    return schedule

"""The run at one value of a sweep: past its transient, and then measured."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hopfscope.analyses.simulation.ending import Ending, adaptive_run, complete_run
from hopfscope.analyses.simulation.estimates import run_estimates
from hopfscope.analyses.sweep.carrying import CarriedStart, Handover, handover_of
from hopfscope.analyses.sweep.lyapunov import measure_divergence
from hopfscope.analyses.sweep.maxima import cycle_maxima, distinct_heights, local_maxima, means_of, ripples
from hopfscope.analyses.sweep.schema import SweepRequest
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Record, Vector
from hopfscope.core.work import Work
from hopfscope.delays.history import History
from hopfscope.discretisation.grid import Grid
from hopfscope.models.forcing.forcing import Forcing, LongRun
from hopfscope.outcomes.window import SETTLED
from hopfscope.runs.estimates import LinearEstimates
from hopfscope.runs.forcing_period import forcing_period
from hopfscope.runs.records import Pattern
from hopfscope.runs.request import SimulationRequest
from hopfscope.runs.schedule import TRACE_OF_NOISE, plan_run

_PATIENCE = (8, 8, 2)
"""By the dimension of the domain: a run usually lasts at most this many times the default length of a simulation."""
_FIRST_CYCLES = 32
"""After an oscillation the next run is first judged after this many of its cycles, of which no root knows."""
_FEWEST_CYCLES, _MOST_CYCLES, _ALL_CYCLES = 64, 800, 8_000
"""Without space, the exponent of an oscillation is by default measured over between the first two numbers of cycles,
as far as that is cheap. Within those bounds the runs of a sweep share the third number."""
_TIGHTENING = 0.1
"""Without space a step may be as wrong as on a line, since only the attractor matters and not the way to it."""
_CHEAP, _MOST_DOUBLINGS = 3e6, 16
"""A run that has cost less than this, a few tenths of a second, is doubled until it is good enough."""
_AT_REST = 0.1
"""Maxima are at rest once they move by less than this fraction of the tolerance in a quarter of the run."""
_SAME_STATE = 10 * SETTLED
"""A run at rest is this close to its steady state, relative to the size of each species."""
_SIGNIFICANT = 2
"""An exponent differs from 0 if it is this many times its error."""
_MOST_MAXIMA = 200
"""Of an oscillation without a period, this many of the latest are kept."""

_STEADY = ("constant", "pattern")
_UNSETTLED = "The run has not settled, so its maxima and its exponent are those of a transient. Raise `t_end`."
_TOO_SHARP = "The run ends too sharp for the finest grid."
_UNMEASURED = "The exponent is missing, since the run or its neighbour could not be followed further."
_UNPROVED = "The run is irregular, but its exponent cannot be told from 0, so this may be a transient. Raise `t_end`."
_REPELLING = "The run rests on a state that is unstable, as it does if it lacks a species that could invade."


class Visit(Record):
    """What a sweep found at one value."""

    pattern: Pattern | None = None
    maxima: list[Vector]
    lyapunov: float = math.nan
    error: float = math.nan
    doubts: list[str]


def _first_horizon(first: float, forcing: Forcing, period: float | None, t_end: float | None) -> float:
    """It is past every step and pulse. It is a whole number of periods, so that the next run goes on in phase."""
    if t_end is None:
        first = max(first, 2 * forcing.onset, _FIRST_CYCLES / 2 * (period or 0))
    return period * max(round(first / period), 1) if period else first


class _Attempt:
    """A run that is doubled in length until it is good enough, or has had its time."""

    def __init__(self, request: SweepRequest, value: float, handover: Handover | None, memory: float, work: Work):
        simulated = SimulationRequest(
            model=request.model,
            parameters=request.problem().changed({request.vary.name: value}).named,
            equilibrium=(handover and handover.state) or request.equilibrium,
            initial=None if handover else request.initial,
            seed=request.seed,
            tolerance=request.tolerance,
            perturbation=TRACE_OF_NOISE,
            forcing_period=request.forcing_period,
        )
        problem = simulated.problem().checked()
        estimates, self.is_default = run_estimates(problem, work), request.t_end is None
        self.cycles = min(_ALL_CYCLES / request.vary.points, _MOST_CYCLES)
        first = estimates.natural_length / 2
        self.longest, self.for_chaos = _PATIENCE[problem.domain.dimension] * 2 * first, 4 * first
        if handover and handover.cycle:
            first = max(_FIRST_CYCLES * handover.cycle, 8 * problem.delays.longest)
            self.longest, self.for_chaos = first * _PATIENCE[problem.domain.dimension], 2 * first
            first *= 1 if handover.is_periodic else 2
        if request.t_end:
            self.longest, self.for_chaos = request.t_end, request.t_end / 4
            first = request.t_end / 2 ** max(round(math.log2(request.t_end / first)), 0)
        if forcing := problem.forcing:
            first = _first_horizon(first, forcing, forcing_period(problem), request.t_end)
            self.longest = first * 2 ** max(round(math.log2(self.longest / first)), 0)
        simulated.t_end = self.longest
        schedule = plan_run(
            simulated, work, lambda *_: estimates, carried=CarriedStart(problem, handover) if handover else None
        )
        tightening = 1.0 if problem.domain.has_space else _TIGHTENING
        self.run, self.grids = adaptive_run(replace(schedule, horizons=[first]), work, tightening)
        self.run.integrator.memory = max(self.run.integrator.memory, memory)
        self.ending = complete_run(self.run, [first])

    @property
    def may_go_on(self) -> bool:
        is_spare = self.is_default and self.is_cheap and self.ending.t_end < self.longest * 2**_MOST_DOUBLINGS
        return not self.run.stopped and (self.ending.t_end < self.longest or is_spare)

    @property
    def is_cheap(self) -> bool:
        return self.run.cost < _CHEAP

    def _is_good_enough(self) -> bool:
        """Irregular motion is often a transient, so it must last. The maxima of a cheap cycle must be at rest."""
        ending, finding, tolerance = self.ending, self.ending.evident, self.run.schedule.tolerance
        if finding.period and finding.speed is None and self.is_cheap:
            return cycle_maxima(ending.window, finding.period, tolerance).drift < _AT_REST * tolerance
        return finding.type != "unsettled" and (finding.type != "irregular" or ending.t_end >= self.for_chaos)

    def settle(self) -> None:
        while self.may_go_on and not self._is_good_enough():
            self.ending = complete_run(self.run, [2 * self.ending.t_end])


def _candidates(ending: Ending, work: Work) -> Iterator[LinearEstimates]:
    """The steady state that was analysed before the run, and then the one nearest to its end."""
    estimates, window = ending.run.schedule.estimates, ending.window
    if ending.finding.uniform or estimates.profile:
        yield estimates
    if ending.finding.uniform and not estimates.problem.model.has_profiles:
        rough = np.where(window.dying, 0.0, window.grid.mean(window.history.values[-1]))
        yield run_estimates(replace(estimates.problem, equilibrium=rough), work)


def _state_reached(ending: Ending, work: Work) -> LinearEstimates | None:
    """The steady state at which the run rests, if the linear analysis serves it."""
    window = ending.window
    for estimates in _candidates(ending, work) if ending.finding.type in _STEADY else ():
        if estimates.stability and estimates.stability.leading:
            offsets = np.abs(window.history.values[-1] - estimates.steady_values(window.grid))
            if (offsets < _SAME_STATE * window.scales[:, None]).all():
                return estimates
    return None


def _at_rest(reached: LinearEstimates) -> Visit:
    stability = reached.stability
    assert stability and stability.leading
    leading = stability.leading
    return Visit(
        maxima=list(reached.steady_state()[:, None]),
        lyapunov=leading.root.re,
        error=max((mode.error for mode in stability.modes if mode.mode == leading.mode), default=0.0),
        doubts=[entry.reason for entry in stability.unresolved] + [_REPELLING] * (stability.verdict == "unstable"),
    )


def _recent_maxima(ending: Ending, since: float, sequel: History | None = None) -> list[Floats]:
    window, found = ending.window, []
    means = means_of(window.history, window.grid)
    for species, ripple in enumerate(ripples(window, ending.run.schedule.tolerance)):
        times, heights = local_maxima(means, species, ripple)
        heights = np.append(heights[times >= since], local_maxima(sequel, species, ripple)[1] if sequel else [])
        found.append(distinct_heights(heights[-_MOST_MAXIMA:], ripple) if len(heights) else means.values[-1, species])
    return found


def _with_measured_exponent(attempt: _Attempt) -> Visit:
    ending, window, kind = attempt.ending, attempt.ending.window, attempt.ending.finding.type
    grid = Grid.joined(window.grid, *(change.grid for change in attempt.grids.changes[-1] if change.t >= window.begin))
    duration = ending.t_end
    if ending.finding.cycle and attempt.is_default and not attempt.run.schedule.problem.domain.has_space:
        wanted = min(attempt.cycles * ending.finding.cycle, ending.t_end * _CHEAP / ending.run.cost)
        duration = max(_FEWEST_CYCLES * ending.finding.cycle, wanted, window.length)
    measured = measure_divergence(ending, grid, duration)
    if kind == "irregular":
        maxima = _recent_maxima(ending, window.begin, measured.means if measured else None)
    elif ending.finding.period and ending.finding.locking:
        maxima = cycle_maxima(window, ending.finding.period, ending.run.schedule.tolerance).heights
    else:
        maxima = _recent_maxima(ending, math.inf if kind in _STEADY else (window.begin + window.end) / 2)
    doubts = [_UNSETTLED] * (kind == "unsettled")
    if measured is None:
        return Visit(maxima=maxima, doubts=[*doubts, _UNMEASURED])
    doubts += [_UNPROVED] * (kind == "irregular" and measured.exponent < _SIGNIFICANT * measured.error)
    return Visit(maxima=maxima, lyapunov=measured.exponent, error=measured.error, doubts=doubts)


def _neutral(ending: Ending) -> Visit:
    """On a cycle, a torus or a moving wave that attracts, no neighbour stays as far away as one shifted in time."""
    finding, window = ending.finding, ending.window
    if finding.period and finding.speed is None:
        maxima = cycle_maxima(window, finding.period, ending.run.schedule.tolerance).heights
    else:
        maxima = _recent_maxima(ending, window.begin if finding.speed is None else math.inf)
    return Visit(maxima=maxima, lyapunov=0.0, error=0.0, doubts=[])


def _failed(request: SweepRequest, reason: str, pattern: Pattern | None = None) -> Visit:
    return Visit(pattern=pattern, maxima=[np.empty(0) for _ in request.problem().model.species], doubts=[reason])


def _measured(attempt: _Attempt, reached: LinearEstimates | None) -> Visit:
    if reached:
        return _at_rest(reached)
    # A forcing leaves no neighbour that is only shifted in time, unless the run has a frequency of its own.
    finding, forcing = attempt.ending.finding, attempt.run.schedule.problem.forcing
    is_driven = finding.locking or (forcing and forcing.long_run is LongRun.QUASI_PERIODIC)
    if is_driven or finding.type in (*_STEADY, "irregular", "unsettled"):
        return _with_measured_exponent(attempt)
    return _neutral(attempt.ending)


def visit(
    request: SweepRequest, value: float, handover: Handover | None, memory: float, work: Work, measured: bool = True
) -> tuple[Visit, Handover | None]:
    """Run from the `handover`, or afresh, and keep this much `memory` for the next run. A failure hands nothing over.

    Unless the run is `measured`, only its pattern is wanted. Chaos that the exponent does not bear out is run on.
    """
    try:
        attempt = _Attempt(request, value, handover, memory, work)
    except Refusal as refusal:
        work.check()
        return _failed(request, refusal.detail), None
    while True:
        attempt.settle()
        ending, too_rough = attempt.ending, attempt.grids.too_rough
        if stopped := ending.run.stopped:
            return _failed(request, stopped.detail, ending.pattern), None
        reached = _state_reached(ending, work)
        found = _measured(attempt, reached) if measured else Visit(maxima=[], doubts=[])
        if _UNPROVED not in found.doubts or not attempt.may_go_on:
            break
        attempt.for_chaos = 4 * ending.t_end
    found.pattern = ending.pattern
    found.doubts += [_TOO_SHARP] * (too_rough is not None and too_rough[1] >= ending.window.begin)
    state = reached.problem.model.by_species(reached.steady_state()) if reached and not reached.profile else None
    return found, None if request.afresh else handover_of(ending, state)

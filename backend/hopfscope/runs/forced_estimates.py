"""The scales of a forced run. It has no steady state, so they come from the equations frozen at one time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.work import Work
from hopfscope.models.forcing.forcing import LongRun
from hopfscope.models.forcing.unforced import frozen_model
from hopfscope.models.problem import Problem
from hopfscope.runs.estimates import LinearEstimates
from hopfscope.runs.forcing_period import forcing_period
from hopfscope.runs.scales import species_sizes
from hopfscope.spectrum.records import ModeRoots

_FEWEST_PERIODS, _MOST_PERIODS = 32, 1_024
"""By default a run lasts between these many periods of its forcing."""
_AFTER_THE_ONSET = 2.5
"""It lasts at least this many times as long as its steps and pulses, so that its last half is free of them."""
_FORCED = "The model is forced, so it has no steady state."


@dataclass(frozen=True)
class ForcedEstimates(LinearEstimates):
    """The `state` is that of the equations just before t = 0, and there is no `stability`."""

    frozen: tuple[LinearEstimates, ...] = ()
    """Those of the equations at that time, and last those in the long run."""

    @cached_property
    def ranked(self) -> list[ModeRoots]:
        return self.frozen[-1].ranked

    @property
    def finest_mode(self) -> int:
        return max(own.finest_mode for own in self.frozen)

    def longest_step(self, duration: float) -> float:
        return min(own.longest_step(duration) for own in self.frozen)

    @cached_property
    def natural_length(self) -> float:
        """Under a periodic forcing it is a whole number of periods."""
        period = forcing_period(self.problem)
        return period * math.ceil(self._time_to_settle() / period - 1e-6) if period else super().natural_length

    def _time_to_settle(self) -> float:
        forcing, final = self.problem.forcing, self.frozen[-1]
        assert forcing
        length = final._time_to_settle()
        if period := forcing_period(self.problem) or forcing.slowest_period:
            length = min(max(length, _FEWEST_PERIODS * period), _MOST_PERIODS * period)
            length = max(length if final.stability else _FEWEST_PERIODS * period, 8 * self.problem.delays.longest)
        return max(length + forcing.onset, _AFTER_THE_ONSET * forcing.onset)


def forced_estimates(
    problem: Problem, work: Work, estimate: Callable[[Problem, Work], LinearEstimates]
) -> ForcedEstimates:
    """Where the frozen equations have no steady state, each density starts at its scale, and any other species at 0."""
    forcing = problem.forcing
    assert forcing
    later = [2 * forcing.onset] if forcing.onset and forcing.long_run is not LongRun.DRIFTING else []
    frozen = tuple(estimate(replace(problem, model=frozen_model(problem.model, t)), work) for t in (0.0, *later))
    state, reason = frozen[0].state, f"{_FORCED} A start that asks for one gets that of the equations before t = 0."
    if state is None:
        state = np.where(problem.densities, species_sizes(problem, None), 0.0)
        state = (
            state
            if problem.equilibrium is None
            else np.where(np.isnan(problem.equilibrium), state, problem.equilibrium)
        )
        reason = f"{_FORCED} A start that asks for one gets {problem.model.state_text(state)}."
    return ForcedEstimates(problem, state, None, Refusal(reason), frozen[0].profile, frozen[-1].waves, frozen)

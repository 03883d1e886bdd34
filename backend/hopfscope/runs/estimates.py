"""What the linear analysis says about a run before it is made: its length, its finest mode, its longest step."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.choice import reference_grid_for
from hopfscope.discretisation.grid import Grid
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import evaluate
from hopfscope.expressions.keys import X
from hopfscope.models.laws import linear_laws
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import TINY
from hopfscope.runs.plane_waves import GrowingWaves, growing_waves
from hopfscope.runs.scales import species_sizes, time_scale
from hopfscope.spectrum.records import ModeRoots, StabilityResult
from hopfscope.spectrum.verdict import stability_at
from hopfscope.states.choice import choose_state, meant_state, steady_states

_WITHOUT_ROOTS = 100.0
"""The default length, in time scales of the model, where no root says anything."""
_WITH_A_DRIFT = 20.0
"""The least one with a drift between ends, which may carry a disturbance for far longer than any root lets it last."""
_DELAYS_IN_A_HABITAT = 80
"""With walls, a drift or a habitat in two dimensions it is at least this many delays, which is some twenty periods."""
_MOST_FOR_GROWTH = 10
"""Such a run is up to this many times as long, if a wave grows slowly."""
_FEWEST_PERIODS, _MOST_PERIODS = 12, 100
"""Fewer periods are too few to judge an oscillation by, and more cannot be told apart in a figure."""
_LONGEST = 1e9
"""The longest default length. A rate below its reciprocal is taken for 0."""
_MOST_FORCED_STEPS = 20_000
"""The bound that an unstable root puts on the step is relaxed where it would take more steps than this."""


def _rounded_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return float(f"{next(m for m in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if m * power >= 0.999 * value) * power:.2g}")


@dataclass(frozen=True)
class LinearEstimates:
    """The steady state and its stability. A run needs neither, and `obstacle` says why one of them is missing."""

    problem: Problem
    state: Floats | None
    stability: StabilityResult | None
    obstacle: Refusal | None
    profile: Callable[[Floats], Floats] | None = None
    """If the steady state is a profile, it gives values[species, place] at any x. The `state` then holds its means."""
    waves: GrowingWaves | None = None
    """What stands in for the `stability` in two dimensions, if the model has none and some wave grows."""

    def steady_state(self) -> Floats:
        if self.state is None:
            assert self.obstacle is not None
            remedy = "A run can also start without a steady state: give `initial` for every species."
            raise Refusal(f"{self.obstacle.detail} {remedy}", **self.obstacle.fields)
        return self.state

    def steady_values(self, grid: Grid) -> Floats:
        """values[species, place], with one place for all if the state is constant."""
        state = self.steady_state()
        return self.profile(grid.coordinates(self.problem.domain)[X]) if self.profile else state[:, None]

    @cached_property
    def levels(self) -> Floats:
        """The steady state, or the largest magnitudes in a profile."""
        if self.profile is None:
            return self.steady_state()
        return np.asarray(np.abs(self.steady_values(reference_grid_for(self.problem))).max(axis=1))

    @cached_property
    def sizes(self) -> Floats:
        return species_sizes(self.problem, None if self.state is None else self.levels)

    @cached_property
    def ranked(self) -> list[ModeRoots]:
        """The modes whose roots are listed, in descending order of their growth rates."""
        modes = self.stability.modes if self.stability else []
        return sorted((mode for mode in modes if mode.roots), key=lambda mode: -mode.roots[0].re)

    @property
    def unstable(self) -> list[ModeRoots]:
        """The modes that grow, the fastest first."""
        return [mode for mode in self.ranked if mode.unstable_roots]

    @property
    def finest_mode(self) -> int:
        """The highest mode that grows, or if they all do, the one that grows fastest."""
        if self.stability is None or self.stability.leading is None:
            return self.waves.finest_mode if self.waves else 0
        listed = self.unstable if self.stability.unstable_roots is not None else []
        return max([self.stability.leading.mode, *(mode.mode for mode in listed)])

    @property
    def conserved_species(self) -> NDArray[np.bool_]:
        """Which species take part in a conserved quantity."""
        return np.asarray(linear_laws(self.problem).weights(self.problem.values).any(axis=0))

    def longest_step(self, duration: float) -> float:
        """An implicit step much longer than 1/|λ| damps the growth of a perturbation that is still too small to see."""
        rates = [abs(complex(mode.roots[0])) for mode in self.unstable] + ([abs(self.waves.root)] if self.waves else [])
        return max(0.25 / max(rates), duration / _MOST_FORCED_STEPS) if rates and max(rates) > 0 else math.inf

    @cached_property
    def natural_length(self) -> float:
        """The default length of a run, which is a round number in the user's units."""
        unit = self.problem.model.units.time
        return _rounded_up(unit * self._time_to_settle()) / unit

    def _time_to_settle(self) -> float:
        """The time in which a perturbation of 1 % dies out, or grows and saturates, within bounds on the periods."""
        delay = self.problem.delays.longest
        if self.stability is None or self.stability.leading is None:
            is_open = self.problem.domain.dimension == 2 and not self.problem.model.is_reflecting
            length = max(
                _WITHOUT_ROOTS * time_scale(self.problem, self.state), (_DELAYS_IN_A_HABITAT if is_open else 20) * delay
            )
            to_grow = 30 / max(self.waves.root.real, TINY) if self.waves else 0.0
            return min(max(length, to_grow), _MOST_FOR_GROWTH * length)
        root = complex(self.stability.leading.root)
        length = (10 if root.real <= 0 else 30 if root.imag else 60) / max(abs(root.real), TINY)
        frequencies = [abs(root.imag), *(abs(mode.roots[0].im) for mode in self.unstable)]
        if frequency := next((f for f in frequencies if f > 0), 0):
            period = 2 * math.pi / frequency
            length = min(max(length, _FEWEST_PERIODS * period * (2 if root.real > 0 else 0.5)), _MOST_PERIODS * period)
        elif self.stability.verdict == "marginal":
            rate = float(np.median([abs(complex(other)) for mode in self.stability.modes for other in mode.roots]))
            length = 1e3 / rate if rate > 1 / _LONGEST else _WITHOUT_ROOTS * time_scale(self.problem, self.state)
        if self.profile and self.problem.model.has_advection:
            length = max(length, _WITH_A_DRIFT * time_scale(self.problem, self.state))
        return min(max(length, 8 * delay), _LONGEST)


def _state_of_the_reactions(problem: Problem, work: Work) -> Floats:
    """The usual choice, or else a state in which some species is absent: the walls may well bring that one in.

    Where the reactions leave a continuum, it is for the walls to choose, and only the empty state is no guess.
    """
    model, state = problem.model, meant_state(problem)
    if problem.equilibrium is not None:
        return choose_state(problem) if state is None else state
    if state is None:
        state = others[-1] if len(others := steady_states(problem, work)) else choose_state(problem)
    entries = [entry for row in jacobian(model.kinetics, model.state_keys) for entry in row]
    slopes = np.nan_to_num(np.reshape(evaluate(entries, model.bindings(state, problem.values)), (len(state), -1)))
    if not state.any() or np.linalg.matrix_rank(slopes) == len(state):
        return state
    if not model.kinetics_at(0 * state, problem.values).any():
        return np.zeros(len(state))
    raise Refusal("The reactions of this model have a continuum of constant states. Choose one with `equilibrium`.")


def _without_analysis(problem: Problem, work: Work) -> LinearEstimates:
    """Those for walls, a drift or a habitat in two dimensions. The state is a constant one of the reactions alone."""
    try:
        state = _state_of_the_reactions(problem, work) if problem.model.has_profiles else choose_state(problem)
    except Refusal as obstacle:
        work.check()
        return LinearEstimates(problem, None, None, obstacle)
    reason = "In two dimensions there is no analysis of a model with advection."
    if problem.model.has_profiles:
        reason = (
            "In two dimensions there is no analysis about a profile. Where a start asks for the steady state, it gets "
            f"the constant state {problem.model.state_text(state)} of the reactions alone."
        )
    return LinearEstimates(problem, state, None, Refusal(reason), waves=growing_waves(problem, state))


def linear_estimates(problem: Problem, work: Work) -> LinearEstimates:
    """Those about a constant state."""
    if problem.domain.dimension == 2 and not problem.model.is_reflecting:
        return _without_analysis(problem, work)
    state = None
    try:
        state = choose_state(problem)
        return LinearEstimates(problem, state, stability_at(problem, state, work.portion(0, 0)), None)
    except Refusal as obstacle:
        work.check()
        return LinearEstimates(problem, state, None, obstacle)

"""The period of a forcing and its jumps, all along the range of a parameter."""

from dataclasses import dataclass

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Range
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, evaluate, substitute, variables
from hopfscope.expressions.keys import Input, T
from hopfscope.expressions.timing import JUMPING_OPERATIONS, input_nodes, timed_nodes
from hopfscope.models.forcing.timetable import OSCILLATING_OPERATIONS
from hopfscope.models.forcing.unforced import silences
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem
from hopfscope.numerics.generic import GENERIC_FRACTION
from hopfscope.numerics.tolerances import COINCIDENT

_PLACES = (GENERIC_FRACTION, 0.087, 0.931)
"""What holds at these fractions of a range is taken to hold all over it."""
_INSTEAD = "Use `sweep` or `simulation`."


@dataclass(frozen=True)
class ForcingCycle:
    angle: float
    rate: Expr
    """The period is the time in which a phase with this rate turns through that angle."""
    jumps: Floats
    """The fractions of the period, inside it, at which the forcing or its slope jumps."""
    amplitudes: tuple[str, ...]
    """The parameters of which each silences the forcing when it is 0."""

    def period(self, named: dict[str, float]) -> float:
        return self.angle / abs(float(evaluate([self.rate], named)[0]))


def _jump_phases(problem: Problem, period: float) -> Floats:
    assert problem.forcing
    phases = problem.forcing.cycle_jumps / period
    return phases[(phases > COINCIDENT) & (phases < 1 - COINCIDENT)]


def _amplitudes(model: Model, names: list[str]) -> tuple[str, ...]:
    """Of those that silence the forcing, the ones that take least else with them. None may take a whole rate."""
    kept = {}
    for name in (name for name in names if silences(model, [name])):
        rates = substitute(model.rates, {name: ZERO})
        if ZERO not in rates:
            kept[name] = sum(isinstance(key, Input) for rate in rates for key in variables([rate]))
    return tuple(name for name, count in kept.items() if count == max(kept.values()))


def forcing_cycle(problem: Problem, vary: Range) -> ForcingCycle:
    """A forcing is refused unless it is periodic from t = 0 on, in the same way all over the range."""
    model, timed = problem.model, timed_nodes(problem.model.expressions)
    *places, low, high = (problem.changed({vary.name: float(vary.at(at))}) for at in (*_PLACES, 0, 1))
    periods = np.array([(not own.onset and own.period) or np.nan for own in (p.forcing for p in places) if own])
    if np.isnan(periods).any():
        raise Refusal(
            f"The diagram of a forced model needs a forcing with one period from t = 0, for all {vary.name}. {_INSTEAD}"
        )
    slopes = directional([node.args[-1] for node in timed if node.op in OSCILLATING_OPERATIONS], {T: ONE})
    slopes = [slope for slope in slopes if set(variables([slope])) <= set(model.parameters)]
    for rate in slopes:
        *inner, first, last = (float(evaluate([rate], place.named)[0]) for place in (*places, low, high))
        angles = periods * np.abs(inner)
        if 0 < first * last < np.inf and np.allclose(angles, angles[0], rtol=COINCIDENT, atol=0):
            break
    else:
        raise Refusal(
            f"The period of this forcing is not finite, or changes its kind, in the range of {vary.name}. "
            f"Keep its frequency above 0, and its frequencies in one ratio. {_INSTEAD}"
        )
    jumps, *others = map(_jump_phases, places, periods.tolist())
    stay = all(len(own) == len(jumps) and np.allclose(own, jumps, rtol=0, atol=COINCIDENT) for own in others)
    of_state = input_nodes(model.expressions)
    steps = [node for node in timed if node.op in JUMPING_OPERATIONS and node not in of_state]
    if steps and not (stay and set(variables(steps)) <= {T, *model.parameters}):
        raise Refusal(
            f"Forced cycles are not followed where a jump of the forcing moves with {vary.name} or with the place. "
            f"Write it as a steep tanh. {_INSTEAD}"
        )
    amplitudes = _amplitudes(model, [name for name in model.parameters if name not in variables([rate])])
    return ForcingCycle(float(angles[0]), rate, jumps if stay else np.zeros(0), amplitudes)

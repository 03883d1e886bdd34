"""A written history that jumps, as one with step(t) does at t = 0: its smooth pieces, and the echoes of its jumps."""

from collections.abc import Sequence

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.expressions.expression import Expr, constant, substitute, variables
from hopfscope.expressions.keys import T
from hopfscope.expressions.timing import JUMPING_OPERATIONS, timed_nodes
from hopfscope.models.forcing.timetable import Timetable
from hopfscope.models.problem import Problem

_SAMPLES = 4_097
_BRIDGE = 1e-13
"""A jump is bridged by an interval of twice this fraction of the history's length."""
_MOST_JUMPS = 64
"""Only the latest are kept apart. Any before them are left to the spacing of the nodes."""
_GRADES = 2.0 ** -np.arange(1, 17)
"""After a jump the nodes crowd like this, because the first polynomials have a low degree."""


def history_jumps(problem: Problem, expressions: Sequence[Expr], memory: float) -> list[float]:
    """The times just before the expressions jump at every place."""
    steps = [node for node in timed_nodes(expressions) if node.op in JUMPING_OPERATIONS]
    steps = substitute(steps, {name: constant(value) for name, value in problem.named.items()})
    if not (steps := [step for step in steps if variables([step]) == [T]]):
        return []
    timetable, gap = Timetable(steps, {}), _BRIDGE * memory
    jumps = timetable.landmarks_among(np.linspace(-memory, 0, _SAMPLES)).jumps
    jumps = jumps[(jumps > 1e3 * gap - memory) & (np.diff(jumps, append=0) > 1e3 * gap)]
    before, at_the_end = timetable.values(steps, np.array([-gap, 0.0]))[:, 0].T
    return [*(jumps[-_MOST_JUMPS:] - gap).tolist(), *[-gap] * bool((before != at_the_end).any())]


def smooth_pieces(jumps: Sequence[float], memory: float) -> list[tuple[float, float]]:
    """The first and the last time of each piece. After a jump at t = 0 there is none."""
    firsts = [-memory, *(jump + 2 * _BRIDGE * memory for jump in jumps)]
    return [(first, last) for first, last in zip(firsts, [*jumps, 0.0], strict=True) if first < last]


def graded_from_the_start(times: Floats) -> Floats:
    return np.union1d(times, times[0] + (times[1] - times[0]) * _GRADES)


def with_echoes(breakpoints: Sequence[float], jumps: Sequence[float]) -> list[float]:
    """The breakpoints of a run, with the times just before a delay reads a jump. Those replace any just after them."""
    if not jumps:
        return list(breakpoints)
    echoes = np.add.outer(breakpoints, [0.0, *jumps]).ravel()
    echoes = np.sort(echoes[echoes > 0])
    return list(echoes[np.diff(echoes, prepend=-np.inf) > 1e3 * _BRIDGE * echoes].tolist())

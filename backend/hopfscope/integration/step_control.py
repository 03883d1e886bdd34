"""The loop of time steps, with the choice of their length and their order."""

from enum import IntEnum
from typing import Any

import numpy as np

from hopfscope.core.compiling import compiled, compiled_template
from hopfscope.core.schema import Floats
from hopfscope.delays.history import MAX_ORDER, History, history_up_to
from hopfscope.integration.bdf import StepWorkspace, attempt_step, predict_node, weighted_distance
from hopfscope.numerics.tolerances import TINY

OVERFLOW = 1e100
"""A species beyond this size has blown up. Its cube can still be represented."""
_AIM = 0.35
"""A step aims at this fraction of the allowed error, so that few steps are rejected."""
_GROWTH = (10.0, 10.0, 4.0, 3.5, 2.5, 1.8, 1.3)
"""At order k the step may grow by the factor _GROWTH[k] every k + 1 steps, and the formula stays zero-stable."""
_STEADY = 0.05
"""A step does not change by less than this fraction, so that the factorised matrix stays in use."""
_LOWERING_GAIN = 1.15
"""A lower order is chosen only if it allows a step this many times as long."""
_STAGNATION, _AT_THE_LIMIT = 2.5, 0.1
"""An order is suspect if the one below has less than this many times its error, while its own is above the second."""
_MOST_SUSPICIONS, _FIRST_PROBATION, _LONGEST_PROBATION = 3, 50, 1_500
"""After this many suspicions in a row an order is barred for a number of steps that doubles with each relapse."""
_CLOCK_RESOLUTION = 1e-13
"""A step shorter than this fraction of the time would have only a few correct digits."""
_MOST_FORCED, _HARMLESS = 5_000, 1e-7
"""This many steps in a row may fail the error test, if each is off by at most this fraction of the largest species."""
_ATTEMPTS_PER_STEP = 2
"""The loop returns after this many attempts for each step that it was asked for, however they went."""
_MOST_FAILURES = 300
"""Each rejection shortens the step to 0.78 of it or less, so this many lead from any step to the shortest."""


class StepStatus(IntEnum):
    RUNNING = 0
    STALLED = 1
    """No step is short enough."""
    OVERFLOWED = 2


@compiled(allocates=False)
def _step_ratio(error: float, order: int) -> float:
    """The factor by which the step can change, if a formula of this order had this error."""
    return min((_AIM / (error + TINY)) ** (1 / (order + 1)), _GROWTH[order])


@compiled(allocates=False)
def _choose_order(history: History, work: StepWorkspace, error: float) -> float:
    """Change to a neighbouring order if that allows a longer step after the newest node, and return the step's ratio.

    High orders are unstable where cross-diffusion makes stiff eigenvalues complex. The step then sticks at the limit,
    and the differences of the nodes stop shrinking with their order. Such an order is barred for a while.
    """
    state = work.control[0]
    last, order, state.steps_at_order = state.last, state.order, 0
    best, highest = _step_ratio(error, order), state.barred - 1 if state.probation > 0 else MAX_ORDER
    for other in (order - 1, order + 1):
        if not (1 <= other <= highest and last > other and history.times[last - other - 1] >= state.origin):
            continue
        predict_node(history, other, work.weights, work.previous)
        its_error = weighted_distance(history.values[last], work.previous, work.error_weights) / (other + 1)
        ratio = _step_ratio(its_error, other)
        if other < order:
            is_suspect = order > 3 and its_error < _STAGNATION * error and error > _AT_THE_LIMIT
            state.suspicions = state.suspicions + 1 if is_suspect else 0
            if state.suspicions == _MOST_SUSPICIONS:
                state.next_probation = min(2 * state.next_probation + _FIRST_PROBATION, _LONGEST_PROBATION)
                state.order, state.barred, state.probation, state.suspicions = other, order, state.next_probation, 0
                return ratio
        if ratio > best * (_LOWERING_GAIN if other < order else 1.0):
            best, state.order = ratio, other
    return best


@compiled(allocates=False)
def _are_within(values: Floats, others: Floats, allowed: float) -> bool:
    for species in range(values.shape[0]):
        for i in range(values.shape[1]):
            if not abs(values[species, i] - others[species, i]) <= allowed:
                return False
    return True


@compiled(allocates=False)
def _may_be_forced(history: History, work: StepWorkspace, error: float) -> bool:
    """Whether the shortest step may be accepted although it fails the error test.

    No step is short enough to follow, to relative accuracy, a species that is just leaving 0. Such a step changes
    little beside the largest species, except in the first instant, when nothing has a size yet. And a delay replays a
    violent start at a time when the clock has few digits left for it; then the step is close to its predictor.
    """
    state, new, largest = work.control[0], history.values[-1], 0.0
    for peak in work.peaks:
        largest = max(largest, peak)
    opening = abs(history.times[-2]) < _MOST_FORCED * state.shortest
    changes_little = _are_within(new, history.values[-2], _HARMLESS * (OVERFLOW if opening else largest))
    predicted_well = error < np.inf and _are_within(new, work.predicted, _HARMLESS * largest)
    return state.forced <= _MOST_FORCED and (changes_little or predicted_well)


@compiled(allocates=False, inline=True)
def _reject(work: StepWorkspace, step: float, error: float) -> None:
    """Shorten the step, and after repeated failures shorten it more and lower the order."""
    state = work.control[0]
    state.rejected += 1
    state.diverged += error == np.inf
    state.failures += 1
    state.step = step * max(0.9 * _step_ratio(error, state.order), 0.25 if state.failures < 3 else 0.05)
    state.order, state.steps_at_order = max(1, state.order - (state.failures >= 2)), 0


@compiled(allocates=False, inline=True)
def _accept(history: History, work: StepWorkspace, step: float, error: float) -> None:
    """Keep the newest node. The step may grow, and the order change, only after order + 1 steps at one order."""
    state = work.control[0]
    state.last += 1
    state.matrix_age += 1
    state.probation -= 1
    state.steps_at_order += 1
    if state.steps_at_order > state.order:
        ratio = _choose_order(history, work, error)
    else:
        ratio = min(_step_ratio(error, state.order), 1.0)
    state.step, state.failures = step * (1.0 if 1 - _STEADY < ratio < 1 + _STEADY else max(ratio, 0.5)), 0


@compiled_template(allocates=False)
def take_time_steps(scheme: Any, store: History, work: StepWorkspace, until: float, end: int) -> int:
    """Add nodes to the `store` until the time `until` is reached exactly, or node `end` is made, or no step succeeds.

    The result is a `StepStatus`. The function may return sooner, and still be RUNNING, if many attempts are rejected.
    """
    state, times = work.control[0], store.times
    for _ in range(_ATTEMPTS_PER_STEP * (end - state.last)):
        t, new = times[state.last], state.last + 1
        if new > end or t >= until:
            break
        shortest = max(state.shortest, _CLOCK_RESOLUTION * abs(t))
        step = max(min(state.step, state.longest), shortest)
        times[new] = until if t + (1 + _STEADY) * step >= until else t + min(step, 0.5 * (until - t))
        if not t < times[new] < np.inf or state.failures > _MOST_FAILURES:
            return StepStatus.STALLED.value
        store.orders[new], history = state.order, history_up_to(store, new)
        error = attempt_step(scheme, history, work)
        if error == np.inf and state.matrix_age > 0:
            state.stale = True
        elif error > 1 and step > shortest:
            _reject(work, times[new] - t, error)
        else:
            state.forced = state.forced + 1 if error > 1 else 0
            if error > 1 and not _may_be_forced(history, work, error):
                return StepStatus.STALLED.value
            _accept(history, work, times[new] - t, error)
            for species in range(len(work.peaks)):
                work.peaks[species] = max(work.peaks[species], work.sizes[species])
                if work.peaks[species] > OVERFLOW:
                    return StepStatus.OVERFLOWED.value
    return StepStatus.RUNNING.value

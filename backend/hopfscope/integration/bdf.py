"""One step of a backward differentiation formula with variable coefficients, of order 1 to 6.

A step of order k asks that the polynomial through the new node and the k before it satisfy the equations at the new
node, which gives u − base = γ·f(u). The same polynomials are the dense output and the history, so the nodes are the
whole state of the method, and a delay may be shorter than the step. The error is estimated from the distance to the
predictor, which is the polynomial through the k + 1 nodes before.

With a mass matrix the formula is E·(u − base) = γ·f(u), so an instant species meets its equation at every node.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled, compiled_template
from hopfscope.core.schema import Floats
from hopfscope.delays.history import HISTORY_ROUNDING, History, combine_nodes, lagrange_weights
from hopfscope.discretisation.method_of_lines import (
    ErrorScales,
    evaluate_rates,
    factorise_jacobian,
    set_error_weights,
    solve_linear,
)
from hopfscope.numerics.limiter import Positivity, limit_losses

STEP_CONTROL = np.dtype(
    [
        ("tolerance", "f8"),
        ("negligible", "f8"),  # the smallest value that is followed to relative accuracy
        ("least_error", "f8"),  # an absolute error that is allowed in any case
        ("longest", "f8"),
        ("shortest", "f8"),
        ("origin", "f8"),  # the last breakpoint, across which no formula reaches back
        ("step", "f8"),
        ("activity", "f8"),  # the recent change of the solution, relative to its size
        ("gamma", "f8"),  # the γ of the factorised matrix
        ("last", "i8"),  # the newest accepted node
        ("order", "i8"),
        ("steps_at_order", "i8"),
        ("suspicions", "i8"),  # consecutive signs that the order is at its limit of stability
        ("barred", "i8"),  # an order that was at that limit, and is not used for `probation` more steps
        ("probation", "i8"),
        ("next_probation", "i8"),
        ("matrix_age", "i8"),  # the steps since the matrix was factorised
        ("forced", "i8"),  # consecutive steps that were accepted only because they could be no shorter
        ("failures", "i8"),  # consecutive attempts that were rejected
        ("rejected", "i8"),
        ("diverged", "i8"),  # failures of Newton's iteration with a fresh matrix
        ("stale", "?"),  # whether the next attempt must factorise the matrix anew
    ],
    align=True,
)

_NEWTON_ITERATIONS = 6
_NEWTON_ERROR = 0.05
"""Newton's iteration may leave this fraction of the error that the step is allowed."""
_SLOW, _DIVERGING = 0.15, 0.8
"""Above the first rate of convergence the next step gets a new matrix, and above the second the step is given up."""
_MATRIX_DRIFT, _MATRIX_AGE = 0.12, 20
"""A factorisation is reused until γ has changed by this fraction, or for this many steps."""
_ACTIVITY_STEPS, _ACTIVITY_MEMORY = 10.0, 0.9
"""The activity is the change over this many steps. It fades by this factor in a step, to outlast a turning point."""
_UNDERFLOW = 1e-9
"""A value below this fraction of the negligible one is set to 0, which it would soon reach with ever fewer digits."""
_INSTANT_ROUNDING = 1e-11
"""An instant species is known only to this fraction of the largest species, whose terms its equation balances."""
_SIGN_OF_A_JUMP = 2
"""After so many rejections in a row an instant species is taken to jump, and is left out of the error of the step."""


class StepWorkspace(NamedTuple):
    """What a step works on besides the history. The first five arrays are indexed [species, cell]."""

    predicted: Floats
    base: Floats
    rates: Floats
    previous: Floats
    error_weights: Floats
    sizes: Floats
    """The size of each species in the present step."""
    peaks: Floats
    """The largest magnitude that each species has had."""
    weights: Floats
    """The weights of the nodes in a polynomial."""
    mass: Floats
    """The diagonal of the mass matrix, with 0 for an instant species."""
    control: NDArray[Any]
    """A single record of the type `STEP_CONTROL`."""


@compiled(allocates=False)
def weighted_distance(a: Floats, b: Floats, error_weights: Floats) -> float:
    """The largest difference in units of the allowed error. It is infinite if any difference is undefined."""
    largest = 0.0
    for species in range(a.shape[0]):
        for i in range(a.shape[1]):
            difference = abs(a[species, i] - b[species, i]) * error_weights[species, i]
            if not difference <= largest:
                largest = difference if difference > largest else np.inf
    return largest


@compiled(allocates=False)
def predict_node(history: History, degree: int, weights: Floats, out: Floats) -> None:
    """Set `out` to the polynomial through the `degree + 1` nodes before the newest, at the time of the newest."""
    new = len(history.times) - 1
    lagrange_weights(history.times, new - 1 - degree, degree, history.times[new], weights)
    for species in range(out.shape[0]):
        combine_nodes(history.values, new - 1 - degree, degree, weights, species, out[species])
        limit_losses(
            out[species], history.values[new - 1, species], history.positivity[species], history.neighbourhoods
        )


@compiled(allocates=False)
def _formula(history: History, order: int, weights: Floats, base: Floats) -> float:
    """Set `base` and return γ, such that the step's polynomial has the slope (u − base)/γ at the newest node."""
    times, new = history.times, len(history.times) - 1
    first, total = new - order, 0.0
    lagrange_weights(times, first, order - 1, times[new], weights)
    for m in range(order):
        total += 1 / (times[new] - times[first + m])
    for m in range(order):
        weights[m] /= total * (times[new] - times[first + m])
    for species in range(base.shape[0]):
        combine_nodes(history.values, first, order - 1, weights, species, base[species])
    return 1 / total


@compiled(allocates=False)
def _measure_change(history: History, peaks: Floats, negligible: float, sizes: Floats) -> float:
    """Set the size of each species at the newest node, and return the largest relative change from the node before.

    A species that may change sign counts as large as it has ever been, since it passes through 0.
    """
    new, old, change = history.values[-1], history.values[-2], 0.0
    for species in range(len(sizes)):
        size = peaks[species] if history.positivity[species] == Positivity.SIGNED else 0.0
        largest = 0.0
        for i in range(new.shape[1]):
            size = max(size, max(abs(new[species, i]), abs(old[species, i])))
            largest = max(largest, abs(new[species, i] - old[species, i]))
        sizes[species] = size
        change = max(change, largest / (size + negligible / HISTORY_ROUNDING))
    return change


@compiled(allocates=False)
def _allow_for_instants(work: StepWorkspace) -> bool:
    """Allow each instant species the rounding errors that no shorter step would remove, and say if there is one."""
    largest, found = 0.0, False
    for size in work.sizes:
        largest = max(largest, size)
    for species in range(len(work.mass)):
        found |= work.mass[species] == 0
        for i in range(0 if work.mass[species] else work.error_weights.shape[1]):
            work.error_weights[species, i] = 1 / (1 / work.error_weights[species, i] + _INSTANT_ROUNDING * largest)
    return found


@compiled(allocates=False)
def _excuse_instants(new: Floats, work: StepWorkspace) -> None:
    for species in range(len(work.mass)):
        for i in range(0 if work.mass[species] else new.shape[1]):
            work.predicted[species, i] = new[species, i]


@compiled_template(allocates=False, inline=True)
def _newton_step(scheme: Any, history: History, gamma: float, work: StepWorkspace) -> bool:
    """Correct the newest node, and say whether the linear solve succeeded.

    The node's former values go to `previous`, and the correction overwrites the rates.
    """
    new, correction, underflow = history.values[-1], work.rates, _UNDERFLOW * work.control[0].negligible
    for species in range(new.shape[0]):
        for i in range(new.shape[1]):
            value = work.previous[species, i] = new[species, i]
            correction[species, i] = (
                work.mass[species] * (work.base[species, i] - value) + gamma * work.rates[species, i]
            )
    if not solve_linear(scheme, correction, work.error_weights):
        return False
    for species in range(new.shape[0]):
        for i in range(new.shape[1]):
            value = work.previous[species, i] + correction[species, i]
            new[species, i] = 0.0 if abs(value) < underflow else value
        limit_losses(new[species], history.values[-2, species], history.positivity[species], history.neighbourhoods)
    return True


@compiled_template(allocates=False)
def attempt_step(scheme: Any, history: History, work: StepWorkspace) -> float:
    """Solve for the newest node, whose time is set. Return its error in units of the allowed one, ∞ if Newton fails."""
    state, new = work.control[0], history.values[-1]
    # Right after a breakpoint there is one node only, and the predictor is that node.
    degree = state.order if history.times[-2] > state.origin else 0
    predict_node(history, degree, work.weights, work.predicted)
    gamma = _formula(history, state.order, work.weights, work.base)
    for species in range(new.shape[0]):
        for i in range(new.shape[1]):
            new[species, i] = work.predicted[species, i]
    state.stale |= abs(gamma - state.gamma) > _MATRIX_DRIFT * gamma or state.matrix_age >= _MATRIX_AGE
    moved, has_instants = 0.0, False
    for iteration in range(_NEWTON_ITERATIONS):
        evaluate_rates(scheme, history, iteration > 0, work.rates)
        if state.stale:
            factorise_jacobian(scheme, gamma)
            state.gamma, state.matrix_age, state.stale = gamma, 0, False
        if not _newton_step(scheme, history, gamma, work):
            break
        if iteration == 0:
            change = _measure_change(history, work.peaks, state.negligible, work.sizes)
            activity = max(state.activity, _ACTIVITY_STEPS * change)
            set_error_weights(scheme, history, ErrorScales(state.tolerance, activity, work.sizes), work.error_weights)
            for species in range(new.shape[0] if state.least_error > 0 else 0):
                for i in range(new.shape[1]):
                    work.error_weights[species, i] = min(work.error_weights[species, i], 1 / state.least_error)
            has_instants = _allow_for_instants(work)
        before, moved = moved, weighted_distance(new, work.previous, work.error_weights)
        if moved == np.inf:
            break
        # Extrapolation amplifies what the iteration leaves in the stiff modes, so one iteration is never enough.
        if iteration == 0:
            continue
        # The error that is left is about moved·ρ/(1 − ρ), at the rate of convergence ρ = moved/before.
        if moved <= _NEWTON_ERROR or moved * moved <= _NEWTON_ERROR * (before - moved):
            state.stale = iteration > 1 or moved > max(_SLOW * before, _NEWTON_ERROR)
            if state.failures >= _SIGN_OF_A_JUMP:
                _excuse_instants(new, work)
            error = weighted_distance(new, work.predicted, work.error_weights) / (degree + 1)
            if error <= 1:
                state.activity = min(1.0, _ACTIVITY_MEMORY * activity)
            return error
        # An instant species answers in full, and one iteration late, to the averages that the matrix leaves out.
        if moved > _DIVERGING * before and not (has_instants and iteration == 1):
            break
    return np.inf

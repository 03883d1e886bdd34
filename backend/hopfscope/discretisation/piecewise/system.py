"""The equations of an orbit on a branch by collocation, and their Jacobian.

For the values y, the frequency ω = 2π/T and the parameter, they are

    E·y′/T − F(y at each delay) + Σ_l σ_l·source_l = 0      at each node, where ′ is by the phase,
    ⟨y − guess, guess′⟩ = 0,                                which fixes the phase,
    ⟨state − guess, direction⟩ = 0,                         which picks the point on the branch,
    the mean over time of each conserved quantity = its amount.

A forcing fixes the phase itself. The second equation then says that the period is a whole number of the forcing's.

Each conservation law makes one of the first equations redundant. Its unfolding parameter σ_l restores the count of
unknowns, and is zero at a solution.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.discretisation.discretisation import ApproximateInverse, BorderedSystem, DiscreteSolution, is_drifting
from hopfscope.discretisation.family import FORWARD_STEP
from hopfscope.discretisation.piecewise.forced import periods_in, with_time
from hopfscope.discretisation.piecewise.linear import LinearCollocation
from hopfscope.discretisation.piecewise.past import past_of
from hopfscope.discretisation.piecewise.solvers import BorderedEquation, PeriodicSolver
from hopfscope.discretisation.piecewise.vector import PiecewiseVector
from hopfscope.discretisation.semi_discretisation import SemiDiscretisation

_ENOUGH = 1e-6
"""A linear solver this accurate keeps Newton's method as fast as an exact one."""
_WORTH_KEEPING = 12
"""With more unknowns than this at each time, the factors of an earlier iterate are kept as a preconditioner."""


@dataclass
class _Inverse(ApproximateInverse):
    solver: PeriodicSolver
    dense: Integers
    is_exact: bool

    def __call__(self, vector: Floats) -> Floats:
        return self.solver(vector)


class OrbitCollocation(BorderedSystem[PiecewiseVector]):
    """The unknowns are the values, log ω, the fraction, and the σ_l. `equation` is the Jacobian at `state`."""

    def __init__(
        self, semi: SemiDiscretisation[Any], state: PiecewiseVector, guess: PiecewiseVector, direction: DiscreteSolution
    ) -> None:
        self._state, mesh, values, period = state, state.mesh, state.values, 2 * np.pi / state.frequency
        step = semi.family.difference_step(state.fraction)
        here, beside = (semi.equations(state.space, state.fraction + shift) for shift in (0.0, step))

        def past(delays: Delays, period: float, shift: float = 0.0) -> Floats:
            return with_time(semi.family, state, past_of(mesh, values, delays, period), mesh.phases, shift)

        self._field = field = here.field(past(here.delays, period))
        self._sources, self.size, self.arclength_row = here.sources, values.size, values.size + 1
        borders = 2 + len(here.sources)
        columns, rows = np.empty((2, borders, *values.shape))
        corner, offsets = np.zeros((borders, borders)), np.empty(borders)

        columns[0] = here.mass.reshape(values.shape[1:]) / period * state.velocity
        imbalance = columns[0] - field.rates
        columns[1] = (field.rates - beside.field(past(beside.delays, period, step)).rates) / step
        if len(here.delays.lengths) > 1:
            sooner = past(here.delays, period * math.exp(-FORWARD_STEP))
            columns[0] += (field.rates - here.field(sooner).rates) / FORWARD_STEP

        velocity, moved = guess.holding(guess.velocity), state - guess
        rows[0] = 0 if semi.family.forcing else velocity.weighted / velocity.norm
        rows[1] = state.holding(state.values_of(direction)).weighted
        corner[1, :2] = direction.log_frequency, direction.fraction
        offsets[:2] = rows[:2].reshape(2, -1) @ moved.values.ravel()
        offsets[1] += direction.log_frequency * moved.log_frequency + direction.fraction * moved.fraction
        if semi.family.forcing:
            own, next_one = (semi.family.forcing_period(state.fraction + shift) for shift in (0.0, step))
            corner[0, :2] = 1, math.log(abs(next_one / own)) / step
            offsets[0] = math.log(periods_in(semi.family, state) * own / period)
        if len(here.sources):
            columns[2:] = here.sources.reshape(-1, 1, *values.shape[1:])
            gradients = here.excess_gradients(values) * mesh.durations[:, None, None]
            rows[2:], offsets[2:] = (
                gradients.swapaxes(0, 1).reshape(rows[2:].shape),
                mesh.durations @ here.excess(values),
            )
            corner[2:, 1] = (mesh.durations @ beside.excess(values) - offsets[2:]) / step

        self.residual = np.concatenate([imbalance.ravel(), offsets])
        jacobians = field.jacobians()
        total = self.residual.sum() + columns.sum() + sum(matrix.sum() for matrix in jacobians.matrices)
        self.is_finite = math.isfinite(total)
        collocation = LinearCollocation(mesh, period, jacobians, here.mass)
        self.equation = BorderedEquation(collocation, columns.reshape(borders, -1), rows.reshape(borders, -1), corner)

    def apply(self, vector: Floats) -> Floats:
        return self.equation.apply(vector)

    def approximate_inverse(self, dense_size: int) -> ApproximateInverse:
        collocation = self.equation.collocation
        is_renewed = collocation.has_delay or collocation.size <= _WORTH_KEEPING
        return _Inverse(self.equation.solver(_ENOUGH), np.arange(len(self.residual)), is_renewed)

    def as_solution(self, vector: Floats) -> PiecewiseVector:
        state, (log_frequency, fraction) = self._state, vector[self.size : self.size + 2].tolist()
        values = vector[: self.size].reshape(state.values.shape)
        return type(state)(state.space, state.mesh, values, log_frequency, fraction)

    def breaks_conservation(self, update: Floats) -> bool:
        if not len(self._sources):
            return False
        source = np.abs(update[self.arclength_row + 1 :] @ self._sources).max()
        rate = max(np.abs(self._field.reactions()).max(), self._state.frequency)
        return is_drifting(source, rate, self._state.amplitude)

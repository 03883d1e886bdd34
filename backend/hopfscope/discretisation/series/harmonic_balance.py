"""The equations of a point on a branch by harmonic balance, and their Jacobian.

For the coefficients c, the frequency ω and the parameter, they are

    imω·c[m, j] − (coefficient m, j of the rates) + Σ_l σ_l·law_l = 0,
    ⟨w − guess, ∂guess/∂θ⟩ = 0,                               which fixes the phase of an orbit,
    ⟨state − guess, direction⟩ = 0,                           which picks the point on the branch,
    law_l · (mean of u over space and time) = amount_l        for each conserved quantity.

Each conservation law makes one of the first equations redundant. Its unfolding parameter σ_l restores the count of
unknowns, and is zero at a solution. An instant species has no term imω. On a ring the
speed of the frame is an unknown like ω, with a like condition.
"""

from dataclasses import replace

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.discretisation.discretisation import BorderedSystem, is_drifting
from hopfscope.discretisation.family import FORWARD_STEP, ModelFamily
from hopfscope.discretisation.series.basis import fourier_coefficients, in_time
from hopfscope.discretisation.series.fields import SeriesFields
from hopfscope.discretisation.series.preconditioner import SeriesPreconditioner
from hopfscope.discretisation.series.vector import SeriesT, SeriesVector


class HarmonicBalance(BorderedSystem[SeriesT]):
    """The Jacobian at `state` is [[core, columns], [rows]], where only the core is too large to be formed.

    The unknowns are the packed coefficients, the `free_numbers` such as log ω, the fraction, and the σ_l.
    """

    def __init__(self, family: ModelFamily, state: SeriesT, guess: SeriesT, direction: SeriesT) -> None:
        self._family, self._state, self._basis = family, state, state.basis
        self._fields = SeriesFields(family, state)
        self._laws, self._numbers = self._fields.member.laws, [*state.free_numbers, "fraction"]
        conditions = [*(phase.unit() for phase in guess.phase_directions()), direction]
        self.size = size = state.species * state.basis.size
        self.arclength_row = size + len(conditions) - 1

        imbalance = self._imbalance(self._fields)
        offsets = [condition.dot(state - guess) for condition in conditions]
        self.residual = np.concatenate([imbalance[:size], offsets, imbalance[size:]])
        slopes = self._difference_quotients(imbalance)
        self._columns = np.column_stack([slopes[:size], *(self._uniform(law) for law in self._laws)])
        self._rows = np.zeros((self._columns.shape[1], len(self.residual)))
        self._rows[: len(conditions), : self.arclength_row + 1] = [self._functional(one) for one in conditions]
        if len(self._laws):
            self._rows[len(conditions) :, : self.arclength_row + 1] = np.hstack([self._gradients(), slopes[size:]])
        self.is_finite = bool(np.isfinite(self.residual).all() and np.isfinite(self._columns).all())

    def apply(self, vector: Floats) -> Floats:
        perturbation = self._basis.unpack(vector[: self.size])
        core = self._balance(perturbation, self._fields.change(perturbation), self._state.harmonic_roots)
        return np.concatenate([core + self._columns @ vector[self.size :], self._rows @ vector])

    def approximate_inverse(self, dense_size: int) -> SeriesPreconditioner:
        return SeriesPreconditioner(self._fields, self._columns, self._rows, dense_size)

    def as_solution(self, vector: Floats) -> SeriesT:
        numbers = dict(zip(self._numbers, vector[self.size :].tolist(), strict=False))
        return type(self._state)(self._basis, self._basis.unpack(vector[: self.size]), **numbers)

    def breaks_conservation(self, update: Floats) -> bool:
        if not len(self._laws):
            return False
        source = np.abs(update[self.arclength_row + 1 :] @ self._laws).max()
        rate = max(np.abs(partial.values).max() for partial in self._fields.partials[-1])
        return is_drifting(source, rate, self._state.amplitude)

    def _balance(self, coefficients: Complexes, rates: Floats, roots: Complexes) -> Floats:
        derivative = self._fields.mass[:, None, None] * roots[:, None] * coefficients
        return self._basis.pack(derivative - fourier_coefficients(rates, self._basis.harmonics))

    def _imbalance(self, fields: SeriesFields) -> Floats:
        """The residuals of the first and of the last group of equations."""
        balance = self._balance(fields.state.coefficients, fields.rates, fields.state.harmonic_roots)
        if not len(self._laws):
            return balance
        means = self._family.transform.values(self._on_grid()).mean(axis=(1, 2))
        return np.concatenate([balance, fields.member.laws @ means - fields.member.amounts])

    def _difference_quotients(self, imbalance: Floats) -> Floats:
        """The derivatives of those residuals by the free numbers and by the fraction, as columns."""
        state, step = self._state, self._family.difference_step(self._state.fraction)
        steps = dict.fromkeys(self._numbers, FORWARD_STEP) | {"fraction": step}
        moved = [(replace(state, **{name: getattr(state, name) + h}), h) for name, h in steps.items()]
        return np.array([(self._imbalance(SeriesFields(self._family, near)) - imbalance) / h for near, h in moved]).T

    def _on_grid(self) -> Floats:
        return self._basis.on_grid(in_time(self._state.coefficients, self._basis.mesh))

    def _gradients(self) -> Floats:
        """The derivatives of the conserved amounts by the coefficients, as rows."""
        slopes = self._basis.projected(self._family.transform.slopes(self._on_grid()))
        weighted = fourier_coefficients(slopes, self._basis.harmonics) * self._basis.weights
        return np.array([self._basis.pack(law[:, None, None] * weighted) for law in self._laws])

    def _uniform(self, values: Floats) -> Floats:
        coefficients = np.zeros_like(self._state.coefficients)
        coefficients[:, 0, 0] = values
        return self._basis.pack(coefficients)

    def _functional(self, condition: SeriesVector) -> Floats:
        """The row that takes a vector of unknowns to its inner product with `condition`."""
        weighted = condition.in_basis(self._basis).coefficients * self._basis.weights / self._state.species
        return np.concatenate([self._basis.pack(weighted), [getattr(condition, name) for name in self._numbers]])

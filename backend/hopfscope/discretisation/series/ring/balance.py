"""Harmonic balance on a ring, whose preconditioner knows that fine modes drift."""

import numpy as np

from hopfscope.core.schema import Complexes
from hopfscope.discretisation.series.fields import SeriesFields
from hopfscope.discretisation.series.harmonic_balance import HarmonicBalance
from hopfscope.discretisation.series.preconditioner import SeriesPreconditioner
from hopfscope.discretisation.series.ring.vector import RingVector
from hopfscope.roots.assembly import assemble_with

_DENSE_IF_STEADY = 600
"""The roots of a wave cost far more than the factors of its Jacobian, so that is inverted whole up to this size."""


class DriftPreconditioner(SeriesPreconditioner):
    """Outside the dense block it inverts Δ of the averaged coefficients on each of the two waves e^(±ijξ)."""

    def _prepare_rest(self, fields: SeriesFields, low: np.ndarray) -> None:
        state, modes = fields.state, fields.state.basis.modes
        slopes = 1j * fields.member.problem.domain.wavenumber(modes)
        matrices = np.zeros((len(modes), len(fields.member.delays.lengths), state.species, state.species), complex)
        for row, key, values in fields.partials[-1]:
            if key.channel < state.species:
                matrices[:, key.delay, row, key.channel] += values.mean() * slopes**key.order
        roots = state.harmonic_roots[:, None] - 1j * state.turning * modes
        blocks = assemble_with(matrices, fields.member.delays.transforms(roots), roots, fields.mass)
        self._inverses = self._inverted(blocks, low)

    def _on_rest(self, terms: Complexes) -> Complexes:
        """The sum a·cos + b·sin is (a − ib)/2 times the one wave, plus (a + ib)/2 times the other."""
        waves, cosines, sines = terms.copy(), terms[..., 1::2], terms[..., 2::2]
        waves[..., 1::2], waves[..., 2::2] = (cosines - 1j * sines) / 2, (cosines + 1j * sines) / 2
        result = super()._on_rest(waves)
        one, other = result[..., 1::2], result[..., 2::2]
        result[..., 1::2], result[..., 2::2] = one + other, 1j * (one - other)
        return result


class RingBalance(HarmonicBalance[RingVector]):
    def approximate_inverse(self, dense_size: int) -> SeriesPreconditioner:
        if self._state.basis.even:
            return super().approximate_inverse(dense_size)
        dense_size = dense_size if self._state.is_periodic else max(dense_size, _DENSE_IF_STEADY)
        return DriftPreconditioner(self._fields, self._columns, self._rows, dense_size)

"""An approximate inverse of the Jacobian of harmonic balance, which remains good far from the constant state.

The low modes and harmonics, where the varying coefficients matter, get the exact dense Jacobian with its border. On the
rest, diffusion and the time derivative dominate, and each term (m, j) gets the small block Δ_j(imω) of the averaged
coefficients. A small problem has no such rest, and the inverse is then exact.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg import lapack

from hopfscope.core.schema import Complexes, Floats
from hopfscope.discretisation.discretisation import ApproximateInverse
from hopfscope.discretisation.series.basis import Basis
from hopfscope.discretisation.series.fields import SeriesFields
from hopfscope.roots.assembly import assemble_with


class SeriesPreconditioner(ApproximateInverse):
    """The Jacobian is [[core, columns], [rows]], and its core is the linearisation of `fields`."""

    def __init__(self, fields: SeriesFields, columns: Floats, rows: Floats, dense_size: int) -> None:
        self._basis, self._size = fields.state.basis, len(columns)
        self.is_exact = self._size <= dense_size
        low = self._basis.active if self.is_exact else _lowest(self._basis, dense_size / self._size)
        core = np.flatnonzero(self._basis.pack(np.broadcast_to(low * (1 + 1j), fields.state.coefficients.shape)))
        self.dense = np.concatenate([core, self._size + np.arange(len(rows))])
        matrix = np.empty((len(self.dense), len(self.dense)), order="F")
        matrix[: len(core), : len(core)] = _dense_core(fields, low)
        matrix[: len(core), len(core) :] = columns[core]
        matrix[len(core) :] = rows[:, self.dense]
        # One species may be far faster or slower than another.
        self._row_scales = 1 / np.abs(matrix).max(axis=1)
        matrix *= self._row_scales[:, None]
        self._factors, self._pivots, _ = lapack.dgetrf(matrix, overwrite_a=True)
        if not self.is_exact:
            self._prepare_rest(fields, low)

    def __call__(self, vector: Floats) -> Floats:
        result = np.empty_like(vector)
        if not self.is_exact:
            result[: self._size] = self._basis.pack(self._on_rest(self._basis.unpack(vector[: self._size])))
        result[self.dense] = lapack.dgetrs(self._factors, self._pivots, vector[self.dense] * self._row_scales)[0]
        return result

    def _prepare_rest(self, fields: SeriesFields, low: NDArray[np.bool_]) -> None:
        """Invert each Δ_j(imω), without the nonlocal terms, which fade in the high modes."""
        state, species = fields.state, fields.state.species
        matrices = np.zeros((len(state.basis.modes), fields.delay_factors.shape[1], species, species))
        for row, key, values in fields.partials[-1]:
            if key.channel < species and 1 not in key.orders:
                matrices[:, key.delay, row, key.channel] += values.mean() * fields.derivative_factors[key.orders]
        blocks = assemble_with(matrices, fields.delay_factors[:, None], state.harmonic_roots[:, None], fields.mass)
        self._inverses = self._inverted(blocks, low)

    @staticmethod
    def _inverted(blocks: Complexes, low: NDArray[np.bool_]) -> Complexes:
        """The inverses of blocks[m, j], as [row, column, m, j]."""
        # A species that neither diffuses nor, on average, acts on itself can leave a steady block singular.
        blocks[low | (np.linalg.det(blocks) == 0)] = np.eye(blocks.shape[-1])
        return np.ascontiguousarray(np.linalg.inv(blocks).transpose(2, 3, 0, 1))

    def _on_rest(self, terms: Complexes) -> Complexes:
        return np.asarray((self._inverses * terms).sum(axis=1))


def _lowest(basis: Basis, fraction: float) -> NDArray[np.bool_]:
    """The terms inside the ellipse about (0, 0) that holds this fraction of them."""
    radius = np.hypot(np.arange(basis.harmonics + 1)[:, None] / max(basis.harmonics, 1), basis.fineness)
    return basis.active & (radius <= np.quantile(radius, fraction))


def _dense_core(fields: SeriesFields, low: NDArray[np.bool_]) -> Floats:
    """The Jacobian between the `low` terms, which is Hill's matrix in real form.

    Harmonic m of A(t)·y(t − τ) is Σ_n Â[m − n]·T(inω)·c[n], over positive and negative n, where T is the transform of
    the delay.
    """
    state = fields.state
    species, m, j = np.nonzero(np.broadcast_to(low, state.coefficients.shape))
    count = int(j.max()) + 1
    matrices, delays = fields.jacobians(state.basis.modes[:count])
    if not state.is_periodic:
        return -sum(matrices, np.zeros(1))[0]

    times, width = matrices[0].shape[:2]
    unknown = species * count + j
    entry = unknown[:, None] * width + unknown[None, :]
    differences = (m[:, None] - m[None, :]) % times * width**2 + entry
    sums = (m[:, None] + m[None, :]) % times * width**2 + entry
    direct = np.diag(fields.mass[species] * state.harmonic_roots[m])
    conjugate = np.zeros_like(direct)
    for matrix, factors in zip(matrices, delays.transforms(state.harmonic_roots[m]).T, strict=True):
        harmonics = fft.fft(matrix, axis=0, norm="forward")
        direct -= harmonics.take(differences) * factors
        conjugate -= harmonics.take(sums) * (factors.conj() * (m > 0))
    rows = np.hstack([direct + conjugate, 1j * (direct - conjugate)[:, m > 0]])
    return np.vstack([rows.real, rows.imag[m > 0]])

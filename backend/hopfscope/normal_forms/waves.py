"""Perturbations e^(λt) Σ_m c_m φ_m(x) of constant states, and how the equations act on them.

The perturbation u of the species and the averages w obey E·(u, w)′ + (I − E)·(u, w) = L(u, w) + f, where E keeps the
species and drops the averages, L is the linear part and f is a forcing. So the characteristic matrix is bordered by
one algebraic row for each average: Δ(λ) = λE + (I − E) − Σ_j M_j·T_j(λ). Without a kernel it acts on each mode alone.
The row of an instant species has neither λ nor 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.domains.domain import Domain
from hopfscope.models.laws import Laws
from hopfscope.models.model import Model
from hopfscope.normal_forms.taylor import Slopes, taylor_of
from hopfscope.numerics.dense import null_vectors, row_sizes
from hopfscope.numerics.tolerances import ROUNDING
from hopfscope.roots.assembly import assemble_with

_SLOWEST_ROW = 1e-6
"""The least size of a row of Δ. A row of a single term that is zero but for rounding must not be scaled up to 1."""


class Wave(NamedTuple):
    """rate[point] is λ, modes[term, point] stand for the φ_m, and values[channel, term, point] are the c_m.

    What integer stands for a mode is up to the kind of `Waves`, except that the constant is always 0.
    """

    rate: Complexes
    modes: Integers
    values: Complexes


class Readings(Wave):
    """A perturbation that is no pure exponential in time, with values[input, term, point] as the inputs read it."""


class Eigenfunction(NamedTuple):
    """A wave q with Δq = 0 and |q| = 1 over the species, and the values of the p with pΔ = 0 and p·Δ′q = 1."""

    wave: Wave
    adjoint: Complexes

    def project(self, forcing: Wave) -> Complexes:
        """p·f, which is what the forcing adds to the derivative of the amplitude."""
        same = self.wave.modes[:, None] == forcing.modes[None]
        return np.asarray(np.einsum("ckp,kmp,cmp->p", self.adjoint, same, forcing.values))


@lru_cache(maxsize=256)
def _combinations(counts: tuple[int, ...]) -> Integers:
    """choices[factor, combination] of one term from each factor."""
    return np.indices(counts).reshape(len(counts), -1)


def _pairing(left: Complexes, matrices: Complexes, right: Complexes) -> Complexes:
    return np.asarray(left[:, None] @ matrices @ right[:, :, None])[:, 0, 0]


@dataclass(frozen=True, eq=False)
class Waves:
    """The waves on a batch of constant states of a model without a kernel, in the modes of `Domain.product`.

    A system is one linear equation Δx = f. There is one for each term of a wave at each point.
    """

    model: Model
    points: Floats

    @cached_property
    def slopes(self) -> Slopes:
        return taylor_of(self.model).slopes(self.points)

    @cached_property
    def delays(self) -> Delays:
        return self.model.delays_with(self.slopes.lengths.T)

    @cached_property
    def domain(self) -> Domain:
        return self.model.domain.with_sizes(self.slopes.sizes)

    @property
    def species(self) -> int:
        return len(self.model.species)

    @cached_property
    def _inputs(self) -> Integers:
        """Four rows, which hold the channel and the delay of each input, its derivatives, and those of them in y."""
        return np.array(self.model.inputs).T

    @staticmethod
    def occurs_in_power(domain: Domain, mode: int, base: int, power: int) -> bool:
        """Whether a simple mode occurs in this power of another, which does not depend on the size of the domain."""
        return mode in domain.with_extent(1.0).product([np.array([base])] * power).modes

    def reflected(self, wave: Wave) -> Wave:
        """The wave that runs the other way. A mode that is real is its own."""
        return wave

    def conjugate(self, wave: Wave) -> Wave:
        return self.reflected(Wave(wave.rate.conj(), wave.modes, wave.values.conj()))

    def breaks_symmetry(self, wave: Wave) -> np.ndarray:
        """Mark the points at which the nonlinear terms lack a symmetry that these waves rely on."""
        return np.zeros(len(wave.rate), dtype=np.bool_)

    def _eigenvalues(self, modes: Integers) -> Floats:
        return np.asarray(self.domain.eigenvalue(modes))

    def _dilation(self, mode: Integers, changes: Floats) -> Floats:
        return np.asarray(self.domain.dilation(mode, list(changes)))

    def to_systems(self, values: np.ndarray) -> np.ndarray:
        """Rearrange values[channel, term, point] as vectors[system, row]."""
        return values.transpose(1, 2, 0).reshape(-1, len(values))

    def from_systems(self, vectors: np.ndarray) -> np.ndarray:
        return vectors.reshape(-1, self.points.shape[1], vectors.shape[1]).transpose(2, 0, 1)

    def eigenfunction_modes(self, mode: Integers) -> Integers:
        return mode[None]

    def _averaged(self, wave: Wave) -> Wave:
        """Replace the integrands by their averages, in place. A mean keeps mode 0 alone."""
        wave.values[self.model.spatial_channels] *= wave.modes == 0
        return wave

    def _averaged_matrices(self, local: Floats, modes: Integers) -> Floats:
        """The same for the rows of the `_local_matrices`. The first two axes of the result run over the systems."""
        local[..., self.model.spatial_channels, :] *= (modes == 0)[..., None, None, None]
        return local

    def _spatial_factors(self, modes: Integers) -> Floats:
        """factors[input, term, point] by which the Laplacian, where an input has one, multiplies the modes.

        The linearisation is isotropic, so in the plane the second derivative in x stands for the whole Laplacian.
        """
        orders, in_y = self._inputs[2:, :, None, None]
        return np.where(orders == 2, -self._eigenvalues(modes), 1.0) * (in_y == 0)

    @cached_property
    def _places(self) -> Floats:
        """places[input, delay·channel] is 1 at the delay and the channel of each input."""
        channels, delays = self._inputs[:2]
        count = len(self.slopes.jacobian)
        return np.eye(len(self.model.delays) * count)[delays * count + channels]

    def _local_matrices(self, jacobian: Floats, modes: Integers) -> Floats:
        """M[term, point, delay, channel, channel] of a Jacobian by inputs, before any averaging."""
        weighted = jacobian.transpose(2, 0, 1) * self._spatial_factors(modes).transpose(1, 2, 0)[:, :, None]
        placed = weighted.reshape(-1, weighted.shape[-1]) @ self._places
        return np.asarray(placed.reshape(*weighted.shape[:3], -1, len(jacobian)).swapaxes(2, 3))

    def _matrices(self, jacobian: Floats, modes: Integers) -> Floats:
        return self._averaged_matrices(self._local_matrices(jacobian, modes), modes)

    @cached_property
    def _known_matrices(self) -> dict[bytes, Floats]:
        return {}

    def _own_matrices(self, modes: Integers) -> Floats:
        """The `_matrices` of the linearisation. Many harmonics share their modes."""
        if (key := modes.tobytes()) not in self._known_matrices:
            self._known_matrices[key] = self._matrices(self.slopes.jacobian, modes)
        return self._known_matrices[key]

    def _diagonal(self, on_species: Complexes, on_averages: float, modes: Integers) -> Complexes:
        values = np.full((len(self.slopes.jacobian), *modes.shape), on_averages, dtype=np.complex128)
        values[: self.species] = self.model.mass[:, None, None] * on_species
        return self.to_systems(values)

    def _assemble(self, matrices: Floats, transforms: Complexes, diagonal: Complexes | float = 0.0) -> Complexes:
        """diag(diagonal) − Σ_j M_j·transforms[j] for each system."""
        size = matrices.shape[-1]
        systems = assemble_with(matrices, transforms, 0.0).reshape(-1, size, size)
        systems[:, np.arange(size), np.arange(size)] += diagonal
        return systems

    def scaled_systems(self, rate: Complexes, modes: Integers) -> tuple[Complexes, Complexes, Floats]:
        """Δ(λ) and ∂Δ/∂λ for each system, with every row divided by the sum of the moduli of its terms; and that sum.

        How near such a matrix is to being singular has nothing to do with how fast or slow a species is.
        """
        transforms, transform_slopes = self.delays.transforms_and_slopes(rate)
        matrices, diagonal = self._own_matrices(modes), self._diagonal(rate, 1.0, modes)
        factors = np.abs(transforms.T[self._inputs[1], None] * self._spatial_factors(modes))
        terms = np.einsum("cip,itp->ctp", np.abs(self.slopes.jacobian), factors)
        sizes = self.to_systems(terms) + np.abs(diagonal) + _SLOWEST_ROW
        delta = self._assemble(matrices, transforms, diagonal)
        slope = self._assemble(matrices, transform_slopes, self._diagonal(np.ones_like(rate), 0.0, modes))
        return delta / sizes[..., None], slope / sizes[..., None], sizes

    def derivatives(self, rate: Complexes, modes: Integers, order: int) -> Complexes:
        """The derivative of Δ in λ of this order, which may be 0, for each system. It is not scaled."""
        diagonal = self._diagonal(rate if order == 0 else np.full_like(rate, order == 1), float(order == 0), modes)
        transforms = self.delays.derivatives(rate, order)
        return self._assemble(self._own_matrices(modes), transforms, diagonal)

    def critical_systems(self, laws: Laws, rate: Complexes, modes: Integers) -> tuple[Complexes, Complexes, Floats]:
        """The `scaled_systems` of an eigenfunction, without the zero roots that some laws give to every mode.

        Such a law c has cΔ(0) = 0, and a wave that leaves its amount unchanged has cΔ′q = 0, which is added to a row.
        """
        delta, slope, sizes = self.scaled_systems(rate, modes)
        if (local := laws.everywhere).count:
            weights = np.kron(local.weights(self.points[self.species :].T), np.eye(len(modes)))
            rows = weights @ (slope * sizes[..., None])[:, : weights.shape[-1]]
            pivots = np.add.outer(np.multiply(local.pivots, len(modes)), np.arange(len(modes))).ravel()
            delta[:, pivots] += (rate == 0)[:, None, None] * rows / row_sizes(rows)[..., None]
        return delta, slope, sizes

    def eigenfunction(self, laws: Laws, mode: Integers, omega: Floats) -> Eigenfunction:
        """The eigenfunction of the root iω of this mode, with its largest entry real and positive."""
        rate, modes = np.asarray(1j * omega, dtype=np.complex128), self.eigenfunction_modes(mode)
        delta, slope, sizes = self.critical_systems(laws, rate, modes)
        # A shift of the pencil keeps its eigenvectors, and keeps Δ from being singular to the last bit.
        delta += ROUNDING * slope / np.abs(slope).max(axis=(1, 2), keepdims=True)
        right, left = null_vectors(delta, slope), null_vectors(delta.swapaxes(1, 2), slope.swapaxes(1, 2))
        own = self.from_systems(right)[: self.species].reshape(-1, len(omega))
        largest = own[np.abs(own).argmax(axis=0), np.arange(len(omega))]
        right = right * (np.abs(largest) / (largest * np.linalg.norm(own, axis=0)))[:, None]
        left = left / _pairing(left, slope, right)[:, None]
        return Eigenfunction(Wave(rate, modes, self.from_systems(right)), self.from_systems(left / sizes))

    def _delayed(self, wave: Wave) -> Complexes:
        """values[input, term, point] of the wave's channels, each as its input's delay reads it."""
        return wave.values if isinstance(wave, Readings) else self.read(wave, self.delays.transforms(wave.rate))

    def read(self, wave: Wave, transforms: Complexes) -> Complexes:
        """The same if each delay multiplies the wave by transforms[point, delay]."""
        channels, delays = self._inputs[:2]
        return np.asarray(transforms.T[delays, None] * wave.values[channels])

    def _form(self, waves: Sequence[Wave]) -> tuple[Integers, Complexes]:
        product = self.domain.product([wave.modes for wave in waves])
        directions = [
            derivatives[self._inputs[2]] * self._delayed(wave)[:, None]
            for wave, derivatives in zip(waves, product.derivatives, strict=True)
        ]
        values = product.weight * taylor_of(self.model).form(self.points, directions)
        modes = product.modes.reshape(-1, self.points.shape[1])
        return modes, values.reshape(len(values), *modes.shape)

    def forcing(self, *waves: Wave) -> Wave:
        """The wave B(a, b) or C(a, b, c). Without a kernel, all the arguments but one must have a single term."""
        return self._averaged(Wave(np.sum([wave.rate for wave in waves], axis=0), *self._form(waves)))

    def paired(self, products: Sequence[Sequence[Wave]]) -> Sequence[Sequence[Wave]]:
        """Arguments for `forcing` that have the same sum as these, whose waves may have any number of terms.

        Here each combination of terms becomes a term, so that one call serves all. The factors are `Readings`.
        """
        choices = [_combinations(tuple(len(wave.modes) for wave in waves)) for waves in products]
        factors = []
        for i, first in enumerate(products[0]):
            chosen = [(waves[i], own[i]) for waves, own in zip(products, choices, strict=True)]
            modes = np.concatenate([wave.modes[terms] for wave, terms in chosen])
            factors.append(Readings(first.rate, modes, np.hstack([wave.values[:, terms] for wave, terms in chosen])))
        return [factors]

    def _matrix_changes(self, change: Slopes, velocity: Floats, modes: Integers) -> Floats:
        """dM/ds. A derivative of order n in space is proportional to the wavelength to the power −n."""
        dilation = self._inputs[2, :, None] * self._dilation(modes[0], change.sizes)
        return self._matrices(change.jacobian - dilation * self.slopes.jacobian, modes)

    def drift(self, eigenfunction: Eigenfunction, velocity: Floats) -> Complexes:
        """dλ/ds = −p·(∂Δ/∂s)q as the points move with this velocity, and the delays and the domain with them."""
        (rate, modes, values), change = eigenfunction.wave, taylor_of(self.model).slopes(self.points, velocity)
        moved = self.delays.changes(rate, change.lengths.T)
        by_delays = self._assemble(self._own_matrices(modes), moved)
        by_matrices = self._assemble(self._matrix_changes(change, velocity, modes), self.delays.transforms(rate))
        # Negating would turn a drift of zero into −0, whose sign would move a sector's edge from the angle π to −π.
        return 0.0 - _pairing(self.to_systems(eigenfunction.adjoint), by_delays + by_matrices, self.to_systems(values))

    def lengths(self, wave: Wave) -> Floats:
        """The length of an eigenfunction in the user's units, by which its amplitude is measured."""
        units = self.model.units.sizes[:, None, None]
        return np.asarray(np.linalg.norm(units * wave.values[: self.species], axis=(0, 1)))

    def peaks(self, wave: Wave) -> Floats:
        """peaks[species, point], the largest modulus of an eigenfunction over the domain."""
        return np.asarray(np.abs(wave.values[: self.species, 0]))

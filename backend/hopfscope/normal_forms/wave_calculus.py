"""The `Calculus` of a centre manifold about constant states, whose vectors are waves.

A conserved quantity makes Δ(0) singular. At the rate 0 one equation is therefore replaced by the law itself, which is
that sum of the equations divided by λ. It says that the amount, with what is in transit in the delays, does not change.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import leggauss

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.models.laws import Laws
from hopfscope.normal_forms.centre_manifold import CentreRoot, Past
from hopfscope.normal_forms.waves import Readings, Wave, Waves
from hopfscope.numerics.dense import normalised, row_sizes
from hopfscope.numerics.generic import generic_vector

_ON_A_ROOT = 1e-7
"""A harmonic is resonant if a root is within this fraction of its frequency, or of the unit rate."""
_LEAST_ROW = 1e-3
"""A row of Δ(0) may be nothing but the error of the point, and must not be scaled up until it counts."""
_TRIPLE = 1e-6
"""A double root is a triple one if the next vector of its chain exists to within this angle."""


def _merged(modes: Integers, values: Complexes) -> tuple[Integers, Complexes]:
    """The same terms, with those added up that have one mode at every point."""
    places: dict[bytes, int] = {}
    rows = [places.setdefault(row.tobytes(), len(places)) for row in modes]
    if len(places) == len(modes):
        return modes, values
    distinct = np.empty((len(places), modes.shape[1]), dtype=np.int64)
    summed = np.zeros((len(values), *distinct.shape), dtype=np.complex128)
    distinct[rows] = modes
    np.add.at(summed.swapaxes(0, 1), rows, values.swapaxes(0, 1))
    return distinct, summed


class WaveCalculus:
    def __init__(self, waves: Waves, laws: Laws) -> None:
        self.waves, self._laws = waves, laws
        self._readings: dict[Past[Wave], Wave] = {}
        self._known: dict[tuple[bytes, bytes, int], Complexes] = {}
        self.is_resonant = np.zeros(waves.points.shape[1], dtype=np.bool_)
        """The points at which some harmonic so far was itself critical, or the chain of a root goes on."""

    def combination(self, terms: Sequence[tuple[Complexes | float, Wave]]) -> Wave:
        first, values = terms[0][1], [factor * wave.values for factor, wave in terms]
        if len(first.modes) == 1 and len({wave.modes.tobytes() for _, wave in terms}) == 1:
            return type(first)(first.rate, first.modes, sum(values[1:], values[0]))
        modes = np.concatenate([wave.modes for _, wave in terms])
        return type(first)(first.rate, *_merged(modes, np.concatenate(values, axis=1)))

    def _read(self, past: Past[Wave], stretch: float = 1.0, power: int = 0) -> Wave:
        """What the inputs read of the past, with θ stretched in its polynomial and then multiplied by θ^power."""
        waves, terms = self.waves, []
        for k, wave in enumerate(past.vectors):
            values = waves.read(wave, waves.delays.derivatives(past.rate, k + power))
            terms.append((stretch**k, Readings(past.rate, wave.modes, values)))
        return self.combination(terms)

    def _forcing(self, products: Sequence[tuple[float, Sequence[Wave]]]) -> Wave:
        weighted = [[first._replace(values=weight * first.values), *rest] for weight, (first, *rest) in products]
        return self.combination([(1.0, self.waves.forcing(*factors)) for factors in self.waves.paired(weighted)])

    def _in_transit(self, products: Sequence[tuple[float, Sequence[Past[Wave]]]]) -> Wave:
        """The forms whose sum by a law is the amount in transit.

        That sum is Σ G_j(−τ_j) with polynomials G_j that add up to zero, and the amount is Σ ∫ G_j from 0 to −τ_j.
        """
        degree = max(sum(len(past.vectors) - 1 for past in pasts) for _, pasts in products)
        return self._forcing(
            [
                (factor * weight / 2, [self._read(past, (1 + place) / 2, int(i == 0)) for i, past in enumerate(pasts)])
                for place, weight in zip(*leggauss(degree // 2 + 1), strict=True)
                for factor, pasts in products
            ]
        )

    def forms(self, products: Sequence[tuple[float, Sequence[Past[Wave]]]]) -> Wave:
        for past in (past for _, pasts in products for past in pasts):
            if past not in self._readings:
                self._readings[past] = self._read(past)
        forcing = self._forcing([(weight, [self._readings[past] for past in pasts]) for weight, pasts in products])
        if not self._has_laws(forcing.rate):
            return forcing
        waves, (is_law, sums) = self.waves, self._law_rows(forcing.modes)
        amounts = (sums @ waves.to_systems(self._in_transit(products).values)[..., None])[..., 0]
        return forcing._replace(values=waves.from_systems(np.where(is_law, amounts, waves.to_systems(forcing.values))))

    def _has_laws(self, rate: Complexes) -> bool:
        return bool(self._laws.count) and not rate.any()

    def _law_rows(self, modes: Integers) -> tuple[np.ndarray, Complexes]:
        """Which rows[system, row] a law replaces, and sums[system, row, row] that make it from the equations."""
        waves = self.waves
        channels, terms, _ = map(waves.to_systems, np.indices((len(waves.slopes.jacobian), *modes.shape)))
        is_law, sums = np.zeros(terms.shape, dtype=np.bool_), np.zeros((*terms.shape, terms.shape[1]), np.complex128)
        for laws, holds in ((self._laws, modes == 0), (self._laws.everywhere, modes != 0)):
            for pivot, own in zip(
                laws.pivots, laws.weights(waves.points[waves.species :].T).swapaxes(0, 1), strict=True
            ):
                marks, weights = np.zeros((2, len(waves.slopes.jacobian), *modes.shape))
                marks[pivot], weights[: waves.species] = holds, own.T[:, None]
                rows = waves.to_systems(marks) > 0
                is_law |= rows
                sums += rows[..., None] * waves.to_systems(weights)[:, None] * (terms[..., None] == terms[:, None])
        if (is_average := channels[0] >= waves.species).any():
            # The equations of the averages take part in a law with the weights that cancel their unknowns.
            columns = waves.derivatives(np.zeros(modes.shape[1], np.complex128), modes, 0)[..., is_average]
            sums[..., is_average] = -sums @ columns @ np.linalg.inv(columns[:, is_average])
        return is_law, sums

    def _matrices(self, rate: Complexes, modes: Integers, order: int) -> Complexes:
        if (key := (rate.tobytes(), modes.tobytes(), order)) not in self._known:
            self._known[key] = self._with_laws(rate, modes, order)
        return self._known[key]

    def _with_laws(self, rate: Complexes, modes: Integers, order: int) -> Complexes:
        matrices = self.waves.derivatives(rate, modes, order)
        if not self._has_laws(rate):
            return matrices
        is_law, sums = self._law_rows(modes)
        return np.where(
            is_law[..., None], sums @ self.waves.derivatives(rate, modes, order + 1) / (order + 1), matrices
        )

    def derivative(self, rate: Complexes, order: int, vector: Wave) -> Wave:
        applied = self._matrices(rate, vector.modes, order) @ self.waves.to_systems(vector.values)[..., None]
        return Wave(rate, vector.modes, self.waves.from_systems(applied[..., 0]))

    def solve(
        self, rate: Complexes, forcing: Wave, borders: Sequence[tuple[Wave, Wave]]
    ) -> tuple[Wave, Sequence[Complexes]]:
        """Each system is bordered by the root whose mode it has, if there is one."""
        waves, (_, modes, values) = self.waves, forcing
        delta, slope = (self._matrices(rate, modes, order) for order in (0, 1))
        systems, size = delta.shape[:2]
        table, matches = np.zeros((systems, size + 1, size + 3), dtype=np.complex128), []
        table[:, :size, :size], table[:, size, size] = delta, 1
        table[:, :size, -2], table[:, :size, -1] = waves.to_systems(values), slope @ generic_vector(size)
        for border in borders:
            matches.append(at := waves.to_systems((modes == border[0].modes)[None]).all(axis=1))
            if at.any():
                column, row = (waves.to_systems(np.broadcast_to(each.values, values.shape))[at] for each in border)
                table[at, :size, size], table[at, size, :size], table[at, size, size] = column, row, 0
        table /= row_sizes(table[..., :-2])[..., None]
        is_regular = np.isfinite(np.linalg.slogdet(table[..., :-2])[1])
        table[~is_regular, :, :-2] = np.eye(size + 1)
        solved = np.linalg.solve(table[..., :-2], table[..., -2:])
        # Δ⁻¹Δ′ magnifies a vector by about the reciprocal of the distance to the nearest root.
        gains = np.where(is_regular, np.abs(solved[:, :size, 1]).max(axis=1), np.inf).reshape(-1, len(rate)).max(axis=0)
        self.is_resonant |= gains * np.where(rate == 0, 1, np.abs(rate)) > 1 / _ON_A_ROOT
        terms = [(solved[:, size, 0] * at).reshape(-1, len(rate)).sum(axis=0) for at in matches]
        return Wave(rate, modes, waves.from_systems(solved[:, :size, 0])), terms

    def _directed(self, vectors: Complexes, modes: Integers) -> Complexes:
        """The multiples of length 1 whose largest entry in the user's units is real and positive."""
        waves = self.waves
        own = waves.from_systems(vectors)[: waves.species]
        given = (waves.model.units.sizes[:, None, None] * own).reshape(-1, modes.shape[1]).T
        phases = np.array([np.vdot(vector, normalised(vector)) for vector in given])
        return np.asarray(vectors * (phases / np.abs(phases) / np.linalg.norm(own, axis=(0, 1)))[:, None])

    def root(self, mode: Integers, omega: Floats, is_double: bool = False) -> CentreRoot[Wave]:
        """The root iω of this mode at each point. All ω are 0 or none is, and only the root 0 may be double."""
        waves = self.waves
        if omega.all():
            wave = waves.eigenfunction(self._laws, mode, omega).wave
            return CentreRoot(wave.rate, [wave], wave._replace(values=wave.values.conj()))
        rate, modes = np.zeros(len(mode), dtype=np.complex128), waves.eigenfunction_modes(mode)
        delta, slope, bend = (np.nan_to_num(self._matrices(rate, modes, order)) for order in range(3))
        sizes = np.nan_to_num(waves.scaled_systems(rate, modes)[2]) + _LEAST_ROW
        if self._has_laws(rate):
            sizes = np.where(self._law_rows(modes)[0], row_sizes(delta), sizes)
        left, singular, right = np.linalg.svd(delta / sizes[..., None])
        adjoint, chain = left[..., -1].conj() / sizes, [self._directed(right[:, -1].conj(), modes)]
        gauge = np.einsum("sr,src->sc", adjoint, slope)
        if is_double:
            pushed = np.einsum("srk,src,sc->sk", left.conj() / sizes[..., None], slope, chain[0])
            chain.append(-np.einsum("skc,sk->sc", right[:, :-1].conj(), pushed[:, :-1] / singular[:, :-1]))
            gauge, column = chain[0].conj(), (slope @ chain[1][..., None] + bend @ chain[0][..., None] / 2)[..., 0]
            lengths = np.linalg.norm(adjoint, axis=1) * np.linalg.norm(column, axis=1)
            self.is_resonant |= np.abs((adjoint * column).sum(axis=1)) <= _TRIPLE * lengths
        *links, row = (Wave(rate, modes, waves.from_systems(vectors)) for vectors in (*chain, gauge))
        return CentreRoot(rate, links, row)

    def conjugate(self, root: CentreRoot[Wave]) -> CentreRoot[Wave]:
        conjugate = self.waves.conjugate
        return CentreRoot(root.rate.conj(), list(map(conjugate, root.chain)), conjugate(root.gauge))

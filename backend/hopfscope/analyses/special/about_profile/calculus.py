"""The `Calculus` of a centre manifold about a profile, whose vectors are those of its pencil.

An average may have a nonlinear integrand, so a form is summed over all the ways to group its arguments, as in Faà di
Bruno's formula. The row of a conserved amount is forced by what the nonlinear terms have in transit in the delays.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial.legendre import leggauss

from hopfscope.core.schema import Complexes
from hopfscope.discretisation.chebyshev.equations import Part
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY
from hopfscope.normal_forms.centre_manifold import Past
from hopfscope.numerics.dense import row_sizes
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.roots.factors import Factors

_SPARE_AGES = 6
"""What is in transit is summed over this many ages, and one more for each radian by which its phase turns."""


def _groupings(members: tuple[int, ...]) -> Iterator[list[tuple[int, ...]]]:
    """The partitions of a set, of which the first is the set itself."""
    if len(members) < 2:
        yield [members]
        return
    for groups in _groupings(members[1:]):
        yield from ([*groups[:i], (members[0], *group), *groups[i + 1 :]] for i, group in enumerate(groups))
        yield [members[:1], *groups]


class ProfileCalculus:
    """It serves one point, so a rate is an array without axes."""

    def __init__(self, linear: LinearisedProfile) -> None:
        self.linear, self._collocation = linear, linear.profile.collocation
        self._readings: dict[Past[Complexes], Complexes] = {}
        self.is_resonant = False
        """Whether some harmonic so far was itself critical, or the chain of a root goes on."""

    def combination(self, terms: Sequence[tuple[Complexes | float, Complexes]]) -> Complexes:
        return np.asarray(sum(factor * vector for factor, vector in terms))

    def _read(self, past: Past[Complexes], stretch: float = 1.0, power: int = 0) -> Complexes:
        """What the inputs read of the past, with θ stretched and then multiplied by θ^power."""
        delays = self._collocation.delays
        terms = (
            self.linear.inputs(vector, stretch**k * delays.derivatives(stretch * past.rate, k + power))
            for k, vector in enumerate(past.vectors)
        )
        return np.asarray(sum(terms))

    def _functions(self, inputs: Sequence[Complexes]) -> Complexes:
        """The derivative [function, node] along these inputs, by the chain rule through the averages."""
        linear, collocation = self.linear, self._collocation
        known: dict[tuple[int, ...], Complexes] = {(i,): each for i, each in enumerate(inputs)}

        def form(groups: list[tuple[int, ...]]) -> Complexes:
            known.update((group, derivative(group)[1]) for group in groups if group not in known)
            return collocation.equations.form(linear.points, collocation.parameters, [known[group] for group in groups])

        def derivative(members: tuple[int, ...]) -> tuple[Complexes, Complexes]:
            singly: list[tuple[int, ...]] = [(i,) for i in members]
            groupings = list(_groupings(members))[1:] if collocation.kernels else [singly]
            return linear.through_averages(np.sum([form(groups) for groups in groupings], axis=0))

        return derivative(tuple(range(len(inputs))))[0]

    def _in_transit(self, pasts: Sequence[Past[Complexes]]) -> Complexes:
        """A law's sum of the sources is Σ G_j(−τ_j), where the G_j add up to zero. This is Σ ∫ G_j from −τ_j to 0."""
        collocation, amounts = self._collocation, self.linear.borders[0]
        if not (len(amounts) and (longest := collocation.delays.longest)):
            return np.zeros(len(amounts), dtype=np.complex128)
        places, weights = leggauss(_SPARE_AGES + int(abs(sum(complex(past.rate) for past in pasts)) * longest))
        functions = sum(
            weight
            / 2
            * self._functions([self._read(past, (1 + place) / 2, int(i == 0)) for i, past in enumerate(pasts)])
            for place, weight in zip(places, weights, strict=True)
        )
        sources = np.asarray(functions)[collocation.equations.index(Part.SOURCE, np.arange(collocation.shape[0]))]
        return np.asarray(-amounts @ sources.ravel())

    def _form(self, pasts: Sequence[Past[Complexes]]) -> Complexes:
        self._readings.update((past, self._read(past)) for past in pasts if past not in self._readings)
        functions = self._functions([self._readings[past] for past in pasts])
        envelope = self.linear.envelope(self.linear.profile.mesh.places) ** (len(pasts) - 1)
        return np.append(self._collocation.rows_of(functions * envelope), self._in_transit(pasts))

    def forms(self, products: Sequence[tuple[float, Sequence[Past[Complexes]]]]) -> Complexes:
        return self.combination([(weight, self._form(pasts)) for weight, pasts in products])

    def derivative(self, rate: Complexes, order: int, vector: Complexes) -> Complexes:
        pencil = self.linear.pencil
        images = pencil.matrices @ vector.real + 1j * (pencil.matrices @ vector.imag)
        return np.asarray((order == 1) * pencil.mass * vector - pencil.delays.derivatives(rate, order) @ images)

    def solve(
        self, rate: Complexes, forcing: Complexes, borders: Sequence[tuple[Complexes, Complexes]]
    ) -> tuple[Complexes, Sequence[Complexes]]:
        size, spare = len(forcing), np.zeros(len(borders))
        matrix = np.zeros((size + len(borders),) * 2, dtype=np.complex128)
        matrix[:size, :size] = self.linear.pencil.delta(complex(rate))
        for i, (column, row) in enumerate(borders, size):
            matrix[:size, i], matrix[i, :size] = column, row
        sizes = row_sizes(matrix)
        factors = Factors(matrix / sizes[:, None], sizes)
        vector, terms = np.split(factors.solve(np.append(forcing, spare)), [size])
        # Δ⁻¹Δ′ magnifies a vector by about the reciprocal of the distance to the nearest root.
        magnified = np.linalg.norm(factors.solve(np.append(self.derivative(rate, 1, vector), spare))[:size])
        self.is_resonant |= bool(magnified * PROFILE_ACCURACY * (abs(rate) or 1) > np.linalg.norm(vector))
        return vector, list(terms)

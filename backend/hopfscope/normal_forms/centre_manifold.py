"""The centre manifold of a steady state and the equation on it, to any order.

The solution is u = Σ h_m z^m, where m runs over the monomials of the amplitudes, and z_j′ = λ_j z_j + Σ g_jm z^m.
A monomial has the rate λ_m = Σ m_j λ_j, and g_jm is kept only where that is λ_j. The terms g then act on polynomials as
a derivation N that commutes with the rates, so the past of the coefficient h_m is

    e^(λ_m θ) Σ_k θ^k J_k,   where J_k is the coefficient of z^m in N^k u / k!.

That turns the equation into Σ_k Δ^(k)(λ_m) J_k = F_m, where F_m sums the multilinear forms over all the ways to split
m into lower monomials. Of the left side only h_m and g_jm are new, so each monomial costs one linear solve, which is
bordered where it has a g. A multiple root with a Jordan chain has one amplitude and its derivatives, z_j′ = z_(j+1),
and only the last of these has terms g. Delays, space and the discretisation are all left to a `Calculus`.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Generic, Protocol, TypeAlias, TypeVar

import numpy as np

from hopfscope.core.schema import Complexes
from hopfscope.numerics.tolerances import NEGLIGIBLE

VectorT = TypeVar("VectorT")

Powers: TypeAlias = tuple[int, ...]
"""A monomial, as the power of each amplitude."""


@dataclass(frozen=True, eq=False)
class Past(Generic[VectorT]):
    """The function e^(rate·θ) Σ_k θ^k vectors[k] of the time θ ≤ 0."""

    rate: Complexes
    vectors: Sequence[VectorT]


@dataclass(frozen=True)
class CentreRoot(Generic[VectorT]):
    """A root on the imaginary axis. The conjugate of a root is another one."""

    rate: Complexes
    chain: Sequence[VectorT]
    """The null vector q₀, and for a double root the q₁ with Δq₁ + Δ′q₀ = 0, and so on. Each has an amplitude."""
    gauge: VectorT
    """A row c with c·q₀ ≠ 0. It says how the amplitude is measured, since c·h_m = 0 wherever there is a g_jm."""


class Calculus(Protocol[VectorT]):
    """The equations about the state. A vector may hold a batch of points, and a number then has an entry for each."""

    def combination(self, terms: Sequence[tuple[Complexes | float, VectorT]]) -> VectorT:
        """The sum of these multiples of vectors."""

    def forms(self, products: Sequence[tuple[float, Sequence[Past[VectorT]]]]) -> VectorT:
        """The sum of these multiples of the right side's multilinear forms. All have one order, and one total rate."""

    def derivative(self, rate: Complexes, order: int, vector: VectorT) -> VectorT:
        """The derivative of Δ of this order at λ = rate, applied to the vector."""

    def solve(
        self, rate: Complexes, forcing: VectorT, borders: Sequence[tuple[VectorT, VectorT]]
    ) -> tuple[VectorT, Sequence[Complexes]]:
        """The h and the g_i with Δ(rate)·h + Σ g_i·column_i = forcing and row_i·h = 0, for each (column, row)."""


def _less(powers: Powers, other: Powers) -> Powers:
    return tuple(a - b for a, b in zip(powers, other, strict=True))


@cache
def _divisors(powers: Powers) -> list[Powers]:
    """All but 1, with the monomial itself last."""
    return list(product(*(range(power + 1) for power in powers)))[1:]


def _splittings(powers: Powers, largest: Powers) -> Iterator[tuple[Powers, ...]]:
    """The ways to write a monomial as a product, with factors that descend from `largest` at most."""
    if not any(powers):
        yield ()
    for first in _divisors(powers):
        if first <= largest:
            yield from ((first, *rest) for rest in _splittings(_less(powers, first), first))


@cache
def _products(powers: Powers, order: int) -> list[tuple[float, tuple[Powers, ...]]]:
    """The splittings into so many factors, each with its weight in Taylor's series."""
    splittings = (parts for parts in _splittings(powers, powers) if len(parts) == order)
    return [(1 / math.prod(map(math.factorial, Counter(parts).values())), parts) for parts in splittings]


class CentreManifold(Generic[VectorT]):
    """The amplitudes are those of the roots in order. Each term is computed when it is first needed, and then kept."""

    def __init__(self, calculus: Calculus[VectorT], roots: Sequence[CentreRoot[VectorT]]) -> None:
        self._calculus, self.roots = calculus, roots
        self._rates = [root.rate for root in roots for _ in root.chain]
        self._units = [tuple(row) for row in np.eye(len(self._rates), dtype=np.int64).tolist()]
        self._lasts = (np.cumsum([len(root.chain) for root in roots]) - 1).tolist()
        pasts = (
            Past(root.rate, [calculus.combination([(1 / math.factorial(k), root.chain[i - k])]) for k in range(i + 1)])
            for root in roots
            for i in range(len(root.chain))
        )
        self._pasts = dict(zip(self._units, pasts, strict=True))
        self._terms: dict[Powers, dict[int, Complexes]] = {}

    def past(self, powers: Powers) -> Past[VectorT]:
        """The coefficient of a monomial in the solution. Its first vector is h_m."""
        if powers not in self._pasts:
            self._solve(powers)
        return self._pasts[powers]

    def term(self, root: int, powers: Powers) -> Complexes:
        """The coefficient of a monomial of degree 2 or more in the equation of a root's last amplitude."""
        self.past(powers)
        return self._terms[powers].get(root, np.zeros_like(self._rates[0]))

    def _inherited(self, powers: Powers) -> Iterator[tuple[Complexes | float, Past[VectorT]]]:
        """The pasts that N takes to this monomial, with their factors, apart from those of its own g."""
        for j, unit in enumerate(self._units):
            if j not in self._lasts and powers[j + 1]:
                source = tuple(a + b for a, b in zip(_less(powers, self._units[j + 1]), unit, strict=True))
                yield source[j], self.past(source)
        for divisor in (divisor for divisor in _divisors(powers)[:-1] if sum(divisor) > 1):
            self.past(divisor)
            for root, term in self._terms[divisor].items():
                last = self._lasts[root]
                source = tuple(a + b for a, b in zip(_less(powers, divisor), self._units[last], strict=True))
                yield source[last] * term, self.past(source)

    def _later_vectors(self, sources: Sequence[tuple[Complexes | float, Past[VectorT]]]) -> list[VectorT]:
        """J₁, J₂, …, by J_k = N J_(k−1) / k."""
        return [
            self._calculus.combination([(c / (k + 1), past.vectors[k]) for c, past in sources if k < len(past.vectors)])
            for k in range(max((len(past.vectors) for _, past in sources), default=0))
        ]

    def _applied(self, rate: Complexes, later: Sequence[VectorT], sign: float) -> list[tuple[float, VectorT]]:
        return [(sign, self._calculus.derivative(rate, k, vector)) for k, vector in enumerate(later, 1)]

    def _solve(self, powers: Powers) -> None:
        calculus, sources = self._calculus, list(self._inherited(powers))
        rate = np.asarray(sum(power * own for power, own in zip(powers, self._rates, strict=True)))
        forms = [
            (1.0, calculus.forms([(weight, list(map(self.past, parts))) for weight, parts in _products(powers, order)]))
            for order in range(2, sum(powers) + 1)
        ]
        forcing = calculus.combination([*forms, *self._applied(rate, self._later_vectors(sources), -1)])
        resonant = {
            i: self._pasts[self._units[last]]
            for i, (root, last) in enumerate(zip(self.roots, self._lasts, strict=True))
            if (np.abs(rate - root.rate) <= NEGLIGIBLE * np.abs(rate)).all()
        }
        borders = [
            (calculus.combination(self._applied(rate, self._later_vectors([(1, past)]), 1)), self.roots[i].gauge)
            for i, past in resonant.items()
        ]
        vector, terms = calculus.solve(rate, forcing, borders)
        self._terms[powers] = {i: term for i, term in zip(resonant, terms, strict=True) if term.any()}
        sources += [(term, resonant[i]) for i, term in self._terms[powers].items()]
        self._pasts[powers] = Past(rate, [vector, *self._later_vectors(sources)])

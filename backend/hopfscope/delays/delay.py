"""What the engine asks of a delay, whatever its kind.

A delay of length τ reads the past (t − τ, t) of a species linearly. It multiplies e^(λt) by a factor T(λ), its
transform. Each kind is a module with the three functions `transform`, `bound` and `quadrature`, and is listed here.
A simulation asks for `read_delayed`, `Delays.memory` and `Delays.breakpoints`.
"""

from enum import IntEnum
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Complexes, Floats
from hopfscope.delays import fixed, uniform
from hopfscope.delays.history import History, interpolate_species
from hopfscope.numerics.tolerances import COINCIDENT

_MOST_BREAKPOINTS = 24
"""Each breakpoint restarts a run at order 1, so sums of delays are listed only until there are this many."""
_SPARE_DEGREE = 24
"""Over a delay, e^(λt) is a polynomial to rounding if its degree is this much above 2|λ|τ."""


class DelayKind(IntEnum):
    FIXED = 0
    UNIFORM = 1


_QUADRATURES = {DelayKind.FIXED: fixed.quadrature, DelayKind.UNIFORM: uniform.quadrature}


@compiled(allocates=False)
def delay_transform(kind: int, length: float, root: complex) -> tuple[complex, complex]:
    """The transform T(λ) of one delay, and its derivative in λ."""
    if length == 0:
        return 1 + 0j, 0j
    return fixed.transform(length, root) if kind == DelayKind.FIXED else uniform.transform(length, root)


@compiled(allocates=False)
def transform_bound(kind: int, length: float, shift: float) -> float:
    """A bound on |T(λ)| for Re λ ≥ shift. Multiplied by the length of the delay, it bounds |T′(λ)| too."""
    return fixed.bound(length, shift) if kind == DelayKind.FIXED else uniform.bound(length, shift)


@compiled(allocates=False)
def _transform_each(kinds: NDArray[np.int8], lengths: Complexes, roots: Complexes, out: Complexes) -> None:
    for i in range(len(roots)):
        out[0, i], out[1, i] = delay_transform(kinds[i % len(kinds)], lengths[i].real, roots[i])


class Delays(NamedTuple):
    """The delays of the terms of an equation, at one point or at many. Compiled functions take it as it is."""

    kinds: NDArray[np.int8]
    """The `DelayKind` of each term, which is the same at every point."""
    lengths: Floats
    """lengths[..., term] says how far back each delay reaches. A length of 0 reads the present."""

    @staticmethod
    def fixed(lengths: ArrayLike) -> "Delays":
        array = np.array(lengths, dtype=np.float64, order="C")
        return Delays(np.full(array.shape[-1], DelayKind.FIXED.value, dtype=np.int8), array)

    def with_lengths(self, lengths: ArrayLike) -> "Delays":
        return Delays(self.kinds, np.require(lengths, np.float64, ["C", "W"]))

    def at(self, points: Any) -> "Delays":
        """The delays at some of the points. As in NumPy, `None` makes a list of one point out of a single one."""
        return self.with_lengths(self.lengths[points])

    def only(self, terms: Any) -> "Delays":
        """The delays of some of the terms."""
        return Delays(np.ascontiguousarray(self.kinds[terms]), np.ascontiguousarray(self.lengths[..., terms]))

    def joined(self, others: "Delays") -> "Delays":
        return Delays(np.append(self.kinds, others.kinds), np.concatenate([self.lengths, others.lengths], axis=-1))

    @property
    def longest(self) -> float:
        return float(self.lengths.max())

    @property
    def memory(self) -> float:
        """How much of its past a run has to keep for `read_delayed`."""
        return self.longest

    def breakpoints(self, duration: float) -> list[float]:
        """The ascending times at which u″ or u‴ may jump in a run of this length, because u′ did at t = 0.

        They are the delays and the sums of two of them. Jumps of higher derivatives are left to the error control.
        """
        distinct = sorted({length for length in self.lengths.tolist() if COINCIDENT * duration < length < duration})
        sums = sorted({a + b for a, b in combinations_with_replacement(distinct, 2)})
        return sorted({*distinct, *sums[: max(_MOST_BREAKPOINTS - len(distinct), 0)]})

    @property
    def are_fixed(self) -> bool:
        """Whether every transform is an exponential, so that a product of transforms is that of a sum of delays."""
        return bool((self.kinds == DelayKind.FIXED.value).all())

    def transforms(self, roots: ArrayLike) -> Complexes:
        """T[..., term] at λ = roots[...], which are broadcast against the points."""
        return self.transforms_and_slopes(roots)[0]

    def transforms_and_slopes(self, roots: ArrayLike) -> tuple[Complexes, Complexes]:
        """The transforms, and their derivatives in λ."""
        roots = np.asarray(roots)[..., None]
        arguments = np.empty((2, *np.broadcast(roots, self.lengths).shape), dtype=np.complex128)
        arguments[0], arguments[1] = self.lengths, roots
        out = np.empty_like(arguments)
        _transform_each(self.kinds, arguments[0].ravel(), arguments[1].ravel(), out.reshape(2, -1))
        return out[0], out[1]

    def derivatives(self, roots: ArrayLike, order: int) -> Complexes:
        """The derivatives of the transforms in λ of any order, which is what each delay reads of θ^order·e^(λθ)."""
        roots = np.asarray(roots, dtype=np.complex128)[..., None]
        if self.are_fixed:
            return np.asarray((-self.lengths) ** order * np.exp(-roots * self.lengths))
        degree, columns = _SPARE_DEGREE + order + 2 * int(np.abs(roots * self.lengths).max()), []
        for term, kind in enumerate(self.kinds):
            fractions, weights = _QUADRATURES[DelayKind(kind)](degree)
            ages = self.lengths[..., term, None] * fractions
            columns.append(((-ages) ** order * np.exp(-roots * ages)) @ weights)
        return np.stack(columns, axis=-1)

    def length_slopes(self, roots: ArrayLike) -> Complexes:
        """∂T/∂τ at λ = roots[...]. A transform is a function f(λτ), so this is λ·f′(λτ), also where τ = 0."""
        roots = np.asarray(roots)[..., None]
        of_length_one = self.with_lengths(np.ones(len(self.kinds)))
        return np.asarray(roots * of_length_one.transforms_and_slopes(roots * self.lengths)[1].diagonal(0, -2, -1))

    def quadrature(self, term: int, degree: int) -> tuple[Floats, Floats]:
        """The ages a_i and the weights w_i with which a term reads Σ w_i·u(t − a_i), if u is of at most this degree."""
        fractions, weights = _QUADRATURES[DelayKind(self.kinds[term])](degree)
        return fractions * self.lengths[term], weights


@compiled(allocates=False, inline=True)
def read_delayed(delays: Delays, term: int, history: History, species: int, weights: Floats, out: Floats) -> float:
    """Set out[cell] to what one delay reads of a species at the time of the newest node. `weights` is scratch space.

    The result is the derivative of that reading with respect to the newest node. It is not 0 if the delay is shorter
    than the step, and an implicit method needs it for its Jacobian.
    """
    if delays.kinds[term] != DelayKind.FIXED:
        raise NotImplementedError("The equations of a run hold only fixed delays.")
    return interpolate_species(history, history.times[-1] - delays.lengths[term], species, weights, out)

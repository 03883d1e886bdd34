"""What the engine asks of a delay, whatever its kind.

A delay reads the past of a species linearly, with weights that are not negative and add up to 1. It multiplies e^(λt)
by a factor T(λ), its transform. Its length is its mean age. A distributed delay needs further numbers, and these stand
behind it as terms of the kind `SHAPE`, whose matrices are zero. So whatever tabulates, interpolates or rescales the
lengths does the same to the shapes.

Each kind is a module, and `transforms.py` chooses among them in compiled code.
A simulation asks for `read_delayed`, `Delays.memory` and `Delays.breakpoints`.
"""

from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Complexes, Floats
from hopfscope.delays import fixed, gamma, panels, uniform, window
from hopfscope.delays.density import Density
from hopfscope.delays.history import History, interpolate_species
from hopfscope.delays.transforms import IN_TRANSIT, DelayKind, after_shapes, transform_bound, transform_each
from hopfscope.numerics.tolerances import COINCIDENT, NEGLIGIBLE

_MOST_BREAKPOINTS = 24
"""Each breakpoint restarts a run at order 1, so sums of delays are listed only until there are this many."""
_CIRCLE = np.exp(2j * np.pi * np.arange(32) / 32)
"""Cauchy's formula on these points is exact to rounding, if the nearest singularity is four radii away."""
_SHAPE_STEP = 1e-3
"""The relative step of a difference of fourth order, whose two errors are then alike."""
_TRUSTED_DECAY = 12.0
"""What was cut off an endless kernel stays negligible while e^(−λs) grows by no more than this exponent over it."""

_DENSITIES = {
    DelayKind.WINDOW: window.density,
    DelayKind.GAMMA: gamma.density,
    DelayKind.PANELS: panels.density,
    DelayKind.TRUNCATED: panels.density,
}


class Delays(NamedTuple):
    """The delays of the terms of an equation, at one point or at many. Compiled functions take it as it is."""

    kinds: NDArray[np.int8]
    """The `DelayKind` of each term, which is the same at every point."""
    lengths: Floats
    """lengths[..., term] is the mean age that each delay reads. A length of 0 reads the present."""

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
        """The delays of some of the terms, which must include their shapes."""
        return Delays(np.ascontiguousarray(self.kinds[terms]), np.ascontiguousarray(self.lengths[..., terms]))

    def with_shapes(self, terms: Iterable[int]) -> list[int]:
        """These terms, each followed by those that hold its shape."""
        if self.are_fixed:
            return list(terms)
        return [j for term in terms for j in range(term, after_shapes(self.kinds, term))]

    @property
    def readers(self) -> list[int]:
        """The terms that are delays, and not shapes."""
        return [j for j, kind in enumerate(self.kinds.tolist()) if kind != DelayKind.SHAPE]

    def numbers(self, term: int) -> Floats:
        """numbers[..., :] are the length of a term and then its shape."""
        return self.lengths[..., term : after_shapes(self.kinds, term)]

    def alike(self) -> list[list[int]]:
        """The delays at one point, in groups that have the same transform."""
        groups: dict[tuple[float, ...], list[int]] = {}
        for j, (kind, length) in enumerate(zip(self.kinds.tolist(), self.lengths.tolist(), strict=True)):
            if kind != DelayKind.SHAPE:
                shape = self.numbers(j).tolist() if kind > DelayKind.SHAPE else []
                groups.setdefault((kind, length, *shape) if length else (), []).append(j)
        return list(groups.values())

    def joined(self, others: "Delays") -> "Delays":
        return Delays(np.append(self.kinds, others.kinds), np.concatenate([self.lengths, others.lengths], axis=-1))

    def in_transit(self) -> "Delays":
        """The delays with the transforms (1 − T(λ))/(λτ), which read what is on its way through these."""
        kinds = np.where(self.kinds > DelayKind.SHAPE, self.kinds + IN_TRANSIT, self.kinds)
        return Delays(np.where(kinds == DelayKind.FIXED, DelayKind.UNIFORM.value, kinds).astype(np.int8), self.lengths)

    @property
    def longest(self) -> float:
        return float(self.lengths.max())

    def density(self, term: int) -> Density | None:
        """That of a distributed delay at one point. It is None if the delay reads one age alone."""
        kind, numbers = int(self.kinds[term]), self.numbers(term)
        if kind not in _DENSITIES or not (numbers[0] > 0 and np.isfinite(numbers).all()):
            return None
        if kind == DelayKind.GAMMA and not numbers[0] > numbers[2]:
            return None
        if kind in (DelayKind.WINDOW, DelayKind.GAMMA) and not numbers[1] > NEGLIGIBLE * numbers[0]:
            return None
        return _DENSITIES[DelayKind(kind)](numbers)

    @property
    def memory(self) -> float:
        """How far back the delays reach at one point. A run has to keep so much of its past."""
        if self.are_fixed:
            return self.longest
        return max(own.reach if (own := self.density(j)) else float(self.lengths[j]) for j in self.readers)

    @property
    def abscissa(self) -> float:
        """At one point, every transform exists, and is known, to the right of this real part."""
        if self.are_fixed:
            return -np.inf
        truncated = np.flatnonzero(self.kinds % IN_TRANSIT == DelayKind.TRUNCATED.value).tolist()
        trusted = [-_TRUSTED_DECAY / panels.last_age(self.numbers(j)) for j in truncated]
        return float(max([-np.inf, *self.singularities, *trusted]))

    @property
    def trusted_decay(self) -> float:
        """At one point, the least real part of an exponent that is not spoilt by leaving out an endless tail."""
        is_endless = np.isin(self.kinds, [DelayKind.GAMMA, DelayKind.TRUNCATED])
        tails = [own.edges[-1] for j in np.flatnonzero(is_endless).tolist() if (own := self.density(j))]
        return -_TRUSTED_DECAY / float(max(tails)) if tails else -np.inf

    @property
    def singularities(self) -> Floats:
        """At one point, the poles and the branch points of the transforms."""
        scales = self.lengths[1:][self.kinds[:-1] % IN_TRANSIT == DelayKind.GAMMA.value]
        return -1 / scales[scales > 0]

    def tilted(self, shift: float) -> "Delays | None":
        """At one point, the delays with the transforms T(λ + shift)/T(shift), if they are of the same kinds."""
        if not np.isin(self.kinds, [DelayKind.FIXED, DelayKind.SHAPE, DelayKind.GAMMA]).all():
            return None
        lengths = self.lengths.copy()
        for j in np.flatnonzero(self.kinds == DelayKind.GAMMA.value):
            mean, scale, lag = lengths[j : j + 3]
            lengths[j : j + 2] = lag + (mean - lag) / (1 + shift * scale), scale / (1 + shift * scale)
        return self.with_lengths(lengths)

    def breakpoints(self, duration: float) -> list[float]:
        """The ascending times at which u″ or u‴ may jump in a run of this length, because u′ did at t = 0.

        They are the fixed delays and the sums of two. Jumps of higher derivatives are left to the error control.
        """
        lengths = self.lengths[self.kinds == DelayKind.FIXED.value].tolist()
        distinct = sorted({length for length in lengths if COINCIDENT * duration < length < duration})
        sums = sorted({a + b for a, b in combinations_with_replacement(distinct, 2)})
        return sorted({*distinct, *sums[: max(_MOST_BREAKPOINTS - len(distinct), 0)]})

    @property
    def are_fixed(self) -> bool:
        """Whether every transform is an exponential, so that a product of transforms is that of a sum of delays."""
        return not self.kinds.any()

    @property
    def are_distributed(self) -> bool:
        """Whether any delay has a memory kernel."""
        return bool(DelayKind.SHAPE.value in self.kinds)

    def transforms(self, roots: ArrayLike) -> Complexes:
        """T[..., term] at λ = roots[...], which are broadcast against the points. That of a shape is 0."""
        return self.transforms_and_slopes(roots)[0]

    def transforms_and_slopes(self, roots: ArrayLike) -> tuple[Complexes, Complexes]:
        """The transforms, and their derivatives in λ."""
        roots = np.asarray(roots)
        shape, count = np.broadcast(roots[..., None], self.lengths).shape, len(self.kinds)
        lengths, places = np.empty(shape), np.empty(shape[:-1], dtype=np.complex128)
        lengths[...], places[...] = self.lengths, roots
        out = np.empty((2, *shape), dtype=np.complex128)
        transform_each(self.kinds, lengths.reshape(-1, count), places.ravel(), out.reshape(2, -1, count))
        return out[0], out[1]

    def bounds(self, shift: float, omega: float = 0.0) -> Floats:
        """At one point, bounds on the |T(λ)| where Re λ ≥ shift and |Im λ| ≥ omega."""
        terms = range(len(self.kinds))
        return np.array([transform_bound(self.kinds, self.lengths, j, float(shift), float(omega)) for j in terms])

    def derivatives(self, roots: ArrayLike, order: int) -> Complexes:
        """The derivatives of the transforms in λ of any order, which is what each delay reads of θ^order·e^(λθ)."""
        roots = np.asarray(roots, dtype=np.complex128)
        if self.are_fixed:
            return np.asarray((-self.lengths) ** order * np.exp(-roots[..., None] * self.lengths))
        if order < 2:
            return self.transforms_and_slopes(roots)[order]
        longest = self.lengths.max(axis=-1)
        radius = 0.25 / np.where(longest > 0, longest, 1.0)
        slopes = sum(self.transforms_and_slopes(roots + radius * z)[1] * z ** (1 - order) for z in _CIRCLE)
        return np.asarray(slopes * (np.prod(np.arange(1, order)) / len(_CIRCLE) / radius ** (order - 1))[..., None])

    def changes(self, roots: ArrayLike, velocity: Floats) -> Complexes:
        """dT/ds at λ = roots[...], where the lengths and the shapes change with s at velocity[..., term]."""
        roots = np.asarray(roots)
        exact = -roots[..., None] * velocity * self.transforms(roots)
        if self.are_fixed:
            return np.asarray(exact)
        longest = self.lengths.max(axis=-1, keepdims=True)
        sizes = np.where(self.lengths > 0, self.lengths, np.where(longest > 0, longest, 1.0))
        speed = np.abs(velocity / sizes).max(axis=-1, keepdims=True) * (1 + np.abs(roots)[..., None] * longest)
        step = _SHAPE_STEP / np.where(speed > 0, speed, 1.0)
        at = {k: self.with_lengths(self.lengths + k * step * velocity).transforms(roots) for k in (-2, -1, 1, 2)}
        differences = (8 * (at[1] - at[-1]) - (at[2] - at[-2])) / (12 * step)
        return np.where(self.kinds == DelayKind.FIXED.value, exact, differences)

    def quadrature(self, term: int, degree: int) -> tuple[Floats, Floats]:
        """The ages a_i and the weights w_i with which a term reads Σ w_i·u(t − a_i), if u is of about this degree."""
        kind, length = int(self.kinds[term]), float(self.lengths[term])
        if kind == DelayKind.SHAPE:
            return np.empty(0), np.empty(0)
        if kind in _DENSITIES and (rule := _gauss_rule(kind, self.numbers(term).tobytes(), degree // 2 + 1)):
            return rule
        if kind > IN_TRANSIT:
            ages, weights = Delays(self.kinds % IN_TRANSIT, self.lengths).quadrature(term, degree)
            fractions, shares = uniform.quadrature(degree)
            return np.outer(ages, fractions).ravel(), np.outer(ages * weights / (length or 1.0), shares).ravel()
        fractions, weights = (uniform if kind == DelayKind.UNIFORM else fixed).quadrature(degree)
        return fractions * length, weights


@lru_cache(maxsize=64)
def _gauss_rule(kind: int, packed: bytes, count: int) -> tuple[Floats, Floats] | None:
    numbers = np.frombuffer(packed).copy()
    density = Delays(np.array([kind, *[DelayKind.SHAPE] * (len(numbers) - 1)], dtype=np.int8), numbers).density(0)
    return density.gauss_rule(count, numbers[0]) if density else None


@compiled(allocates=False, inline=True)
def read_delayed(delays: Delays, term: int, history: History, species: int, weights: Floats, out: Floats) -> float:
    """Set out[cell] to what one delay reads of a species at the time of the newest node. `weights` is scratch space.

    The result is the derivative of that reading with respect to the newest node. It is not 0 if the delay is shorter
    than the step, and an implicit method needs it for its Jacobian.
    """
    if delays.kinds[term] != DelayKind.FIXED:
        raise NotImplementedError("The equations of a run hold only fixed delays.")
    return interpolate_species(history, history.times[-1] - delays.lengths[term], species, weights, out)

"""What domains of two dimensions have in common: modes that are labelled by pairs, and put in one order."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property, lru_cache, reduce
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Integers
from hopfscope.domains.domain import Domain, ModeLabel
from hopfscope.numerics.tolerances import NEGLIGIBLE, TINY

_SYMMETRY_BASE = 2**16
"""The label of a symmetry has two digits in this base, which is above every number in the label of a mode."""


class _Order(NamedTuple):
    """The modes up to `last_mode`, in the order of their indices."""

    pairs: Integers
    """pairs[mode, :] is its label."""
    wavenumbers: Floats
    """Their relative wave numbers, which do not fall."""
    step: Integers
    """The label, (1, 0) or (0, 1), whose multiples are the samples past those modes."""
    last_multiple: int
    """Its highest multiple among the pairs."""


class PlanarDomain(Domain):
    """A domain whose modes are pairs (m, n), with μ = Σ_a (`pair_wavenumbers`[a] / sizes[a])².

    With two sizes, the order of the eigenvalues depends on their ratio. The indices follow the order at the fixed
    `proportions`, with ties broken by label, and so mean the same modes all over a scan or a map. At other ratios the
    unit wave number is the least of the `axis_units`, which makes unit × relative wave number a lower bound.

    The number of modes grows with the square of the wave number, so only those up to `last_mode` have an index each.
    The further indices are the modes along the longer side. They serve as cut-offs, and as marks between which whole
    ranges of eigenvalues are shown to be stable.
    """

    dimension = 2
    last_mode = 2**13
    least_spacing: ClassVar[float] = 1.0
    """A lower bound on the wave number for each step of a label, at size 1: π on a rectangle, and 1 on a disk."""

    @staticmethod
    @abstractmethod
    def pair_wavenumbers(m: Integers, n: Integers) -> tuple[Floats, ...]:
        """For each size, the part of the wave number that belongs to it, if that size is 1.

        The wave number must rise with m and with n, and be at least `least_spacing` times each. It is also asked for
        along the longer side, which for one size is that of m, up to about 2³¹.
        """

    def pair_multiplicity(self, m: Integers, n: Integers) -> Any:
        """How many eigenfunctions each pair stands for."""
        return np.ones(np.shape(m), dtype=np.int64)

    @cached_property
    def _weights(self) -> Floats:
        """What turns `pair_wavenumbers` into the parts of the relative wave number."""
        lengths = np.array([1.0, *self.proportions])
        return np.asarray(lengths.max() / lengths / self.least_spacing)

    def _squares(self, m: Any, n: Any) -> tuple[Floats, ...]:
        return tuple(
            (weight * part) ** 2 for weight, part in zip(self._weights, self.pair_wavenumbers(m, n), strict=True)
        )

    @cached_property
    def _order(self) -> _Order:
        return _order_of(self.with_sizes([1.0, *self.proportions]))

    def pairs(self, mode: Any) -> tuple[Integers, Integers]:
        """The two numbers in the label of each mode."""
        pairs, _, step, last_multiple = self._order
        if isinstance(mode, int) and mode <= self.last_mode:
            return pairs[mode, 0], pairs[mode, 1]
        past = np.asarray(mode)[..., None] - self.last_mode
        found = np.where(past > 0, (last_multiple + past) * step, pairs[np.minimum(mode, self.last_mode)])
        return found[..., 0], found[..., 1]

    def label(self, mode: int) -> ModeLabel:
        m, n = self.pairs(mode)
        return int(m), int(n)

    def index(self, label: ModeLabel) -> int:
        """The constant mode may also be called 0."""
        if label and not isinstance(label, tuple):
            raise Refusal(f"A mode of this model is a pair such as [{label}, 0], not the number {label}.")
        found = np.flatnonzero((self._order.pairs == label).all(axis=1))
        if not len(found):
            raise Refusal(
                f"Mode {label} is past the limit: it is not among the lowest {self.last_mode:,} of this domain."
            )
        return int(found[0])

    def symmetry_of_pairs(self, m: Integers, n: Integers) -> int:
        """The greatest common divisors of the m and of the n, as one number. A divisor is 0 if they are all 0."""
        return int(np.gcd.reduce(m, initial=0) + _SYMMETRY_BASE * np.gcd.reduce(n, initial=0))

    def symmetry_steps(self, symmetry: int) -> tuple[int, int]:
        """The numbers of which m and n are multiples in every mode that has this symmetry."""
        return symmetry % _SYMMETRY_BASE, symmetry // _SYMMETRY_BASE

    def pairs_have_symmetry(self, m: Integers, n: Integers, symmetry: int) -> Any:
        first, second = self.symmetry_steps(symmetry)
        return (np.gcd(m, first) == first) & (np.gcd(n, second) == second)

    def symmetry_of(self, modes: Any) -> int:
        return self.symmetry_of_pairs(*self.pairs(np.asarray(modes, dtype=np.int64)))

    def has_symmetry(self, mode: Any, symmetry: int) -> Any:
        return self.pairs_have_symmetry(*self.pairs(mode), symmetry)

    def multiplicity(self, mode: Any) -> Any:
        return self.pair_multiplicity(*self.pairs(mode))

    @cached_property
    def _eigenvalues(self) -> Floats:
        """eigenvalues[entry of the sizes, mode], at the entries that have a meaning."""
        table = self.eigenvalue(np.arange(self.last_mode + 1)[:, None]).T
        return np.ascontiguousarray(table[np.isfinite(table[:, 1])])

    def coincident(self, mode: int) -> list[int]:
        if mode > self.last_mode or not len(self._eigenvalues):
            return [mode]
        own = self._eigenvalues[:, [mode]]
        return np.flatnonzero((np.abs(self._eigenvalues - own) <= NEGLIGIBLE * own).all(axis=0)).tolist()

    @property
    def axis_units(self) -> tuple[Any, ...]:
        return tuple(1 / (size * float(weight)) for size, weight in zip(self.sizes, self._weights, strict=True))

    def axis_squares(self, mode: Any) -> tuple[Any, ...]:
        return self._squares(*self.pairs(mode))

    def _parts(self, mode: Any) -> list[Any]:
        return [unit**2 * square for unit, square in zip(self.axis_units, self.axis_squares(mode), strict=True)]

    def wavenumber(self, mode: Any) -> Any:
        return np.sqrt(sum(self._parts(mode)))

    def dilation(self, mode: Any, changes: Sequence[Any]) -> Any:
        parts = self._parts(mode)
        weighted = (part * change / size for part, change, size in zip(parts, changes, self.sizes, strict=True))
        return sum(weighted) / (sum(parts) + TINY)

    @property
    def unit_wavenumber(self) -> Any:
        return reduce(np.minimum, self.axis_units)

    def relative_wavenumber(self, mode: Any) -> Any:
        below = np.floor(mode).astype(np.int64)
        low, high = (np.sqrt(sum(self.axis_squares(whole))) for whole in (below, below + 1))
        return low + (mode - below) * (high - low)

    def mode_with(self, relative_wavenumber: Any) -> Any:
        """Past `last_mode` it is an upper bound, with one index to spare for the modes that a sample stands for."""
        _, wavenumbers, _, last_multiple = self._order
        listed = np.interp(relative_wavenumber, wavenumbers, np.arange(len(wavenumbers)))
        sampled = self.last_mode + 1 + relative_wavenumber - last_multiple
        return np.where(relative_wavenumber < wavenumbers[-1], listed, sampled)


@lru_cache(maxsize=32)
def _order_of(domain: PlanarDomain) -> _Order:
    """List the pairs below a wave number that is raised until they are enough, and sort them."""

    def wavenumbers_of(pairs: Integers) -> Floats:
        return np.sqrt(sum(domain._squares(pairs[:, 0], pairs[:, 1])))

    steps, bound, wavenumbers = np.eye(2, dtype=np.int64), 64, np.empty(0)
    while (wavenumbers < bound).sum() <= domain.last_mode:
        bound = bound * 5 // 4
        sides = [(wavenumbers_of(np.arange(bound)[:, None] * step) < bound).sum() for step in steps]
        pairs = np.indices(sides).reshape(2, -1).T
        wavenumbers = wavenumbers_of(pairs)
    rising = np.argsort(wavenumbers)
    pairs, wavenumbers = pairs[rising], wavenumbers[rising]
    levels = np.cumsum(np.diff(wavenumbers, prepend=0) > NEGLIGIBLE * wavenumbers)
    pairs = pairs[np.lexsort((pairs[:, 1], pairs[:, 0], levels))[: domain.last_mode + 1]]
    step = steps[np.argmin(domain._weights)]
    return _Order(pairs, wavenumbers[: len(pairs)], step, int((pairs @ step).max()))

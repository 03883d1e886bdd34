"""det(λI − Σ_j (A_j − μD_j) z_j) multiplied out, for entries that are numbers or expressions."""

from collections.abc import Sequence
from operator import add
from typing import Any, NamedTuple

from hopfscope.core.work import Work


class Monomial(NamedTuple):
    """λ^power · μ^order · Π_j z_j^lags[j], where z_j = e^(−λτ_j) and j runs over the delays after the first."""

    lags: tuple[int, ...]
    power: int
    order: int

    def times(self, other: "Monomial") -> "Monomial":
        return Monomial(tuple(map(add, self.lags, other.lags)), self.power + other.power, self.order + other.order)


def _entry(local: Sequence[Any], row: int, column: int, one: Any, has_mass: bool) -> dict[Monomial, Any]:
    delays = len(local[0])
    entry = {Monomial((0,) * (delays - 1), 1, 0): one} if row == column and has_mass else {}
    for order, matrices in enumerate(local):
        for j, matrix in enumerate(matrices):
            if matrix[row][column] is not None:
                lags = tuple(int(i == j) for i in range(1, delays))
                entry[Monomial(lags, 0, order)] = matrix[row][column] if order else -matrix[row][column]
    return entry


def expand(
    local: Sequence[Any],
    one: Any,
    budget: int,
    signed: bool = True,
    work: Work | None = None,
    mass: Sequence[float] = (),
) -> dict[Monomial, Any] | None:
    """The coefficients, or None if they take more than `budget` products.

    local[0][j] is A_j and local[1][j], if there is one, is D_j, with None for an entry that vanishes. The expansion is
    by minors, each formed once. Unless `signed`, every product counts by its size: the scale of the rounding errors.
    A row whose `mass` is 0 has no λ.
    """
    size = len(local[0][0])
    minors: dict[int, dict[Monomial, Any]] = {0: {Monomial((0,) * (len(local[0]) - 1), 0, 0): one}}
    for row in range(size):
        entries = [_entry(local, row, column, one, not mass or mass[row] > 0) for column in range(size)]
        larger: dict[int, dict[Monomial, Any]] = {}
        for used, minor in minors.items():
            if work:
                work.check()
            for column, entry in enumerate(entries):
                if used >> column & 1 or not entry:
                    continue
                budget -= len(minor) * len(entry)
                if budget < 0:
                    return None
                target = larger.setdefault(used | 1 << column, {})
                for factor, b in entry.items():
                    b = abs(b) if not signed else -b if (used >> column).bit_count() % 2 else b
                    for monomial, a in minor.items():
                        key = monomial.times(factor)
                        target[key] = target[key] + a * b if key in target else a * b
        minors = larger
    return minors[(1 << size) - 1]

"""The steady solutions of the amplitude equations on the two lattices, and their stability.

Write a, g, h and s for `quadratic`, `cubic`, `cross` and `square`. Each family has an amplitude R > 0, and apart from
the zeros of the translations these eigenvalues:

    stripes  (R, 0, 0)   μ = −gR²               2gR²,  (h − g)R² ± aR,  and (s − g)R² for a wave at 90°
    spots    (R, R, R)   μ = −aR − (g + 2h)R²   aR + 2(g + 2h)R²,  2(g − h)R² − 2aR,  and −3aR for the phase
    squares  (R, R)      μ = −(g + s)R²         2(g + s)R²,  2(g − s)R²

Holes are spots with −a for a. The mixed mode (S, R, R) has S = a/(g − h) and μ = −gS² − (g + h)R². It is never stable:
its phase needs g > h, the difference of its equal amplitudes then R < |S|, and the determinant of the other two
eigenvalues then g + h > 0, which makes their sum positive.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.normal_forms.lattices import LatticeCoefficients

PlanformName = Literal["stripes", "spots", "holes", "squares", "mixed"]


class Stretch(NamedTuple):
    """A range of R over which μ is monotonic and the stability does not change."""

    low: float
    high: float
    is_stable: bool


class SolutionFamily(NamedTuple):
    name: PlanformName
    growth: tuple[float, float, float]
    """The coefficients of μ as a polynomial in R, the highest first."""
    eigenvalues: list[tuple[float, float]] | None
    """The coefficients of R² and of R in those that decide its stability, or None if it is never stable."""
    equal: int
    """How many of the amplitudes are R."""
    fixed: float = 0.0
    """|S| of the mixed mode."""

    def growth_at(self, amplitude: Floats | float) -> Floats:
        return np.asarray(np.polyval(self.growth, amplitude))

    @property
    def changes(self) -> list[float]:
        """The R at which an eigenvalue passes through zero. A fold is among them.

        For the mixed mode it is where that meets the hexagons.
        """
        if self.eigenvalues is None:
            return [self.fixed]
        return [-first / second for second, first in self.eigenvalues if np.sign(first) * second < 0]

    def is_stable_at(self, amplitude: float) -> bool:
        return self.eigenvalues is not None and all(a * amplitude + b < 0 for a, b in self.eigenvalues)

    def _amplitudes_at(self, growth: float) -> list[float]:
        a, b, c = *self.growth[:2], self.growth[2] - growth
        if (discriminant := b * b - 4 * a * c) < 0:
            return []
        half = -(b + math.copysign(math.sqrt(discriminant), b)) / 2
        return [top / bottom for top, bottom in ((half, a), (c, half)) if bottom and top / bottom > 0]

    def stretches(self, least: float, greatest: float) -> Iterator[Stretch]:
        """The parts of the family on which μ lies between these values."""
        cuts = {0.0, *self.changes, *self._amplitudes_at(least), *self._amplitudes_at(greatest)}
        for low, high in pairwise(sorted(cuts)):
            if least < self.growth_at(middle := (low + high) / 2) < greatest:
                yield Stretch(low, high, self.is_stable_at(middle))


def solution_families(coefficients: LatticeCoefficients) -> list[SolutionFamily]:
    a, g, h, s = coefficients

    def hexagons(name: PlanformName, b: float) -> SolutionFamily:
        eigenvalues = [(2 * (g + 2 * h), b), (2 * (g - h), -2 * b), (0.0, -3 * b)]
        return SolutionFamily(name, (-g - 2 * h, -b, 0.0), eigenvalues, 3)

    families = [
        SolutionFamily("stripes", (-g, 0.0, 0.0), [(2 * g, 0.0), (h - g, abs(a)), (s - g, 0.0)], 1),
        hexagons("spots", a),
        hexagons("holes", -a),
        SolutionFamily("squares", (-g - s, 0.0, 0.0), [(2 * (g + s), 0.0), (2 * (g - s), 0.0)], 2),
    ]
    if g != h:
        fixed = abs(a / (g - h))
        families.append(SolutionFamily("mixed", (-g - h, 0.0, -g * fixed**2), None, 2, fixed))
    return families

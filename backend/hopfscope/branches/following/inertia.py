"""The inertia of one class of perturbations along a branch: how many exponents are unstable, undecided and stable.

An exponent that is within its error of the imaginary axis is undecided, and is counted on the side on which it was last
seen. The direction of the parameter is treated likewise, so that noise causes no events.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from hopfscope.branches.stability.spectrum import SolutionSpectrum
from hopfscope.continuation.problem import Node
from hopfscope.continuation.segment import VERTICAL_SLOPE
from hopfscope.core.schema import Complexes, Floats, Integers

_LONG = 0.05
"""An exponent that is undecided along more of the branch than this is not merely passing through the axis."""
_LEAST_BEND = 1 / 8
"""An exponent is taken to bend by at least this fraction of its change, as three values can lie on a line by chance."""
_INSIDE = np.linspace(0, 1, 34)[1:-1, None]
"""At these fractions of an interval the bent exponent is tested for its sign."""
_SLOPE_ERRORS, _STEEP = 100.0, 1e-4
"""The slope of the parameter is good to this many truncation errors, and in a smooth model at least to the second."""


@dataclass(frozen=True, eq=False)
class Inertia:
    place: float
    """Where the solution lies on the current segment."""
    arclength: float
    """Where it lies along the whole branch."""
    values: Complexes
    """The exponents: first those that are surely unstable, then the undecided ones, then the stable ones."""
    unstable: int
    undecided: int
    fewest: int
    most: int
    """The count of unstable exponents lies between these two, which differ while some have never yet been decided."""
    undecided_since: float | None
    """The arclength since which there has been an undecided exponent."""
    direction: int
    """In class 0, the sign of the parameter's slope. It is 0 in the other classes, and until it is first decided."""
    is_usable: bool
    """Whether the exponents are complete and accurate enough to show events."""
    is_periodic: bool
    multiplicity: int = 1
    """How many times each of its exponents counts."""

    @property
    def is_lost(self) -> bool:
        """Whether an exponent has been undecided for so long that it may have crossed anywhere."""
        return self.undecided_since is not None and self.arclength - self.undecided_since > _LONG

    @property
    def real_counts(self) -> Integers:
        """The numbers of real multipliers above 1 and below −1. A real root counts as a positive multiplier.

        Their parities are the signs of det(M − I) and det(M + I), where M is the monodromy operator.
        """
        unstable = self.values[: self.fewest]
        return np.array([(unstable.imag == 0).sum(), (self.is_periodic & (unstable.imag == np.pi)).sum()])

    def nearest_to(self, count: int) -> "Inertia":
        """The same with the exponents that were never decided put where the fewest crossings lead to `count`."""
        settled = min(max(count, self.fewest), self.most)
        return replace(self, fewest=settled, most=settled)


def slope_sign(node: Node, has_kink: bool) -> int:
    """The sign of the parameter's slope along the tangent, or 0 if the error of the solution could have given it."""
    noise, slope = _SLOPE_ERRORS * max(node.error, VERTICAL_SLOPE), node.tangent.fraction
    return int(np.sign(slope)) if abs(slope) > (noise if has_kink else min(noise, _STEEP)) else 0


def inertia_of(
    spectrum: SolutionSpectrum,
    symmetry_class: int,
    place: float = 0.0,
    arclength: float = 0.0,
    before: Inertia | None = None,
) -> Inertia:
    """The inertia of a class at one solution, given that at the solution `before` it."""
    exponents, is_undecided = spectrum.of(symmetry_class), spectrum.undecided(symmetry_class)
    sides = np.where(is_undecided, 0, np.sign(exponents.values.real))
    unstable, undecided = int((sides > 0).sum()), int(is_undecided.sum())
    counts = (before.fewest, before.most) if before else (unstable, unstable + undecided)
    fewest, most = (min(max(count, unstable), unstable + undecided) for count in counts)
    since = arclength if before is None or before.undecided_since is None else before.undecided_since
    is_usable = exponents.complete and spectrum.is_trusted
    has_slope = symmetry_class == 0 and not (is_usable and spectrum.is_singular)
    direction = slope_sign(spectrum.node, spectrum.corrector.has_kink) if has_slope else 0
    return Inertia(
        place,
        arclength,
        exponents.values[np.argsort(-sides, kind="stable")],
        unstable,
        undecided,
        fewest,
        most,
        since if undecided else None,
        direction or (before.direction if before else 0),
        is_usable,
        spectrum.node.state.is_periodic,
        spectrum.equation.multiplicity(symmetry_class),
    )


def _growth_rates(*inertias: Inertia) -> list[Floats]:
    """The largest real parts, as many as all have. That of log μ, singular at μ = 0, becomes (|μ| − 1)/(|μ| + 1)."""
    count = min(len(inertia.values) for inertia in inertias)
    rates = [np.sort(inertia.values.real)[::-1][:count] for inertia in inertias]
    return [np.tanh(rate / 2) for rate in rates] if inertias[0].is_periodic else rates


def may_graze(first: Inertia, last: Inertia, third: Inertia, safety: float) -> bool:
    """Whether an exponent may cross the axis and come back between the first two solutions.

    It is allowed to bend `safety` times as much as its parabola through the third.
    """
    if (
        not third.is_usable
        or third.arclength in (first.arclength, last.arclength)
        or (first.undecided and last.undecided)
    ):
        return False
    start, end, other = _growth_rates(first, last, third)
    there = (third.arclength - first.arclength) / (last.arclength - first.arclength)
    bend = np.abs(((end - start) - (other - start) / there) / (1 - there))
    bend = np.maximum(bend, _LEAST_BEND * np.abs(end - start))
    clearance = np.abs(start + (end - start) * _INSIDE) - safety * bend * _INSIDE * (1 - _INSIDE)
    return bool((clearance[:, start * end > 0] < 0).any())


def may_exchange(first: Inertia, last: Inertia) -> bool:
    """Whether some exponents become unstable while others become stable, if each is paired with a near one."""
    if not first.unstable or not last.unstable:
        return False
    points = [first.values, last.values]
    if first.is_periodic:
        points = [np.exp(1j * values.imag) * (1 + np.tanh(values.real / 2)) for values in points]
    rows, columns = linear_sum_assignment(np.abs(points[0][:, None] - points[1]) ** 2)
    destabilised = (rows >= first.unstable + first.undecided) & (columns < last.unstable)
    stabilised = (rows < first.unstable) & (columns >= last.unstable + last.undecided)
    return bool(destabilised.any() and stabilised.any())


def nearing_the_axis(near: Inertia, far: Inertia, ratio: float) -> int:
    """How many exponents may reach the axis at a point to which `near` is `ratio` times closer than `far` is."""
    close, distant = _growth_rates(near, far)
    return int((np.abs(close) * (ratio - 2) < np.abs(distant - close)).sum())

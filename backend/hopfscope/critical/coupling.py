"""The operators on a block of modes as polynomials in the free parameters, so that compiled code can vary them.

With the powers of the domain's unit wave number taken out, an operator depends on a parameter only through a kernel,
and so only on the kernel's own parameters and on the extent of the domain. Along those, of which there are usually
none, it is replaced by its Chebyshev interpolant. The points are those of the first kind, which avoid the ends of a
range, where a kernel may have no width.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from hopfscope.core.schema import Floats
from hopfscope.expressions.expression import ONE, Expr

INTERPOLATION_TOLERANCE = 1e-9
"""The degree is raised until the last coefficients are this small, which is a tenth of the promised accuracy."""
_DEGREES = (4, 8, 16, 32, 64, 128)
"""These degrees are tried in turn."""
_MOST_TERMS = 2500
"""Each term costs one integration of the kernel, and one product in every evaluation of the equations."""
_TEST_LINES = (0.02, 0.98)
"""The degree along one parameter is tested with the others at these fractions, near the ends of their ranges."""


def interpolant(function: Callable[[Floats], Floats], degrees: Sequence[int]) -> Floats:
    """coefficients[term, ...] of a function on the unit cube, in the order of `chebyshev_products`."""
    grids = [chebpts1(degree + 1) for degree in degrees]
    values = np.array([function((np.array(node) + 1) / 2) for node in product(*grids)])
    tensor = values.reshape(*map(len, grids), -1)
    for axis in np.flatnonzero(degrees).tolist():
        to_series = np.linalg.inv(chebvander(grids[axis], degrees[axis]))
        tensor = np.moveaxis(np.tensordot(to_series, tensor, (1, axis)), 0, axis)
    return tensor.reshape(values.shape)


def sufficient_degrees(function: Callable[[Floats], Floats], matters: Sequence[bool]) -> tuple[tuple[int, ...], float]:
    """The degree that `function` needs along each coordinate that matters, and the relative error that is left."""

    def on_lines(axis: int, fraction: Floats) -> Floats:
        return np.array([function(np.where(np.arange(len(matters)) == axis, fraction, side)) for side in _TEST_LINES])

    degrees, error = [0] * len(matters), 0.0
    for axis in np.flatnonzero(matters).tolist():
        highest = _MOST_TERMS ** (1 / sum(matters)) - 1
        for degree in _DEGREES:
            degrees[axis] = int(min(degree, highest))
            sizes = np.abs(interpolant(partial(on_lines, axis), [degrees[axis]]))
            tail = float(sizes[-2:].max() / sizes.max())
            if tail < INTERPOLATION_TOLERANCE or degree >= highest:
                break
        error = max(error, tail)
    return tuple(degrees), error


def series_tail(coefficients: Floats, degrees: Sequence[int]) -> float:
    """The largest of an interpolant's last two coefficients along any coordinate, relative to the largest of all."""
    sizes = np.abs(coefficients).reshape(*np.add(degrees, 1), -1)
    return float(max((sizes.take([-2, -1], axis).max() for axis in np.flatnonzero(degrees)), default=0) / sizes.max())


def chebyshev_products(fractions: Sequence[Expr], degrees: Sequence[int]) -> list[Expr]:
    """The products of Chebyshev polynomials that weight an interpolant's coefficients."""
    terms = [ONE]
    for fraction, degree in zip(fractions, degrees, strict=True):
        polynomials = [ONE, 2 * fraction - 1]
        while len(polynomials) <= degree:
            polynomials.append(2 * polynomials[1] * polynomials[-1] - polynomials[-2])
        terms = [term * polynomial for term in terms for polynomial in polynomials[: degree + 1]]
    return terms

"""The least and the greatest value of a series over space and time."""

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.discretisation.discretisation import TimeMesh
from hopfscope.discretisation.series.basis import HALF_WAVE, Basis, in_time
from hopfscope.discretisation.series.vector import SeriesVector

_ZOOM = np.linspace(-1, 1, 17)
"""Each finer grid has these points, so that it is eight times finer than the one before."""


def series_extremes(state: SeriesVector) -> Floats:
    """The values [species, (min, max)], which are sought on a fine grid and then on finer ones about the best point."""
    basis, fineness = state.basis, 3 if state.is_patterned_orbit else 8
    times = max(1, 2 * fineness * basis.harmonics)
    xi = basis.half_waves * HALF_WAVE.points(basis.half_waves * fineness * basis.degree + 1)
    grids = in_time(state.coefficients, TimeMesh(times)) @ basis.modes_at(xi)
    found, spacings = np.empty((state.species, 2)), (2 * np.pi / times, basis.half_waves * HALF_WAVE.extent / len(xi))
    for species, grid in enumerate(grids):
        for side, sign in enumerate((-1, 1)):
            n, i = np.unravel_index((sign * grid).argmax(), grid.shape)
            series, theta = sign * state.coefficients[species], float(n * spacings[0])
            found[species, side] = sign * _maximum_near(basis, series, theta, float(xi[i]), spacings)
    return found


def _maximum_near(basis: Basis, series: Complexes, theta: float, xi: float, spacings: tuple[float, float]) -> float:
    m = np.arange(len(series))
    doubled = series * np.where(m > 0, 2, 1)[:, None]
    for width in (2, 1 / 4, 1 / 32):
        thetas, xis = theta + width * spacings[0] * _ZOOM, xi + width * spacings[1] * _ZOOM
        values = (np.exp(1j * np.outer(thetas, m)) @ doubled).real @ basis.modes_at(xis)
        n, i = np.unravel_index(values.argmax(), values.shape)
        theta, xi = float(thetas[n]), float(xis[i])
    return float(values.max())

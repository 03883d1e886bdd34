"""The least and the greatest value of an orbit on a mesh, over space and time."""

from functools import cache

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.piecewise.mesh import radau_rule
from hopfscope.discretisation.piecewise.vector import PiecewiseVector

_SAMPLES = 24
"""Each interval is sampled in so many steps, and a parabola is laid through the best sample and its neighbours."""
_PLACES_PER_TERM = 3
"""The first grid in space has so many points for each term of the basis."""
_ZOOM = np.linspace(-1, 1, 17)
"""Each finer grid has these points, so that it is eight times finer than the one before."""


@cache
def _sampling(degree: int) -> Floats:
    powers = np.linspace(0, 1, _SAMPLES + 1)[:, None] ** np.arange(degree + 1)
    return np.asarray(powers @ radau_rule(degree).to_powers[:, 1:])


def piecewise_extremes(orbit: PiecewiseVector) -> Floats:
    """The values [species, (min, max)] of the coordinates."""
    terms = orbit.values.shape[2]
    if terms == 1:
        return _over_time(orbit, orbit.space.at(orbit.values, np.zeros(1))[..., 0])
    places = np.linspace(0, 1, _PLACES_PER_TERM * terms + 1)
    grids, found = orbit.space.at(orbit.values, places), np.empty((orbit.values.shape[1], 2))
    for species, side in np.ndindex(found.shape):
        sign = 2 * side - 1
        best = places[(sign * grids[:, species]).max(axis=0).argmax()]
        for width in (2, 1 / 4, 1 / 32):
            near = np.clip(best + width * places[1] * _ZOOM, 0, 1)
            peaks = sign * _over_time(orbit, orbit.space.at(orbit.values[:, species], near))[:, side]
            best, found[species, side] = near[peaks.argmax()], sign * peaks.max()
    return found


def _over_time(orbit: PiecewiseVector, values: Floats) -> Floats:
    """The extremes [function, (min, max)] of values[node, function]."""
    mesh, functions = orbit.mesh, np.arange(2 * values.shape[1])
    signed = np.concatenate([-values, values], axis=1)
    starts = signed[np.arange(-1, len(values) - 1, mesh.degree), None]
    samples = (starts + _sampling(mesh.degree) @ mesh.rises(signed)).reshape(-1, len(functions))
    best = samples.argmax(axis=0)
    within = best % (_SAMPLES + 1)
    middle = best + (within == 0) - (within == _SAMPLES)
    before, at, after = (samples[middle + shift, functions] for shift in (-1, 0, 1))
    bend, slope = 2 * at - before - after, (after - before) / 2
    vertex = np.clip(np.divide(slope, bend, out=np.zeros_like(bend), where=bend > 0), -1, 1)
    peaks = np.maximum(at + vertex * (slope - bend * vertex / 2), samples[best, functions])
    return np.asarray(peaks.reshape(2, -1).T * [-1, 1])

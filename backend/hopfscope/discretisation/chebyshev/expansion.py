"""A solution that is given at the nodes of a mesh, as an answer carries it: its extremes, and its leading terms."""

from functools import lru_cache

import numpy as np
from scipy.fft import dct, rfft

from hopfscope.core.schema import Complexes, Floats
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.logarithms import NodalCoordinates
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.record import BranchSolution, SolutionSeries
from hopfscope.numerics.chebyshev import chebyshev_points

_DEGREE = 256
"""One polynomial of this degree over the whole domain shows a boundary layer at a Péclet number of several thousand."""
_EVEN = np.linspace(0, 1, _DEGREE + 1)
_MOST_TERMS, _SMALLEST_TERM, _SMALLEST_MOVING_TERM = 300, 1e-6, 2e-5
"""A picture needs no more terms than this, and none below this fraction of a steady profile, or that of an orbit."""
_MOST_COSINES = 48
"""Cosines converge slowly at a sloping end, so more of them would add much to the answer and little to its accuracy."""
_ZOOMS, _ZOOM_POINTS = 2, 33
"""An extreme is sought so many times among so many places around the best one, which leaves an error near 1e-8."""


def highest_on(mesh: Mesh, values: Floats) -> float:
    """The maximum of the interpolant of values[node]."""
    places = mesh.drawn_places()
    for _ in range(_ZOOMS):
        best = int((mesh.sampling(places) @ values).argmax())
        places = np.linspace(places[max(best - 1, 0)], places[min(best + 1, len(places) - 1)], _ZOOM_POINTS)
    return float((mesh.sampling(places) @ values).max())


def profile_extremes(collocation: Collocation, values: Floats) -> Floats:
    """[species, (min, max)] of values[species, node]. What a density has below zero is the error of the mesh."""
    extremes = np.array([[-highest_on(collocation.mesh, -own), highest_on(collocation.mesh, own)] for own in values])
    return np.where(collocation.system.problem.densities[:, None], extremes.clip(0), extremes) + 0.0


def _series(values: Floats, most: int, logarithmic: bool = False) -> SolutionSeries:
    """The largest terms of values[time, θ], at even times and at even angles from 0 to π, in the cos(kθ)."""
    coefficients = dct(_harmonics(values), type=1) / (values.shape[1] - 1)
    coefficients[:, [0, -1]] /= 2
    sizes = np.abs(coefficients)
    floor = (_SMALLEST_TERM if len(values) == 1 else _SMALLEST_MOVING_TERM) * (1.0 if logarithmic else sizes.max())
    sizes[0, 0] = 0
    order = np.argsort(-sizes, axis=None, kind="stable")[: min(most, int((sizes > floor).sum()))]
    harmonics, modes = np.unravel_index(order, sizes.shape)
    chosen = coefficients[harmonics, modes]
    amplitudes = [float(f"{size:.6g}") for size in np.where(harmonics > 0, np.abs(chosen), chosen.real)]
    phases = np.where(harmonics > 0, np.angle(chosen).round(6), 0.0)
    terms = zip(modes.tolist(), harmonics.tolist(), amplitudes, phases.tolist(), strict=True)
    return SolutionSeries(logarithmic=logarithmic, terms=[(0, 0, float(coefficients[0, 0].real), 0.0), *terms])


def _harmonics(values: Floats) -> Complexes:
    """The c[m, ...] with which values[time, ...] are the real part of Σ c·e^(imωt)."""
    harmonics = rfft(values, axis=0, norm="forward")[: (len(values) + 1) // 2]
    harmonics[1:] *= 2
    return np.asarray(harmonics)


def orbit_record(
    collocation: Collocation, coordinates: NodalCoordinates, values: Floats, period: float | None
) -> BranchSolution:
    """The record of coordinates[time, species, node] at even times of the period, without its end."""
    mesh, densities, cosines, polynomials = collocation.mesh, collocation.system.problem.densities, {}, {}
    even, crowded = _samplings(mesh)
    species = coordinates.transform.values((values @ even.T).swapaxes(0, 1)) * coordinates.weights(_EVEN)[:, None]
    for i, name in enumerate(collocation.model.species):
        own, is_logarithmic = values[:, i] * coordinates.scales[i], coordinates.logarithmic[i]
        cosines[name] = _series(species[i], _MOST_COSINES * (2 if period else 1))
        series = _series(own @ crowded.T, _MOST_TERMS, is_logarithmic).with_ends(_harmonics(own[:, [0, -1]]))
        series.non_negative = bool(densities[i]) and not is_logarithmic
        series.walls = coordinates.walls[i] if any(coordinates.walls[i]) else None
        polynomials[name] = series
    return BranchSolution(
        origin=collocation.origin, length=collocation.length, period=period, series=cosines, chebyshev=polynomials
    )


def profile_record(collocation: Collocation, values: Floats) -> BranchSolution:
    """The record of the steady values[species, node]."""
    count = len(values)
    plain = NodalCoordinates((False,) * count, ((False, False),) * count, (1.0,) * count)
    return orbit_record(collocation, plain, values[None], None)


@lru_cache(maxsize=8)
def _samplings(mesh: Mesh) -> tuple[Floats, Floats]:
    """The matrices that sample at even places, and at the places whose arccosines are even."""
    return mesh.sampling(_EVEN), mesh.sampling(chebyshev_points(_DEGREE)[::-1])
